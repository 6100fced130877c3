"""The log of a station that waits in preflight."""

import re
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from flightlog import lead_in
from flightlog.lead_in import LeadIn
from flightlog.reader import read_log
from flightlog.report import write_report
from flightlog.writer import LogWriter
from missions.snapshot import Command, Phase
from station.recorder import Recorder
from tests.flightlog.recording import recording
from tests.helpers import configure

LEAD_IN = 2.0


@contextmanager
def waiting(path, monkeypatch, *settings):
    """Recorded as the log process does it, with a short lead-in."""
    monkeypatch.setattr(lead_in, "LEAD_IN", LEAD_IN)
    held, write = LeadIn(), LogWriter.write
    with recording(path, *settings) as flight:
        flight._writer.write = lambda entries: write(flight._writer, held.admit(entries))
        yield flight
        write(flight._writer, held.release())


def times(records, start, end):
    return [record.t for record in records if start <= record.t <= end]


def test_a_wait_is_thinned_and_the_take_off_has_its_lead_in(tmp_path, monkeypatch):
    with waiting(tmp_path / "log.mcap", monkeypatch) as flight:
        flight.run_for(16)
        flight.station.command(Command.RUN, 16.0)
        flight.run_for(6)
    log = read_log(tmp_path / "log.mcap")
    assert log.phases[-1].name is not Phase.PREFLIGHT
    assert not times(log.active.poses, 2.1, 13.9)
    assert 2 <= len(times(log.snapshots, 2.1, 13.9)) <= 4
    assert times(log.snapshots, 14.1, 22) == times(flight.snapshots, 14.1, 22)
    assert np.diff([14.1, *times(log.active.poses, 14.1, 22), 22]).max() < 0.05
    shown = {snapshot.t: snapshot.checks for snapshot in flight.snapshots}
    assert all(snapshot.checks == shown[snapshot.t] for snapshot in log.snapshots)
    assert {event for snapshot in flight.snapshots for event in snapshot.events} < set(log.events)


def test_a_check_that_fails_during_the_wait_is_kept_and_thinning_is_no_lost_link(tmp_path, monkeypatch):
    with waiting(tmp_path / "log.mcap", monkeypatch, "mocap.active:off@start+8.5/2") as flight:
        flight.run_for(18)
    log = read_log(tmp_path / "log.mcap")
    assert any(check.passed is not True for s in log.snapshots if 8.5 < s.t < 11 for check in s.checks)
    write_report([log.path], tmp_path / "report.html")
    gap = re.search(r"Longest gap in telemetry\D*(\d+)", (tmp_path / "report.html").read_text())
    assert int(gap[1]) < 200


@pytest.mark.realtime
def test_the_log_process_thins_a_wait_and_ends_the_file_with_its_last_seconds(flown, tmp_path):
    snapshot, path = flown[1].snapshots[0], tmp_path / "log.mcap"
    recorder = Recorder(configure(), path, 0)
    for tenth in range(1000):
        recorder.record([("/state", tenth / 10, replace(snapshot, t=tenth / 10))], 0.0)
    recorder.close(0.0, 60)
    kept = read_log(path).snapshots
    assert (len(times(kept, 0, 10)), len(times(kept, 10.05, 89.85)), len(times(kept, 89.95, 100))) == (101, 16, 100)
