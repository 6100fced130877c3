"""`import cfdock` on the ground: its input, its logs and its place beside a user's files."""

import re
import subprocess
import sys
from dataclasses import fields

import numpy as np
import psutil
import pytest

import cfdock
from flightlog.reader import read_log
from missions import snapshot
from tests.helpers import ROOT
from tests.scripts.users import crowd


def python(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=crowd(folder), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", ["Dock", "Event"])
def test_its_records_are_the_flights(name):
    ours, theirs = ([field.name for field in fields(getattr(module, name))] for module in (cfdock, snapshot))
    assert ours == theirs


def test_a_log_is_read_into_arrays(flown):
    log, records = cfdock.read_log(flown[0]), read_log(flown[0])
    assert (log.outcome, log.simulated, log.truncated) == ("completed", True, False)
    np.testing.assert_array_equal(log["active/mocap"]["position"], [pose.position for pose in records.active.poses])
    np.testing.assert_array_equal(log["/docks"]["gap"][log["docks"]["captured"]], [records.docks[0].gap])
    absent = [state.estimate is None for state in records.snapshots]
    assert (any(absent), np.isnan(log["state"]["estimate_position"][:, 0]).tolist()) == (True, absent)
    assert log["passive/estimate"]["position"].shape == (0, 3)
    with pytest.raises(KeyError, match="It has state"):
        log["mocap"]


def test_a_released_log_is_read():
    assert len(cfdock.read_log(ROOT / "tests/flightlog/version_1.mcap")["state"]["t"]) > 0


@pytest.mark.parametrize("name", ["README.md", "no-such.mcap"])
def test_what_is_not_a_log_is_named(name):
    with pytest.raises(cfdock.InputError, match=name):
        cfdock.read_log(ROOT / name)


def test_the_manuals_example_runs_beside_a_users_files(flown, tmp_path):
    (tmp_path / "first.mcap").write_bytes(flown[0].read_bytes())
    (tmp_path / "mine.py").write_text(re.findall(r"```python\n(.*?)```", (ROOT / "docs/logs.md").read_text(), re.S)[0])
    assert python(tmp_path, "mine.py").startswith("completed False 1.")


def test_the_command_runs_beside_a_users_files_and_gives_them_to_their_script(tmp_path):
    assert "1" in python(tmp_path, "-m", "cfdock", "trials", "-n", "1", "--json", "--set", "mission.alone=active")
    (tmp_path / "mine.py").write_text("import sys, cfdock, importlib.util as u; print(u.find_spec('config'), sys.argv)")
    printed = python(tmp_path, "-m", "cfdock", "run", "mine.py", "--seed", "4")
    assert (str(tmp_path) in printed, "['mine.py', '--seed', '4']" in printed) == (True, True)


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ({"config": "no-such.yaml"}, "no-such.yaml"),
        ({"settings": {"mission": {"heigth": 1}}}, "height"),
        ({"settings": {"mission.height": object()}}, "cannot be used"),
        ({"faults": "camera:melted@start"}, "melted"),
        ({"seed": -1}, "seed"),
        ({"log": ROOT / "README.md"}, "never overwritten"),
    ],
)
def test_bad_input_is_named_and_leaves_no_process(arguments, why):
    before = psutil.Process().children()
    with pytest.raises(cfdock.InputError, match=why):
        cfdock.simulate(**arguments)
    assert psutil.Process().children() == before


@pytest.mark.realtime
def test_on_the_ground_settings_change_and_mistakes_are_named(tmp_path):
    lab = tmp_path / "lab.yaml"
    lab.write_text("active: {uri: 'udp://127.0.0.1:1'}\npassive: {uri: 'udp://127.0.0.1:2'}\nmission: {speed: 0.4}")
    with cfdock.simulate(lab, settings={"sim.world": "ideal"}, log=tmp_path / "ground.mcap") as flight:
        flight.set(drop_gap=np.float64(0.1), veto=False)
        for mistake, kind, why in [
            (lambda: flight.set(drop_gap=15), cfdock.InputError, "drop_gap"),
            (lambda: flight.set(dropgap=0.1), cfdock.InputError, "drop_gap"),
            (lambda: flight.set(speed=0.2, mass_update=False), cfdock.Refused, "cannot change in flight"),
            (lambda: flight.set(height=2.2), cfdock.Refused, "ceiling"),
            (lambda: flight.move(float("nan"), 0, 0), cfdock.InputError, "finite"),
            (lambda: flight.follow([1, 2, 3]), cfdock.InputError, "not a point"),
            (lambda: flight.follow(iter(lambda: (0, 0, 1), None)), cfdock.InputError, "1000 points"),
            (lambda: flight.move(0, 0, 1, vehicle="both"), cfdock.InputError, "pair"),
            (flight.dock, cfdock.Refused, "dock was refused: take off first"),
        ]:
            with pytest.raises(kind, match=why):
                mistake()
        assert [flight.mission[name] for name in ("drop_gap", "speed", "height")] == [0.1, 0.4, 1.0]
        assert flight.state.active.position_age is not None
        assert "set mission.drop_gap=0.1, mission.veto=False" in [event.text for event in flight.events()]
    assert (flight.outcome, flight.reason) == ("aborted", "the script ended before take-off")
    assert flight.state.age < flight.state.age
    with pytest.raises(cfdock.Aborted, match="before take-off"):
        flight.take_off()
    changes, log = cfdock.read_log(flight.log)["settings"], read_log(flight.log)
    assert (list(changes["name"]), list(changes["value"])) == (["mission.drop_gap", "mission.veto"], ["0.1", "false"])
    assert (log.mission_at(0).drop_gap, log.mission_at(changes["t"][0]).drop_gap) == (0.15, 0.1)
