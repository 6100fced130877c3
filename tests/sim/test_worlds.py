"""Each error of the `lab` and `rough` worlds is really felt, and none is known to anything that flies."""

import math

import numpy as np
import pytest
from _cfdock_core import ffi

from config.files import load_config
from config.simulation import Errors, VehicleErrors
from estimation.rotations import ZERO, add, lean_of, rotate, sideways, sub, tilt_of
from sim import camera
from sim.body import STEP
from sim.errors import IDEAL, draw_errors
from sim.lockstep import Lockstep
from sim.physics import Physics
from sim.trial_summary import describe, summarise
from sim.trials import fly_trial
from sim.world import World
from tests.helpers import configure, reach, running

HALF = (0.5,) * 4
NO_FAULTS = set()


def airframe(*settings, role="active"):
    return getattr(Physics(configure(*settings), 0), role)


def thrusts(frame, steps, commands=HALF):
    return [frame.drive(commands) or frame.thrust for _ in range(steps)]


def test_the_default_world_is_the_lab_and_the_ideal_one_hides_nothing():
    assert load_config().sim.world == "lab"
    assert draw_errors(configure(), 5) == IDEAL


@pytest.mark.parametrize(
    ("world", "ranges"),
    [
        ("lab", {"thrust": (0.85, 1.15), "inertia": (0.7, 1.4), "dead_time": (0.003, 0.009), "curve": (0.5, 0.9)}),
        ("rough", {"mass": (0.85, 1.2), "lag": (0.5, 2.5), "com": (0, 0.1), "origin_z": (-0.03, 0.03)}),
    ],
)
def test_the_draws_fill_their_ranges_for_each_vehicle_apart(world, ranges):
    config = configure(f"sim.world={world}")
    draws = [draw_errors(config, seed) for seed in range(200)]
    for name, (low, high) in ranges.items():
        active, passive = ([getattr(getattr(draw, role), name) for draw in draws] for role in ("active", "passive"))
        assert (min(active), max(active)) == pytest.approx((low, high), abs=0.04 * (high - low))
        assert abs(np.corrcoef(active, passive)[0, 1]) < 0.25
    # Log-uniform: as often under its geometric middle as over it.
    assert np.median([draw.active.inertia for draw in draws]) == pytest.approx(1, abs=0.1)


def test_fixing_one_error_leaves_the_others_as_they_were():
    drawn, fixed = (draw_errors(configure("sim.world=lab", *more), 3) for more in ((), ("sim.errors.active.lag=2",)))
    assert fixed.active.lag == 2
    assert vars(fixed.active) | {"lag": drawn.active.lag} == vars(drawn.active)
    assert fixed.passive == drawn.passive


def test_mass_inertia_and_thrust_are_felt():
    stated = airframe()
    wrong = airframe("sim.errors.active.mass=1.2", "sim.errors.active.inertia=2", "sim.errors.active.thrust=0.7")
    assert wrong.body.mass == pytest.approx(1.2 * 0.825)
    assert np.divide(wrong.body.inertia, stated.body.inertia) == pytest.approx(2)
    assert thrusts(wrong, 400)[-1] / thrusts(stated, 400)[-1] == pytest.approx(0.7)


def test_lag_dead_time_and_curve_are_felt():
    prompt = thrusts(airframe(), 600)
    slow = thrusts(airframe("sim.errors.active.lag=2"), 600)
    assert slow[round(0.12 / STEP) - 1] / slow[-1] == pytest.approx(1 - 1 / math.e, abs=0.01)
    late = thrusts(airframe("sim.errors.active.dead_time=0.007"), 600)
    assert (np.sum(prompt) - np.sum(late)) * STEP / prompt[-1] == pytest.approx(0.007, abs=1e-5)
    assert thrusts(airframe("sim.errors.active.curve=0.8"), 600)[-1] / prompt[-1] == pytest.approx(0.6)


def test_an_offset_weight_gives_a_torque():
    centred, offset = airframe(), airframe("sim.errors.active.com=0.1")
    thrust, _ = thrusts(offset, 400)[-1], thrusts(centred, 400)
    assert sideways(sub(offset.torque, centred.torque)) == pytest.approx(0.1 * 0.165 * thrust)


def test_a_tilted_imu_reads_gravity_to_one_side():
    frames = airframe(), airframe("sim.errors.active.imu_tilt_deg=3")
    level, tilted = (np.mean([frame.sense()[0] for _ in range(500)], axis=0) for frame in frames)
    assert math.degrees(sideways(tilted - level) / 9.81) == pytest.approx(3, abs=0.1)


