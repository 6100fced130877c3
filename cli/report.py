"""`cfdock report`: an HTML page about one flight, or comparing several."""

import argparse
from pathlib import Path

from cli.common import default_log, say
from flightlog.places import unused_name
from flightlog.report import write_report


def run(args: argparse.Namespace) -> int:
    logs = args.logs or [default_log(args)]
    name = logs[0].stem if len(logs) == 1 else "comparison"
    page = args.out or unused_name(Path(name or "report"), ".html")
    write_report(logs, page)
    say(f"Wrote {page}")
    return 0
