"""`cfdock check`: preflight only. It never arms."""

import argparse
import json
from dataclasses import asdict

from cli.common import flight_settings, say
from cli.terminal import TerminalFlight, describe
from host.errors import InputError
from missions.preflight import HAND_CHECK
from missions.snapshot import Check, Command


def _check_by_hand(terminal: TerminalFlight) -> bool:
    """The steps are printed as the flight's events."""

    def verdict() -> Check | None:
        checks = terminal.last.checks if terminal.last else ()
        return next((check for check in checks if check.name == HAND_CHECK and check.passed is not None), None)

    if terminal.last is None or Command.HAND_CHECK in terminal.last.unavailable:
        return False
    say("The hand check: take the propellers off, and follow each step.")
    terminal.flight.send(Command.HAND_CHECK)
    while terminal.step():
        if found := verdict():
            say(describe(found))
            return bool(found.passed)
    return False


def run(args: argparse.Namespace) -> int:
    config = flight_settings(args)
    if args.hand and not config.names_vehicles:
        raise InputError("--hand needs vehicles that can be picked up. Give their settings with --config.")
    terminal = TerminalFlight(config)
    passed = terminal.preflight()
    if args.hand and passed:
        passed = _check_by_hand(terminal) and terminal.preflight()
    checks = terminal.last.checks if terminal.last else ()
    terminal.finish(quietly=True)
    error = terminal.flight.error
    if args.json:
        print(json.dumps({"passed": passed, "error": error, "checks": [asdict(check) for check in checks]}))
    else:
        print("Preflight passed." if passed else f"Preflight did not pass{f': {error}' if error else ''}.")
    return 0 if passed else 1
