"""`cfdock replay`: a flight log in the window."""

import argparse

from cli.common import default_log
from cli.window import require_qt
from cli.window_tools import TOOLS
from flightlog.reader import read_log
from host.errors import InputError


def run(args: argparse.Namespace) -> int:
    path = args.log or default_log(args)
    log = read_log(path)
    require_qt(instead="Use `cfdock report`")
    if not log.snapshots:
        raise InputError(f"{path} ends before its first snapshot, so there is nothing to show. Name another log.")
    from gui.app import run_replay

    run_replay(log, TOOLS.write_report)
    return 0
