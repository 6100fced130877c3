"""`python -m tests.flightlog.measure`: the time and memory that logs of 3 and of 30 minutes take."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from flightlog.channels import CHANNELS
from flightlog.reader import read_log
from flightlog.writer import LogWriter
from tests.flightlog.recording import BEGAN_NS, record_flight
from tests.helpers import CFDOCK

_READ = "import pathlib, sys, flightlog.reader as r; log = r.read_log(pathlib.Path(sys.argv[1]))"


def _later(record, shift):
    if not isinstance(record, tuple):
        return replace(record, t=record.t + shift)
    return record._replace(
        **{name: getattr(record, name) + shift for name in ("t", "attitude_t") if name in record._fields}
    )


def lengthen(mission: Path, out: Path, duration: float) -> Path:
    """One mission, over and over."""
    log = read_log(mission)
    records = sorted(((topic, record) for topic in CHANNELS for record in log.series(topic)), key=lambda e: e[1].t)
    period = records[-1][1].t + 0.01
    with out.open("xb") as file:
        writer = LogWriter(file, log.config, BEGAN_NS)
        for turn in range(round(duration / period)):
            writer.write((topic, record.t + turn * period, _later(record, turn * period)) for topic, record in records)
        writer.finish()
    return out


def _cost(command):
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        mission = record_flight(folder / "mission.mcap")
        for minutes in (3, 30):
            log, page = lengthen(mission, folder / f"{minutes}.mcap", minutes * 60), folder / "report.html"
            print(f"{minutes} minutes: {log.stat().st_size / 1e6:.0f} MB")
            print("  open:", _cost([sys.executable, "-c", _READ, log]))
            print("  all snapshots:", _cost([sys.executable, "-c", f"{_READ}; log.snapshots", log]))
            print("  report:", _cost([*CFDOCK, "report", log, "--out", page]), f"({page.stat().st_size / 1e6:.1f} MB)")
            print("  export:", _cost([*CFDOCK, "export", log, "--out", folder / "export"]), flush=True)


if __name__ == "__main__":
    main()
