import csv
import math
import re
import shutil

import numpy as np
import pytest

from config.files import load_config
from flightlog.export import export_log
from flightlog.reader import read_log
from host.errors import InputError
from tests.flightlog.recording import recording
from tests.flightlog.test_reading import VERSION_1
from tests.helpers import cfdock


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_tables_and_trajectories_hold_the_flight(flown, tmp_path):
    path, out = flown[0], tmp_path / "new" / "folder"
    assert cfdock("export", path, "--out", out).returncode == 0
    log = read_log(path)
    heights = [float(row["position_z"]) for row in rows(out / "active_mocap.csv")]
    assert heights == pytest.approx([pose.position[2] for pose in log.active.poses], abs=1e-8)
    assert [row["captured"] for row in rows(out / "docks.csv")] == ["1"]
    assert rows(out / "state.csv")[0]["estimate_position_x"] == ""
    assert load_config(out / "config.yaml") == log.config

    trajectories = {file.stem: np.loadtxt(file) for file in out.glob("*.tum")}
    assert len(trajectories) == 8
    for poses in trajectories.values():
        assert (np.diff(poses[:, 0]) > 0).all()
        assert np.linalg.norm(poses[:, 4:8], axis=1) == pytest.approx(1, abs=1e-6)
    estimate, mocap = trajectories["relative_estimate"], trajectories["relative_mocap"]
    nearest = mocap[np.searchsorted(mocap[:, 0], estimate[:, 0])]
    assert np.median(np.linalg.norm(estimate[:, 1:4] - nearest[:, 1:4], axis=1)) < 0.02
    assert np.median(np.abs((estimate[:, 4:] * nearest[:, 4:]).sum(axis=1))) > 0.999


def test_trajectories_leave_out_the_time_before_the_estimators_were_reset(flown, tmp_path):
    log = read_log(flown[0])
    export_log(log, tmp_path)
    for vehicle in (log.active, log.passive):
        assert math.dist(vehicle.telemetry[0].position, vehicle.poses[0].position) > 0.3
        mocap, own = (np.loadtxt(tmp_path / f"{vehicle.role}_{name}.tum") for name in ("mocap", "telemetry"))
        nearest = mocap[np.searchsorted(mocap[:-1, 0], own[:, 0])]
        assert np.sqrt(np.square(own[:, 1:4] - nearest[:, 1:4]).sum(axis=1).mean()) < 0.01
        assert own[0, 0] == pytest.approx(log.phases[1].t, abs=0.05)
        assert own[-1, 0] == pytest.approx(max(log.active.setpoints[-1].t, log.passive.setpoints[-1].t), abs=0.05)


def test_a_log_without_a_flight_keeps_its_trajectories_and_says_so(tmp_path):
    with recording(tmp_path / "log.mcap") as flight:
        flight.run_for(0.5)
    assert "Nothing took off" in cfdock("export", tmp_path / "log.mcap", "--out", tmp_path).stderr
    assert len(np.loadtxt(tmp_path / "active_mocap.tum")) > 30


def test_no_text_becomes_a_formula(tmp_path):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "  =1", "\t=1", "a;=1", 'a;"=1', "a\r=1", 'plain, "quoted" - <b>é</b>']
    with recording(tmp_path / "log.mcap", "active.body='=1+1'") as flight:
        for text in texts:
            flight.station.flight.note("console", text)
    export_log(read_log(tmp_path / "log.mcap"), tmp_path)
    written = [row["text"] for row in rows(tmp_path / "events.csv")]
    assert [text.replace("'", "") for text in written] == texts
    assert written[-1] == texts[-1]
    assert not any(re.search(r'(^|[;\t\r])[\s"]*[=+\-@]', text) for text in written)
    assert {"name": "active.body", "value": "'=1+1"} in rows(tmp_path / "about.csv")


def test_a_second_export_leaves_nothing_of_the_first_and_all_else_alone(tmp_path):
    export_log(read_log(VERSION_1), tmp_path)
    with recording(tmp_path / "short.mcap") as flight:
        flight.run_for(0.1)
    written = export_log(read_log(tmp_path / "short.mcap"), tmp_path)
    assert set(tmp_path.iterdir()) == {*written, tmp_path / "short.mcap"}


def test_it_writes_over_no_log(tmp_path):
    log = shutil.copy(VERSION_1, tmp_path / "state.csv")
    for out, message in ((tmp_path, "a log is never overwritten. Choose another name"), (log, "Give --out another")):
        with pytest.raises(InputError, match=message):
            export_log(read_log(log), out)
    assert log.read_bytes() == VERSION_1.read_bytes()
