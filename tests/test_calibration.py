"""The survey flight, and what is fitted to its log."""

import json
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

from cli.app import main
from config.files import load_configs, with_overrides
from estimation.downwash_fit import fit_downwash
from estimation.mount_fit import fit_mount
from estimation.records import Detection, Track
from estimation.rotations import IDENTITY, ZERO, angle_between
from flightlog.reader import read_log
from missions.snapshot import Command
from sim import camera
from sim.body import Body
from sim.camera_mount import TrueMount
from sim.trials import fly_trial
from tests.flightlog.recording import record_flight, recording
from tests.helpers import configure, finish, running, slow

SEED = 1
HIDDEN = ("sim.world=ideal", "sim.mount_error_deg=3", "sim.mount_error_m=0.01", "mission.veto=false")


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


def tracks(path, times):
    return [Track(t, path(t), ZERO, IDENTITY, t) for t in times]


def hovering(_t):
    return (0.0, 0.0, 1.0)


def test_the_mount_and_delay_are_fitted_to_made_up_sightings():
    def weaving(t):
        return (0.15 * math.sin(2 * t), 0.15 * math.cos(3 * t), 1.3 + 0.05 * t)

    config, rng, times = configure(*HIDDEN), np.random.default_rng(0), np.arange(0, 12, 0.01)
    truth, detections = TrueMount(config, SEED, rng), []
    for t in times[::4]:
        seen = truth.sight(*(Body(1, (1, 1, 1), path(t), IDENTITY) for path in (hovering, weaving)))
        position = rng.normal(truth.scale * np.array(seen.position), 0.002 if rng.random() > 0.08 else 0.5)
        detections.append(Detection(t + 0.06, 0.03, tuple(position), seen.attitude))
    fit = fit_mount(config, detections, tracks(hovering, times), tracks(weaving, times))
    assert fit.shortcomings() == []
    assert math.degrees(angle_between(fit.camera_rotation, truth.camera_rotation)) < 0.5
    assert math.dist(fit.camera, truth.camera) < 0.003
    assert (fit.scale, fit.delay) == pytest.approx((truth.scale, 0.06), abs=0.005)


def test_the_wake_is_fitted_to_made_up_throttles_only_if_every_offset_was_visited():
    config, times = configure("active.thrust_curve=0"), np.arange(0, 80, 0.04)
    radii, weight = np.array(config.downwash.radii), config.active.mass * 9.81

    def wake(offset):
        return 1 - offset / radii[-1]

    def fitted(reach):
        offsets = np.minimum(times / 70, 1) * reach
        telemetry = [
            SimpleNamespace(t=t, throttle=0.4 + 0.4 * wake(r) / weight) for t, r in zip(times, offsets, strict=True)
        ]
        sensors = [SimpleNamespace(t=t, battery_volts=12.0) for t in times]
        passive = tracks(lambda t: (min(t / 70, 1) * reach, 0.0, 1.6), times)
        return fit_downwash(config, telemetry, sensors, tracks(hovering, times), passive)

    whole = fitted(radii[-1])
    assert whole.shortcomings() == []
    assert whole.force[0] == pytest.approx(wake(radii), abs=0.05)
    assert "did not linger" in fitted(radii[1]).shortcomings()[0]


@pytest.mark.slow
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
    before, after = (
        fly_trial((with_overrides(config, ["mission.cycles=6"]), SEED)) for config in (load_configs([], HIDDEN), fitted)
    )
    assert after.failure is None
    assert after.estimate_error_at_drop < before.estimate_error_at_drop / 2
    # A mount's error shifts every landing the same way. Each one's scatter is as large, so the mean is compared.
    shift_before, shift_after = (np.hypot(*np.mean(run.landing_points, axis=0)) for run in (before, after))
    assert shift_after < shift_before


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_vehicle_applies_the_calibrated_delay_and_scale(monkeypatch):
    encode = camera.encode_detection

    def dishonest(sequence, age, position, attitude):
        return encode(sequence, age - 0.06, [1.2 * part for part in position], attitude)

    def estimates(*settings):
        flight = running("camera:delayed@start", *settings)
        flight.run_for(15)
        return flight.station.flight.estimate.position

    honest = estimates()
    monkeypatch.setattr(camera, "encode_detection", dishonest)
    assert estimates("camera.delay=0.06", "camera.scale=1.2") == pytest.approx(honest, abs=3e-4)
    assert estimates("camera.scale=1.2") != pytest.approx(honest, abs=3e-4)


@pytest.mark.slow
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


def test_a_log_without_a_flight_is_too_poor(tmp_path, capsys):
    refused = record_flight(tmp_path / "refused.mcap", "mocap:off@start")
    assert [calibrate(capsys, what, refused, tmp_path / "out.yaml")[0] for what in ("mount", "downwash")] == [1, 1]


@pytest.mark.slow
def test_an_existing_file_is_kept(surveyed, tmp_path, capsys):
    (tmp_path / "lab.yaml").write_text("mine")
    assert calibrate(capsys, "mount", surveyed[0], tmp_path / "lab.yaml")[0] == 2
    assert (tmp_path / "lab.yaml").read_text() == "mine"


@pytest.mark.parametrize("after", [20, slow(47), slow(62)])
def test_a_survey_on_stock_firmware_can_be_aborted_anywhere(after):
    flight = running("mission.plan=survey", "sim.firmware=stock")
    flight.run_for(after)
    assert flight.station.flight.doing.startswith("Surveying")
    flight.command(Command.ABORT)
    run = finish(flight)
    assert (run.crashed, run.landed, run.miss) == ([], True, None)
