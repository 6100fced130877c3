"""The real processes, and disks that fail."""

import json
import os
import resource
import select
import threading
import time
from pathlib import Path

import pytest

from cli.launch import LaunchedFlight
from estimation.records import Telemetry
from flightlog.reader import read_log
from missions.snapshot import Command, Event, Outcome
from station import recorder as recorder_module
from station.recorder import Recorder
from tests.helpers import cfdock, configure, slow, wait_for

pytestmark = pytest.mark.realtime


class Watched(LaunchedFlight):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.seen = []

    def until(self, done):
        wait_for(lambda: self.seen.extend(self.poll()) or (self.seen and done(self.seen[-1])))

    def finish(self):
        self.close()
        self.until(lambda _: not self.running)


@pytest.mark.slow
def test_a_flight_is_recorded_unasked_and_is_whole_before_the_station_closes():
    flight = Watched(configure())
    flight.until(lambda snapshot: Command.TAKE_OFF not in snapshot.unavailable)
    flight.send(Command.KILL)
    flight.until(lambda snapshot: snapshot.outcome)
    path = Path(flight.seen[-1].log)
    assert path.parent == Path(os.environ["XDG_DATA_HOME"], "cfdock", "logs")
    wait_for(lambda: not read_log(path).truncated)
    flight.finish()
    log = read_log(path)
    assert log.snapshots[-1].outcome is Outcome.KILLED
    assert not any(snapshot.alerts for snapshot in flight.seen)
    assert [command.name for command in log.commands] == ["kill"]
    assert log.events == [event for snapshot in flight.seen for event in snapshot.events]
    assert log.active.poses
    assert log.passive.telemetry


@pytest.mark.slow
def test_the_log_is_ended_when_the_flight_process_is_killed(tmp_path):
    flight = Watched(configure(f"logs.folder={tmp_path}/new"))
    flight.until(lambda snapshot: snapshot.t > 2)
    pid = flight._process.pid
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    (writer,) = (os.pidfd_open(int(c)) for c in children if b"log_process" in Path(f"/proc/{c}/cmdline").read_bytes())
    flight._process.kill()
    flight.finish()
    assert select.select([writer], [], [], 30)[0], "the log process is still there"
    os.close(writer)
    (path,) = (tmp_path / "new").iterdir()
    log = read_log(path)
    assert not log.truncated
    assert log.snapshots[-1].t > flight.seen[-1].t - 1


@pytest.mark.slow
def test_a_full_disk_warns_and_the_mission_completes(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    done = cfdock("fly", "--json", "--log", "flight.mcap", cwd=tmp_path, preexec_fn=limit_files)
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"]) == (0, "completed")
    assert result["log"] == str(tmp_path / "flight.mcap")
    assert "alert: Not recording" in done.stderr
    assert "File too large" in result["log_warning"]
    assert read_log(Path(result["log"])).truncated


@pytest.mark.slow
def test_a_folder_that_cannot_be_made_warns_and_names_no_log(tmp_path):
    (tmp_path / "file").touch()
    flight = Watched(configure(f"logs.folder={tmp_path}/file/logs"))
    flight.until(lambda snapshot: snapshot.alerts and Command.TAKE_OFF not in snapshot.unavailable)
    flight.finish()
    assert "cannot create" in flight.seen[-1].alerts[0].text
    assert flight.seen[-1].log is None


@pytest.mark.parametrize(
    ("name", "cause"), [("old.mcap", "never overwritten"), slow("link", "never"), slow("no/x", "cannot")]
)
def test_a_log_that_cannot_be_new_is_refused_before_anything_starts(tmp_path, name, cause):
    (tmp_path / "old.mcap").write_text("precious")
    (tmp_path / "link").symlink_to("old.mcap")
    done = cfdock("fly", "--log", tmp_path / name)
    assert done.returncode == 2
    assert cause in done.stderr
    assert (tmp_path / "old.mcap").read_text() == "precious"


def test_the_log_process_itself_never_writes_over_a_file(tmp_path):
    (path := tmp_path / "old.mcap").write_text("precious")
    recorder = Recorder(configure(), path, 0)
    recorder.close(0.0, 30)
    assert "never overwritten" in recorder.warning
    assert path.read_text() == "precious"


def test_a_stalled_disk_costs_bounded_memory_and_no_events(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "_MOST_WAITING_BYTES", 100_000)
    os.mkfifo(pipe := tmp_path / "stalled")
    recorder = Recorder(configure(), pipe, 0)
    for step in range(3000):
        t = step / 50
        records = [Telemetry(t, (t, t, t), (0, 0, 0, 1), count, 0.5, 0.5) for count in range(20)]
        events = [("/events", t, Event(t, "info", f"second {step // 50}"))] * (step % 50 == 0)
        recorder.record([("/active/telemetry", t, record) for record in records] + events, t)
        assert recorder._waiting_bytes < 110_000
    assert "not keeping up" in recorder.warning

    copy = tmp_path / "copy.mcap"
    disk = threading.Thread(target=lambda: copy.write_bytes(pipe.read_bytes()))
    disk.start()
    began = time.monotonic()
    wait_for(lambda: recorder.record([], 60 + time.monotonic() - began) or recorder.warning is None)
    recorder.close(100.0, 30)
    disk.join()
    texts = [event.text for event in read_log(copy).events]
    assert texts[:60] == [f"second {second}" for second in range(60)]
    assert "the disk was too slow" in texts[60]


@pytest.mark.slow
def test_a_disk_that_never_answers_leaves_no_process(tmp_path):
    os.mkfifo(pipe := tmp_path / "stalled")
    recorder = Recorder(configure(), pipe, 0)
    recorder.close(0.0, 0.1)
    assert "may lack its end" in recorder.warning
    assert recorder._process.wait(60) == 1
