"""`cfdock init`: writes a commented config, from the defaults or from a lab's Crazyswarm files."""

import argparse
from pathlib import Path

from cli.common import say
from config.advice import advise
from config.commented import MARK, write_commented
from config.crazyswarm.convert import import_crazyswarm
from config.crazyswarm.imported import Imported
from config.files import load_configs
from config.schema import all_keys, dotted, resolve
from config.settings import Config
from host.errors import InputError


def run(args: argparse.Namespace) -> int:
    imported = _import(args)
    files, overrides = getattr(args, "config", []), getattr(args, "set", [])
    for role in ("active", "passive"):
        # In the import's own layer, so that it cannot replace a value that the import gave.
        if preset := getattr(args, f"{role}_preset", None):
            imported.take(f"{role}.preset", preset)
    config = load_configs([files] if isinstance(files, Path) else files, overrides, values=imported.values)
    known = imported.keys + [dotted(resolve(override.partition("=")[0].strip(), Config)[0]) for override in overrides]
    for key, remark in advise(config, known):
        imported.note(key, remark)
    sources = [f"Imported from {' and '.join(map(str, imported.files))}."] if imported.files else []
    notes = imported.notes | {"": sources + imported.notes.get("", [])}
    write_commented(config, args.out, notes, known=known, overwrite=False)

    # The masses come last, where they cannot scroll away.
    for key in sorted(("", *all_keys(Config)), key=lambda key: key.endswith(".mass")):
        for note in notes.get(key, ()):
            say(f"{key}: {note}" if key else note)
    say(f"Wrote {args.out}. Before a real flight, go through its notes and the lines marked {MARK}.")
    if not config.names_vehicles:
        say("It names no vehicles, so it runs the built-in simulator.")
    return 0


def _import(args: argparse.Namespace) -> Imported:
    if args.from_crazyswarm is not None:
        return import_crazyswarm(args.from_crazyswarm, args.active, args.passive)
    if args.active is not None or args.passive is not None:
        raise InputError(
            "--active and --passive pick vehicles from --from-crazyswarm DIR. "
            "Without it, name a rigid body with --set active.body=NAME."
        )
    return Imported()
