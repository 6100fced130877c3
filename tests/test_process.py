"""The flight process against the wall clock, when its own parts, its front end or its neighbours misbehave."""

import json
import os
import signal
import socket
import subprocess
import time
from multiprocessing import Pipe
from pathlib import Path

import pytest

from cli.window_tools import TOOLS
from config.lab import Mocap
from flightlog.reader import read_log
from host.errors import InputError
from missions.snapshot import Command
from mocap import library, reader
from mocap.source import MocapSource
from sim.lockstep import Lockstep
from station.claims import Claims, require_free_air
from station.control import ControlServer
from station.reporting import Reporter
from tests.helpers import CFDOCK, cfdock, configure, finish, reach, running, simulator, wait_for
from tests.test_end_to_end import assert_down_and_whole, descendants, start_flying


def fail(*_):
    raise ZeroDivisionError


def reported(tmp_path):
    """A lock-step flight behind the flight process's own reporting, and a way to fly it and see what is shown."""
    flight, (ours, theirs), shown = Lockstep(configure(), 0, recorded=True), Pipe(), []
    flight.station.on_error = lambda error: None
    reporter = Reporter(flight.station.flight.config, flight.station, theirs, tmp_path / "log.mcap", 0)

    def fly_until(done):
        while not (shown and done(shown[-1])):
            flight.run_for(0.1)
            reporter.report(flight.world.t)
            shown.append(ours.recv().after(shown[-1] if shown else None))
        return shown[-1]

    flight.command(Command.RUN)
    return flight, reporter, fly_until


@pytest.mark.parametrize(
    ("broken", "alert"),
    [
        ("missions.status._vehicle", "display failed"),
        pytest.param("station.tap.Tap.after_tick", "recording failed", marks=pytest.mark.slow),
        pytest.param("station.tap.Tap.on_snapshot", "recording failed", marks=pytest.mark.slow),
    ],
)
def test_an_error_in_code_that_only_reports_is_shown_and_the_flight_goes_on(tmp_path, monkeypatch, broken, alert):
    flight, reporter, fly_until = reported(tmp_path)
    fly_until(lambda snapshot: snapshot.phase == "approach")
    monkeypatch.setattr(broken, fail)
    last = fly_until(lambda snapshot: snapshot.outcome)
    reporter.end_log(flight.world.t)
    assert (finish(flight).failure, last.outcome, [one.name for one in last.alerts]) == (None, "completed", [alert])
    if alert == "display failed":
        assert (last.active.position, last.active.battery_volts) == (None, None)
        assert read_log(tmp_path / "log.mcap").snapshots[-1].outcome == "completed"


def test_a_flight_whose_display_has_failed_does_not_start(tmp_path, monkeypatch):
    monkeypatch.setattr("missions.status._vehicle", fail)
    flight, reporter, fly_until = reported(tmp_path)
    last = fly_until(lambda snapshot: snapshot.outcome)
    reporter.end_log(flight.world.t)
    assert (last.outcome, flight.world.score.motors_turned) == ("refused", False)


@pytest.mark.parametrize(
    ("sent", "words", "answer"),
    [
        (b"kill\n", ["kill"], b"ok"),
        (b" ABORT\r\n", ["abort"], b"ok"),
        (b"land", [], b"unknown"),
        (b"\xff", [], b"unknown"),
    ],
)
def test_the_control_socket_says_ok_only_to_what_it_obeys(sent, words, answer):
    server = ControlServer()
    ours, theirs = socket.socketpair()
    server.callers.append(theirs)
    with ours:
        ours.send(sent)
        assert (server.take_words(), ours.recv(99).startswith(answer)) == (words, True)
    server.close()


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        ("radio://0/80/2M/E7E7E7E701", "radio://1/80/2M/e7e7e7e701?rate_limit=100", "radio://0/90/2M/E7E7E7E701"),
        ("radio://0/80/2M/E7E7E7E7E7", "radio://0/80/2M", "radio://0/80/2M/E7E7E7E702"),
        ("udp://127.0.0.1:19850", "udp://localhost:19850/", "udp://127.0.0.1:19851"),
    ],
)
def test_a_vehicle_is_claimed_once_however_its_uri_is_written(first, same, other):
    claims = Claims([("active", first)])
    with pytest.raises(InputError, match=f"passive vehicle .* in use by another station, process {os.getpid()}\\."):
        Claims([("active", other), ("passive", same)])
    Claims([("active", other)]).close()
    claims.close()
    Claims([("passive", same)]).close()


def test_no_scan_is_made_while_a_station_has_a_vehicle_by_radio():
    claims = Claims([("active", "radio://0/80/2M/E7E7E7E701")])
    with pytest.raises(InputError, match=f"a scan would disturb another station, process {os.getpid()}"):
        TOOLS.scan([])
    claims.close()
    require_free_air()


def test_frames_that_waited_out_a_stall_of_the_reader_are_dropped():
    backlog = library._Backlog()
    waits = [(0.0, 0.01), (0.01, 0.02), (0.02, 3.0), (3.0, 3.0001), (3.0002, 3.0003), (3.0004, 3.008), (3.008, 3.0081)]
    assert [backlog.is_old(*wait) for wait in waits] == [False, False, True, True, True, False, False]


