"""The survey flight, and what is fitted to its log."""

import json
import math
import random

import numpy as np
import pytest

from cli.app import main
from config.files import load_configs
from estimation.mount_fit import fit_mount
from estimation.rotations import angle_between
from flightlog.reader import read_log
from missions.snapshot import Command
from sim import camera
from sim.trials import fly_trial
from tests.flightlog.recording import record_flight, recording
from tests.helpers import finish, running

SEED = 1
HIDDEN = ("sim.mount_error_deg=3", "sim.mount_error_m=0.01", "mission.veto=false")


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "survey.mcap"
    with recording(path, *HIDDEN, "mission.plan=survey", seed=SEED) as flight:
        flight.fly(300)
    assert (flight.mission.outcome, flight.world.physics.contacts) == ("completed", [])
    return path, flight.world


def calibrate(capsys, what, log, out):
    status = main(["calibrate", what, str(log), "--out", str(out), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_it_recovers_the_hidden_mount_and_wake_and_docking_improves(surveyed, tmp_path, capsys):
    log, world = surveyed
    fragments = [tmp_path / "mount.yaml", tmp_path / "downwash.yaml"]
    assert [calibrate(capsys, path.stem, log, path)[0] for path in fragments] == [0, 0]
    fitted, truth = load_configs(fragments, HIDDEN), world.camera.mount
    assert math.degrees(angle_between(fitted.active.mounts.camera_rotation, truth.camera_rotation)) < 0.5
    assert math.dist(fitted.active.mounts.camera, truth.camera) < 0.003
    assert (fitted.camera.scale, fitted.camera.delay) == pytest.approx((truth.scale, 0), abs=0.01)
    assert fitted.camera.noise.position == pytest.approx((0.02, 0.02, 0.03), rel=0.2)
    wake = world.physics.wake_force * 2 ** -((np.array(fitted.downwash.radii) / 0.27) ** 2)
    assert np.abs(np.array(fitted.downwash.force) - wake).max() < 0.15
    before, after = (fly_trial((config, SEED)) for config in (load_configs([], HIDDEN), fitted))
    assert after.failure is None
    assert after.estimate_error_at_drop < before.estimate_error_at_drop / 2
    assert after.miss < before.miss


def test_a_hidden_delay_is_found_among_wild_detections(surveyed):
    log, rng = read_log(surveyed[0]), random.Random(0)
    late = [
        seen._replace(t=seen.t + 0.06, position=seen.position if rng.random() > 0.08 else (rng.random(), 0.1, 0.9))
        for seen in log.active.detections
    ]
    fit = fit_mount(log.config, late, log.active.poses, log.passive.poses)
    assert (fit.shortcomings(), fit.shows_delay) == ([], True)
    assert (fit.delay, fit.outlier_share) == (pytest.approx(0.06, abs=0.01), pytest.approx(0.08, abs=0.03))
    assert math.dist(fit.camera, surveyed[1].camera.mount.camera) < 0.003


def test_the_vehicle_applies_the_calibrated_delay_and_scale(monkeypatch):
    encode = camera.encode_detection

    def dishonest(sequence, age, position, attitude):
        return encode(sequence, age - 0.06, [1.2 * part for part in position], attitude)

    def estimates(*settings):
        flight = running("camera:delayed@start", *settings)
        flight.run_for(11)
        return flight.station.flight.estimate.position

    honest = estimates()
    monkeypatch.setattr(camera, "encode_detection", dishonest)
    assert estimates("camera.delay=0.06", "camera.scale=1.2") == pytest.approx(honest, abs=3e-4)
    assert estimates("camera.scale=1.2") != pytest.approx(honest, abs=3e-4)


def test_hovering_at_one_height_is_too_poor_and_writes_nothing(tmp_path, capsys):
    log = tmp_path / "hover.mcap"
    with recording(log) as flight:
        for command in (Command.TAKE_OFF, Command.APPROACH):
            flight.run_until(lambda command=command: flight.mission.obstacle(command) is None, 30)
            flight.command(command)
        flight.run_for(40)
    for what, cause in (("mount", "near and far"), ("downwash", "mission.plan=survey")):
        status, result = calibrate(capsys, what, log, tmp_path / "out.yaml")
        assert (status, cause in result["problems"][0], (tmp_path / "out.yaml").exists()) == (1, True, False)


def test_a_log_without_a_flight_is_too_poor_and_an_existing_file_is_kept(surveyed, tmp_path, capsys):
    refused = record_flight(tmp_path / "refused.mcap", "mocap:off@start")
    assert [calibrate(capsys, what, refused, tmp_path / "out.yaml")[0] for what in ("mount", "downwash")] == [1, 1]
    (tmp_path / "lab.yaml").write_text("mine")
    assert calibrate(capsys, "mount", surveyed[0], tmp_path / "lab.yaml")[0] == 2
    assert (tmp_path / "lab.yaml").read_text() == "mine"


@pytest.mark.parametrize("after", [20, 47, 62])
def test_a_survey_on_stock_firmware_can_be_aborted_anywhere(after):
    flight = running("mission.plan=survey", "sim.firmware=stock")
    flight.run_for(after)
    assert flight.station.flight.doing.startswith("Surveying")
    flight.command(Command.ABORT)
    run = finish(flight)
    assert (run.crashed, run.landed, run.miss) == ([], True, None)
