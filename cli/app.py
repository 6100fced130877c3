"""The command line. Each command's module is imported only when it runs."""

import argparse
import importlib
import io
import json
import sys
from collections.abc import Sequence

from cli.parsers import calibration, flight, logs, simulation, tools, vision
from cli.parsers.shared import BEFORE_COMMAND, REPEATABLE, Commands
from host.errors import InputError
from host.pipes import discard_output


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cfdock",
        description="Dock two Crazyflies in mid-air. With no command, open the window.",
        parents=[BEFORE_COMMAND],
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.set_defaults(module="window")
    commands = Commands(parser, "command")
    for subject in (flight, logs, simulation, vision, calibration, tools):
        subject.add_commands(commands)
    return parser


def _run(args: argparse.Namespace) -> int:
    try:
        return int(importlib.import_module(f"cli.{args.module}").run(args))
    except ModuleNotFoundError as error:
        fix = "Run `make setup` in the checkout, or install cfdock again"
        raise InputError(f"this command needs {error.name}, which is not installed here. {fix}.") from None


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A degree sign or a body's name must not be fatal in an ASCII locale.
        sys.stdout.reconfigure(errors="replace")
    args = _parser().parse_args(arguments)
    for name in REPEATABLE:
        if early := vars(args).pop(f"early_{name}", None):
            setattr(args, name, early + getattr(args, name, []))
    if args.version:
        from host.version import version_of

        print(f"cfdock {version_of('cfdock')}")
        return 0
    try:
        status = _run(args)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"cfdock: {error}", file=sys.stderr)
        if getattr(args, "json", False):
            print(json.dumps({"error": str(error)}))
        return 2
    except BrokenPipeError:
        discard_output()
        return 1
    except KeyboardInterrupt:
        print("cfdock: interrupted", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