def test_mocap_sees_the_rigid_body_late_and_at_its_own_rate():
    errors = ("passive.body_tilt_deg=4", "passive.origin_xy=0.02", "passive.origin_z=-0.01")
    world = World(configure(*(f"sim.errors.{e}" for e in (*errors, "mocap_rate=50", "mocap_delay=0.03"))), 0)
    seen = [
        (world.t, frame["passive"]) for _ in range(500) for frame in world.step() or world.mocap.take_frames(world.t)
    ]
    assert (seen[0][0], len(seen)) == pytest.approx((0.033, 49), abs=0.002)
    pose = np.mean([pose for _, pose in seen], axis=0)
    origin = sub(pose[:3], world.physics.passive.body.position)
    assert (sideways(origin), origin[2]) == pytest.approx((0.02, -0.01), abs=3e-4)
    assert math.degrees(tilt_of(pose[3:])) == pytest.approx(4, abs=0.1)


def stacked(physics, gap, x=0.0, sideways_speed=0.0):
    """With the passive vehicle's motors off, over an active one that stands on the floor."""
    active, passive = physics.active.body, physics.passive.body
    passive.attitude = active.attitude
    passive.position = add(active.position, (x, 0.0, physics.spacing + gap))
    passive.velocity = (sideways_speed, 0.0, 0.0)
    return physics


def sightings(monkeypatch, *settings, seconds=2):
    """Of a marker that stands still: the time of arrival, the age that the camera gives, and the position."""
    monkeypatch.setattr(camera, "encode_detection", lambda _, age, position, attitude: (age, position))
    world = World(configure(*settings), 0)
    bodies = [frame.body for frame in (stacked(world.physics, 0.5).active, world.physics.passive)]
    found = []
    for t in np.arange(0, seconds, 0.01):
        if t >= world.camera.capture_due - 1e-9:
            world.camera.capture(t, *bodies, NO_FAULTS)
        if frame := world.camera.read(t):
            found.append((t, *frame))
    return found


def test_the_camera_is_slow_and_owns_up_to_all_but_20_ms(monkeypatch):
    found = sightings(monkeypatch, "sim.errors.camera_rate=10", "sim.errors.camera_delay=0.09")
    assert 15 <= len(found) <= 20
    assert [((t + 0.001) % 0.1, age) for t, age, _ in found] == [pytest.approx((0.091, 0.07))] * len(found)


@pytest.mark.parametrize(("world", "correlation"), [("ideal", 0.0), ("lab", 0.18)])
def test_the_labs_camera_errors_last_from_frame_to_frame(monkeypatch, world, correlation):
    x = [position[0] for *_, position in sightings(monkeypatch, f"sim.world={world}", seconds=150)]
    assert np.corrcoef(x[1:], x[:-1])[0, 1] == pytest.approx(correlation, abs=0.06)


def test_turbulence_is_felt():
    def drift(*settings):
        physics = Physics(configure(*settings), 0)
        physics.active.body.position, physics.active.turbulence = (0.0, 0.0, 2.0), (1.0, 0.0, 0.0)
        physics.step()
        return physics.active.body.velocity[0] / STEP

    assert (drift(), drift("sim.errors.turbulence=3")) == pytest.approx((0.04, 0.12))


def test_the_labs_accelerometer_bias_is_larger_and_wanders():
    def means(world, seed):
        frame = Physics(configure(f"sim.world={world}", "sim.errors.active.imu_tilt_deg=0"), seed).active
        return [frame.imu.step_slow(5.0) or np.mean([frame.sense()[0][0] for _ in range(1500)]) for _ in range(3)]

    ideal, lab = (np.array([means(world, seed) for seed in range(8)]) for world in ("ideal", "lab"))
    assert lab.mean(axis=1).std() > 2 * ideal.mean(axis=1).std()
    assert lab.std(axis=1).mean() > 1.6 * ideal.std(axis=1).mean()


def test_the_floor_and_the_platform_each_give_a_cushion():
    physics = Physics(configure("sim.world=lab"), 0)
    stacked(physics, physics.passive.vehicle.radius / 2).step_slow()
    assert (physics.active.cushion, physics.passive.cushion) == pytest.approx((1.16, 1 + 0.16 / math.e))
    assert thrusts(physics.active, 900)[-1] == pytest.approx(1.16 * thrusts(airframe("sim.world=lab"), 900)[-1])


def fall(physics, seconds=0.6):
    """The passive vehicle's velocity at each step."""
    return [physics.step() or physics.passive.body.velocity for _ in range(round(seconds / STEP))]


