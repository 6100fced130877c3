"""Options that several commands take."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any


def whole(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(text)

    return whole_number


REPEATABLE = ("config", "set", "fault")


def _settings(*, simulated: bool, prefix: str = "") -> argparse.ArgumentParser:
    # Suppressed defaults let these stand before the command's name as well as after it.
    options = argparse.ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
    add = options.add_argument
    add(
        "--config",
        dest=f"{prefix}config",
        type=Path,
        action="append",
        metavar="FILE",
        help="YAML settings; a later file wins (default: simulator)",
    )
    add("--set", dest=f"{prefix}set", action="append", metavar="KEY=VALUE", help="change one setting; may be repeated")
    if simulated:
        add("--seed", type=whole(0), metavar="N", help="the simulator's seed")
        add(
            "--fault",
            dest=f"{prefix}fault",
            action="append",
            metavar="F",
            help="simulate a fault, such as camera:stuck@close+0.5/2",
        )
    return options


SETTINGS, SIMULATION = _settings(simulated=False), _settings(simulated=True)
# argparse lets a command's list replace the one from before its name, so that one is kept apart.
BEFORE_COMMAND = _settings(simulated=True, prefix="early_")
AS_JSON = argparse.ArgumentParser(add_help=False)
AS_JSON.add_argument("--json", action="store_true", help="print one JSON object; progress goes to stderr")


class Commands:
    def __init__(self, parser: argparse.ArgumentParser, dest: str, *, required: bool = False) -> None:
        self._commands: Any = parser.add_subparsers(dest=dest, metavar=dest.upper(), required=required)

    def add(
        self, name: str, summary: str, *parents: argparse.ArgumentParser, module: str = ""
    ) -> argparse.ArgumentParser:
        """Its `run` is in the module of `cli` that has its name, unless another is given."""
        parser: argparse.ArgumentParser = self._commands.add_parser(
            name, help=summary, description=summary, parents=parents
        )
        parser.set_defaults(module=module or name)
        return parser
