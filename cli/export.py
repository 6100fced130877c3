"""`cfdock export`: a flight log as CSV files and TUM trajectories."""

import argparse

from cli.common import say
from flightlog.export import export_log
from flightlog.reader import read_log


def run(args: argparse.Namespace) -> int:
    log = read_log(args.log)
    if log.truncated:
        say(f"{args.log} is cut off; exporting what it holds.")
    say(f"Wrote {len(export_log(log, args.out))} files in {args.out}")
    return 0