def test_the_legs_bounce_and_are_thrown_sideways():
    physics = stacked(Physics(configure("sim.errors.bounce=0.4", "sim.errors.turbulence=0"), 0), 0.1)
    velocities = fall(physics)
    rebound, share = max(velocities, key=lambda v: v[2]), 0.825 / 0.985
    assert rebound[2] == pytest.approx(1.39 * (1.4 * share - 1), rel=0.15)
    assert sideways(rebound) == pytest.approx(0.2 * 0.4 * 1.39 * share, rel=0.05)
    assert (physics.pair is not None, len(physics.contacts), physics.passive.crash) == (True, 1, None)


@pytest.mark.parametrize(("speed", "falls_off"), [(0.25, False), (0.5, True)])
def test_the_legs_slide_to_rest_or_off_the_edge(speed, falls_off):
    settings = ("sim.world=lab", "sim.errors.bounce=0", "sim.errors.turbulence=0")
    physics = stacked(Physics(configure(*settings), 0), 0.001, 0.02, speed)
    fall(physics)
    assert physics.passive.crash == ("slid off the platform" if falls_off else None)
    if not falls_off:
        slid = math.dist(physics.pair.seat[:2], physics.contacts[0].point)
        assert slid == pytest.approx(speed**2 / (2 * 0.3 * 9.81), rel=0.1)


def test_the_frame_rings_after_a_knock_and_goes_nowhere():
    quiet, knocked = airframe("sim.world=lab"), airframe("sim.world=lab")
    knocked.imu.knock()
    ringing = np.array([np.subtract(knocked.sense(), quiet.sense()) for _ in range(200)])
    assert np.abs(ringing[:15, 1]).max() > 0.15
    assert np.abs(ringing[100:]).max() < 0.01
    assert np.abs(ringing.sum(axis=0)).max() * STEP < 1e-3


def test_the_platform_is_as_wide_as_the_config_says():
    physics = stacked(Physics(configure("mission.capture_radius=0.03"), 0), 0.01, 0.04)
    fall(physics, 0.1)
    assert "collided 4 cm off centre" in physics.passive.crash


@pytest.mark.parametrize("firmware", ["app", "stock"])
def test_no_error_reaches_a_controller(firmware):
    def told(*settings):
        flight = Lockstep(configure(f"sim.firmware={firmware}", *settings), 1)
        flight.run_for(2)
        assert all(pilot.prepared for pilot in flight.station.flight.pilots)
        for vehicle in flight.world.firmware.values():
            # Where it stands, and so where it would escape to, is measured.
            yield {name: value for name, value in vehicle.params.values.items() if "kalman.initial" not in name}
            for part in ("airframe", "downwash", "filter", "trim", "measured") if vehicle.core else ():
                yield bytes(ffi.buffer(ffi.addressof(vehicle.core.state.settings, part)))

    assert list(told("sim.world=rough")) == list(told())


def test_every_error_setting_is_drawn():
    rough = draw_errors(configure("sim.world=rough"), 0)
    assert all(isinstance(getattr(rough.active, name), float) for name in VehicleErrors.model_fields)
    assert all(getattr(rough, name) != getattr(IDEAL, name) for name in Errors.model_fields)


def test_a_failed_trial_prints_its_draw():
    run = fly_trial((configure("sim.world=lab", "sim.errors.passive.lag=1.25", "mission.height=2"), 4))
    text = describe(summarise([run]), [run])
    assert f"active: mass={run.draw.active.mass:.3g} thrust=" in text
    assert ("lag=1.25" in text, "mocap_delay=" in text) == (True, True)


def test_the_stand_in_boots_with_the_firmwares_gains_whatever_the_airframe():
    active, passive = (each.params.values for each in World(configure("sim.firmware=stock"), 0).firmware.values())
    assert active == passive
    expected = {"ctrlLee.mass": 0.029, "ctrlLee.KR_x": 0.007, "pid_rate.roll_kp": 250, "posCtlPid.thrustBase": 36000}
    assert {name: active[name] for name in expected} == pytest.approx(expected)
    assert active["stabilizer.controller"] == 1


@pytest.mark.slow
def test_take_off_finds_the_rigid_bodys_tilt_even_when_the_floor_did_not_show_it():
    flight = running("sim.firmware=stock", "mission.alone=passive", "mission.hover_time=40")
    reach(flight, "takeoff")
    flight.world.mocap.rigid_bodies[1] = (ZERO, turn := (0.02, 0.0, 0.0, 1.0))
    flight.run_for(40)
    pilot = flight.station.flight.passive
    left = rotate(turn, rotate(pilot.demand.body_correction, (0.0, 0.0, 1.0)))
    assert math.degrees(lean_of(left)) < 0.6
