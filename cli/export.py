"""`cfdock export`: a flight log as CSV files and TUM trajectories."""

import argparse
from pathlib import Path

from cli.common import default_log, say
from flightlog.export import export_log, flight_period
from flightlog.places import unused_name
from flightlog.reader import read_log


def run(args: argparse.Namespace) -> int:
    path = args.log or default_log(args)
    log = read_log(path)
    folder = args.out or unused_name(Path(path.stem))
    if log.truncated:
        say(f"{path} is cut off; exporting what it holds.")
    if flight_period(log) is None:
        say("Nothing took off, so the TUM files hold the whole log, with the time before the estimators were reset.")
    if log.config.system.is_on_board:
        say(f"It flew on {log.config.system.label}, so there is no ground truth. The positions are in the telemetry.")
    say(f"Wrote {len(export_log(log, folder))} files in {folder}")
    return 0
