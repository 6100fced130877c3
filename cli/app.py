"""The command line. Each command's module is imported only when it runs."""

import argparse
import importlib
import io
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from config.errors import InputError


def _whole(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return whole_number


def _shared_options(*, simulated: bool) -> argparse.ArgumentParser:
    # Suppressed defaults let these stand before the command's name as well as after it.
    options = argparse.ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
    add = options.add_argument
    add("--config", type=Path, metavar="FILE", help="settings, as YAML (default: the built-in simulator)")
    add("--set", action="append", metavar="KEY=VALUE", help="change one setting; may be repeated")
    if simulated:
        add("--seed", type=_whole(0), metavar="N", help="the simulator's seed")
        add("--fault", action="append", metavar="F", help="simulate a fault, such as camera:stuck@close+0.5/2")
    return options


def _parser() -> argparse.ArgumentParser:
    settings, simulation = _shared_options(simulated=False), _shared_options(simulated=True)
    as_json = argparse.ArgumentParser(add_help=False)
    as_json.add_argument("--json", action="store_true", help="print one JSON object; progress goes to stderr")
    parser = argparse.ArgumentParser(
        prog="cfdock",
        description="Dock two Crazyflies in mid-air. With no command, open the window.",
        parents=[simulation],
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str, *parents: argparse.ArgumentParser) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, parents=parents)

    fly = command("fly", "fly the whole mission; Ctrl-C aborts", simulation, as_json)
    fly.add_argument("--yes", action="store_true", help="arm without asking")
    fly.add_argument("--window", action="store_true", help="show the window until the flight ends")

    command("check", "run the preflight checks; never arms", simulation, as_json)
    command("abort", "land the vehicles of this user's running station")
    command("kill", "stop all their motors at once")

    sim = command("sim", "run the simulator alone, until SIGINT or SIGTERM", simulation)
    sim.add_argument("--write-config", type=Path, metavar="FILE", help="settings that reach it, once it is ready")
    sim.add_argument("--truth", type=Path, metavar="FILE", help="record the truth as CSV, at 100 Hz")
    sim.add_argument("--attached", action="store_true", help="stay quiet, and stop when standard input closes")

    trials = command("trials", "fly many simulated missions, as fast as all cores allow", simulation, as_json)
    trials.add_argument("-n", type=_whole(1), default=20, help="how many; run i uses seed + i (default: 20)")
    trials.add_argument("--sweep", metavar="KEY=A,B,C", help="fly the same seeds with each value of a setting")
    trials.add_argument("--plot", type=Path, metavar="FILE", help="draw the landing points (.png, .svg or .pdf)")

    estimate = command("estimate", "run the onboard filter on recorded sensors", settings, as_json)
    estimate.add_argument("sensors", type=Path, metavar="SENSORS.csv")
    estimate.add_argument("--out", type=Path, metavar="FILE.csv", required=True, help="one estimate for each row")
    estimate.add_argument("--plot", type=Path, metavar="FILE", help="draw the errors (.png, .svg or .pdf)")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A degree sign or a body's name must not be fatal in an ASCII locale.
        sys.stdout.reconfigure(errors="replace")
    args = _parser().parse_args(arguments)
    if args.version:
        from importlib.metadata import version

        print(f"cfdock {version('cfdock')}")
        return 0
    module = {None: "window", "abort": "stop", "kill": "stop"}.get(args.command, args.command)
    try:
        return int(importlib.import_module(f"cli.{module}").run(args))
    except InputError as error:
        print(f"cfdock: {error}", file=sys.stderr)
        if getattr(args, "json", False):
            print(json.dumps({"error": str(error)}))
        return 2
    except KeyboardInterrupt:
        print("cfdock: interrupted", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
