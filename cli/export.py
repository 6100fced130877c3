"""`cfdock export`: a flight log as CSV files and TUM trajectories."""

import argparse

from cli.common import say
from flightlog.export import export_log, flight_period
from flightlog.reader import read_log


def run(args: argparse.Namespace) -> int:
    log = read_log(args.log)
    if log.truncated:
        say(f"{args.log} is cut off; exporting what it holds.")
    if flight_period(log) is None:
        say("Nothing took off, so the TUM files hold the whole log, with the time before the estimators were reset.")
    if log.config.system.is_on_board:
        say(f"It flew on {log.config.system.label}, so there is no ground truth. The positions are in the telemetry.")
    say(f"Wrote {len(export_log(log, args.out))} files in {args.out}")
    return 0
