"""The real commands in real time, over cflib's drivers and NatNet."""

import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from flightlog.reader import read_log
from tests.helpers import CFDOCK, cfdock, simulator, slow, wait_for

pytestmark = pytest.mark.realtime
IDEAL = ("--set", "sim.world=ideal")
# A busy machine looks to the station like a slow radio, and it would rightly refuse to dock.
PATIENT = ("--set", "safety.outage=1.5", "--set", "safety.max_delay=0.2", "--set", "mocap.connect_timeout=60")


def assert_down_and_whole(last):
    assert (last["active_crashed"], last["passive_crashed"]) == (0, 0)
    assert max(last["active_z"], last["passive_z"]) < 0.16


def process_facts(pid):
    """Its state and its parent."""
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return "Z", 0
    return state, int(parent)


def is_alive(pid):
    return process_facts(pid)[0] != "Z"


def descendants(ancestor):
    children = [int(pid) for pid in os.listdir("/proc") if pid.isdigit() and process_facts(pid)[1] == ancestor]
    return children + [pid for child in children for pid in descendants(child)]


def start_flying(config, truth):
    command = [*CFDOCK, "fly", "--config", config, "--yes", "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True)
    wait_for(lambda: process.poll() is not None or any(row["active_z"] > 0.5 for row in truth()[-1:]))
    return process


@pytest.mark.parametrize(
    ("firmware", "sensing", "limits"),
    [
        ("app", "vision", PATIENT),
        slow("stock", "mocap", (*IDEAL, "--set", "sim.natnet=3.0")),
        slow("app-on-active", "vision", (*IDEAL, "--set", "mocap.backend=optitrack_motioncapture")),
    ],
    ids=["app", "stock", "app-on-active through motioncapture"],
)
def test_fly_on_the_built_in_simulator_from_any_folder(tmp_path, firmware, sensing, limits):
    (tmp_path / "config.py").write_text("raise SystemExit('the working folder was imported')")
    done = cfdock("fly", "--json", "--set", f"sim.firmware={firmware}", *limits, cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"], result["reason"]) == (0, "completed", None), done.stderr
    assert [(dock["captured"], dock["sensing"]) for dock in result["docks"]] == [(True, sensing)]
    assert "built-in simulator" in done.stderr


@pytest.mark.slow
def test_fly_against_a_separate_simulator_and_the_truth_agrees(tmp_path):
    with simulator(tmp_path, "--seed", "4") as (config, truth):
        checked = cfdock("check", "--config", config, "--json")
        assert (json.loads(checked.stdout)["passed"], "abort" in checked.stderr) == (True, False)
        declined = cfdock("fly", "--config", config, "--json", input="n\n")
        assert (declined.returncode, json.loads(declined.stdout)["outcome"]) == (1, "refused")
        assert read_log(Path(json.loads(declined.stdout)["log"])).snapshots[-1].outcome == "refused"
        assert not any(row["active_thrust"] + row["passive_thrust"] for row in truth())
        done = cfdock("fly", "--config", config, "--json", "--yes")
    result, rows = json.loads(done.stdout), truth()
    assert (done.returncode, result["outcome"]) == (0, "completed"), done.stderr
    (dock,) = result["docks"]
    assert (dock["captured"], dock["sensing"], dock["estimate_error"] < 0.03) == (True, "vision", True)
    docked = [row for row in rows if row["docked"]]
    assert len(docked) > 200
    assert docked[100]["passive_thrust"] < 0.01
    assert rows[-1]["docked"] == 0
    assert rows[-1]["t"] == pytest.approx(len(rows) / 100)
    assert_down_and_whole(rows[-1])


@pytest.mark.slow
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP", "abort"])
def test_stopping_from_outside_lands_first(tmp_path, how):
    with simulator(tmp_path) as (config, truth):
        process = start_flying(config, truth)
        family = descendants(process.pid)
        if how == "abort":
            assert cfdock("abort").returncode == 0
        else:
            os.killpg(process.pid, signal.Signals[how])
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["outcome"]) == (1, "aborted")
    assert_down_and_whole(truth()[-1])
    assert cfdock("abort").returncode == 1
    assert len(family) >= 2
    wait_for(lambda: not any(map(is_alive, family)), 10)


@pytest.mark.slow
def test_a_front_end_that_dies_leaves_the_flight_process_to_land(tmp_path):
    with simulator(tmp_path) as (config, truth):
        process = start_flying(config, truth)
        process.kill()
        process.communicate()
        wait_for(lambda: (row := truth()[-1])["active_thrust"] + row["passive_thrust"] == 0)
    assert_down_and_whole(truth()[-1])


@pytest.mark.slow
def test_kill_from_another_terminal(tmp_path):
    with simulator(tmp_path) as (config, truth):
        process = start_flying(config, truth)
        assert cfdock("kill").returncode == 0
        result = json.loads(process.communicate(timeout=60)[0])
        assert (process.returncode, result["outcome"], result["reason"]) == (1, "killed", "killed by the operator")
        again = cfdock("fly", "--config", config, "--json", "--yes")
    assert "locked, reboot needed" in json.loads(again.stdout)["reason"]


@pytest.mark.slow
def test_a_vehicle_that_never_answers_is_named_at_the_deadline(tmp_path):
    with simulator(tmp_path) as (config, truth), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        uri = f"udp://127.0.0.1:{silent.getsockname()[1]}"
        overrides = ["--set", f"passive.uri={uri}", "--set", "radio.connect_timeout=5"]
        done = cfdock("fly", "--config", config, "--json", "--yes", *overrides)
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"]) == (1, "refused")
    assert f"passive link: {uri}: no full answer in 5 s" in result["reason"]
    assert not any(row["active_thrust"] for row in truth())


@pytest.mark.parametrize(
    "arguments",
    [("fly", "--set", "mission.cycle=2"), slow(("fly", "--config", "absent.yaml")), slow(("sim", "--fault", "x"))],
)
def test_bad_input_exits_with_2_and_no_traceback(arguments):
    done = cfdock(*arguments)
    assert (done.returncode, done.stderr.startswith("cfdock: "), "Traceback" in done.stderr) == (2, True, False)


def test_a_control_folder_that_others_can_reach_is_refused():
    folder = Path(os.environ["XDG_RUNTIME_DIR"]) / f"cfdock-{os.getuid()}"
    assert (cfdock("kill").returncode, folder.stat().st_mode & 0o777) == (1, 0o700)
    folder.chmod(0o755)
    done = cfdock("kill")
    assert (done.returncode, "only you can use" in done.stderr) == (2, True)
