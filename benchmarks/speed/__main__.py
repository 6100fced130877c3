"""Prints the table, and fails if a target is missed. Run it on an otherwise idle machine."""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks.speed import live, long_flight, offline
from benchmarks.speed.rows import HEADING

_GROUPS = {
    "mission": live.mission_rows,
    "kill": live.kill_rows,
    "freeze": live.freeze_rows,
    "start": offline.start_rows,
    "trials": offline.trial_rows,
    "estimate": offline.estimate_rows,
    "long": long_flight.rows,
    "endurance": live.endurance_rows,
}
_USUAL = [name for name in _GROUPS if name != "endurance"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"of {', '.join(_GROUPS)} (default: all but the last)"
    )
    names = parser.parse_args().groups or _USUAL
    if unknown := set(names) - set(_GROUPS):
        parser.error(f"unknown group {unknown.pop()}; choose from {', '.join(_GROUPS)}")
    print(f"Simulated vehicles; times measured on this computer ({os.cpu_count()} cores).\n{HEADING}")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        # Its own logs and control sockets: its `cfdock kill` must not reach a real flight.
        os.environ |= dict.fromkeys(("XDG_RUNTIME_DIR", "XDG_DATA_HOME", "XDG_CACHE_HOME"), folder)
        if not os.environ.get("DISPLAY"):
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        for name in names:
            for row in _GROUPS[name](Path(folder)):
                print(row, flush=True)
                missed = missed or row.met is False
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