def test_a_reader_whose_station_has_stalled_drops_frames_whole_and_never_waits():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.settimeout(None)
        unsent = b""
        for index in range(3000):
            unsent = reader._offer(theirs, unsent, [index, "x" * 5000])
        *lines, _ = ours.recv(1 << 24).split(b"\n")
    assert [json.loads(line)[0] for line in lines] == list(range(len(lines)))
    assert 0 < len(lines) < 3000


@pytest.mark.realtime
def test_a_reader_that_dies_is_replaced_by_one_that_was_already_waiting():
    source = MocapSource(Mocap(backend="mock", options={"rigid_bodies": "cf(1,2,3,1,0,0,0)"}, connect_timeout=60))
    try:
        wait_for(source.newest_frame)
        first, spare = source._reader.process, source._spare.process
        first.kill()
        wait_for(lambda: source.newest_frame() and source._reader.process is not first)
        assert source._reader.process is spare
        third = source._spare.process
    finally:
        source.close()
    assert (first.poll(), spare.poll(), third.poll()) == (-signal.SIGKILL,) * 3


def test_the_readers_known_trouble_is_shown_in_flight():
    flight = reach(running(), "approach")
    flight.world.mocap.take_frames = lambda t: []
    flight.station.tracker.report.error = "the reader crashed"
    assert "has had no pose for 0.6 s: the reader crashed" in finish(flight).reason


def flight_process_of(front_end):
    return descendants(front_end.pid)[0]


def verdict(process):
    return json.loads(process.communicate(timeout=90)[0])


@pytest.mark.slow
@pytest.mark.realtime
def test_a_second_station_is_told_who_has_the_vehicles_and_a_dead_reader_is_ridden_through(tmp_path):
    with simulator(tmp_path) as (config, truth):
        process = start_flying(config, truth)
        station = flight_process_of(process)
        assert cfdock("hold").returncode == 0
        second = cfdock("check", "--config", config)
        assert (second.returncode, f"in use by another station, process {station}" in second.stdout) == (1, True)
        readers = [pid for pid in descendants(station) if b"mocap.reader" in command_of(pid)]
        os.kill(min(readers, key=lambda pid: b"spare" in command_of(pid)), signal.SIGKILL)
        time.sleep(2)
        assert not truth()[-1]["docked"]
        assert cfdock("resume").returncode == 0
        result = verdict(process)
    assert (result["outcome"], result["reason"]) == ("completed", None)


def command_of(pid):
    return Path(f"/proc/{pid}/cmdline").read_bytes()


@pytest.mark.slow
@pytest.mark.realtime
def test_with_the_terminal_stopped_nothing_drops_and_the_vehicles_land(tmp_path):
    with simulator(tmp_path) as (config, truth):
        process = start_flying(config, truth)
        wait_for(lambda: truth()[-1]["passive_z"] > 1.5)
        process.send_signal(signal.SIGSTOP)
        try:
            wait_for(lambda: (row := truth()[-1])["active_thrust"] + row["passive_thrust"] == 0)
        finally:
            process.send_signal(signal.SIGCONT)
        assert "has not answered" in verdict(process)["reason"]
    assert not any(row["docked"] for row in truth())
    assert_down_and_whole(truth()[-1])


@pytest.mark.slow
@pytest.mark.realtime
@pytest.mark.parametrize("with_the_reader", [False, True])
def test_after_a_stall_no_old_pose_is_taken_for_a_fresh_one(tmp_path, with_the_reader):
    with simulator(tmp_path) as (config, truth):
        process = start_flying(config, truth)
        wait_for(lambda: truth()[-1]["passive_z"] > 1.5)
        station = flight_process_of(process)
        stalled = [station, *descendants(station) * with_the_reader]
        for signal_number in (signal.SIGSTOP, signal.SIGCONT):
            for pid in stalled:
                os.kill(pid, signal_number)
            time.sleep(3)
        result = verdict(process)
    assert_down_and_whole(truth()[-1])
    poses = read_log(Path(result["log"])).series("/passive/mocap")
    gap = max(range(1, len(poses)), key=lambda index: poses[index].t - poses[index - 1].t)
    # Any that had waited would still show it at the height at which the stall began.
    assert (poses[gap].t - poses[gap - 1].t > 1, poses[gap].position[2] < 1.3) == (True, True)


@pytest.mark.slow
@pytest.mark.realtime
def test_an_error_planted_in_the_display_code_of_a_real_flight(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'station.process' in sys.orig_argv:\n"
        "    import missions.status as status\n"
        "    sound = status._vision\n"
        "    status._vision = lambda flight: 1 / 0 if flight.phase == 'climb' else sound(flight)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [*CFDOCK, "fly", "--json", "--set", "sim.world=ideal"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200, check=False)
    assert (json.loads(done.stdout)["outcome"], "ZeroDivisionError" in done.stderr) == ("completed", True)
