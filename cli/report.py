"""`cfdock report`: an HTML page about one flight, or comparing several."""

import argparse

from cli.common import say
from flightlog.report import write_report


def run(args: argparse.Namespace) -> int:
    write_report(args.logs, args.out)
    say(f"Wrote {args.out}")
    return 0
