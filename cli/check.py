"""`cfdock check`: preflight only. It never arms."""

import argparse
import json
from dataclasses import asdict

from cli.common import flight_settings
from cli.terminal import TerminalFlight


def run(args: argparse.Namespace) -> int:
    terminal = TerminalFlight(flight_settings(args))
    passed = terminal.preflight()
    checks = terminal.last.checks if terminal.last else ()
    terminal.finish()
    error = terminal.flight.error
    if args.json:
        print(json.dumps({"passed": passed, "error": error, "checks": [asdict(check) for check in checks]}))
    else:
        print("Preflight passed." if passed else f"Preflight did not pass{f': {error}' if error else ''}.")
    return 0 if passed else 1
