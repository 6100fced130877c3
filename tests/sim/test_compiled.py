"""The simulator's C does what its Python twins do."""

import math

import numpy as np
import pytest

from estimation.rotations import add, exp
from onboard.flight_core import Setpoint
from sim.compiled._firmware import CompiledEstimator, CompiledPid
from sim.compiled._physics import CompiledPhysics
from sim.firmware.estimator import KALMAN, Estimator
from sim.firmware.pid import Pid
from sim.firmware.vehicle import Firmware
from sim.lockstep import Lockstep
from sim.mocap_system import MocapSystem
from sim.physics import Physics
from sim.world import World
from tests.helpers import configure


def assert_same(compiled, twin, tolerance=1e-9):
    np.testing.assert_allclose(compiled, twin, rtol=tolerance, atol=tolerance)


def truth(physics):
    return [
        value
        for frame in (physics.active, physics.passive)
        for part in (frame.body.position, frame.body.velocity, frame.body.attitude, frame.body.rate, frame.torque)
        for value in part
    ]


def boot_params():
    return World(configure("sim.firmware=stock"), 0).firmware["passive"].params.values


@pytest.mark.parametrize("firmware", ["app", "stock"])
def test_a_whole_mission_is_the_same(monkeypatch, firmware):
    def fly():
        flight, rows = Lockstep(configure("sim.world=lab", f"sim.firmware={firmware}"), 1), []
        flight.fly(limit=0)
        flight.run_until(lambda: rows.append(truth(flight.world.physics)), 90)
        assert flight.mission.outcome == "completed"
        return rows

    assert (World._physics_type, Firmware._pid_type) == (CompiledPhysics, CompiledPid)
    compiled = fly()
    monkeypatch.setattr(World, "_physics_type", Physics)
    monkeypatch.setattr(World, "_mocap_type", MocapSystem)
    monkeypatch.setattr(Firmware, "_estimator_type", Estimator)
    monkeypatch.setattr(Firmware, "_pid_type", Pid)
    # One different last bit, from another maths library, grows to about 1e-7 m in the float32 core.
    assert_same(compiled, fly(), 1e-5)


@pytest.mark.parametrize("preset", ["paper", "crazyflie-2.1-brushless"])
@pytest.mark.parametrize("world", ["ideal", "rough"])
@pytest.mark.parametrize(("offset", "height"), [(0.01, 0.0), (0.01, 0.3), (0.12, 0.3), (0.5, 0.02), (0.5, 1.0)])
def test_falls_gusts_and_crashes_are_the_same(preset, world, offset, height):
    def drop(physics_type):
        physics = physics_type(configure(f"sim.world={world}", f"passive.preset={preset}"), 2)
        active, passive, rng, rows = physics.active, physics.passive, np.random.default_rng(0), []
        active.body.position = add(active.body.position, (0.0, 0.0, height))
        passive.body.position = add(active.body.position, (offset, 0.0, physics.spacing + 0.05))
        passive.body.attitude = active.body.attitude
        for step in range(600):
            physics.gusting = 200 < step < 300
            physics.step()
            row = [*truth(physics), physics.pair is None, len(physics.contacts)]
            for frame in (active, passive):
                if step % 5 == 0:
                    frame.step_slow(0.01)
                row += np.ravel(frame.sense()).tolist()
                frame.drive(rng.uniform(0, 0.3, 4).tolist())
            if step % 5 == 0:
                physics.step_slow()
            rows.append(row)
        return rows, (active.crash, passive.crash)

    (compiled, crashes), (twin, twins_crashes) = drop(CompiledPhysics), drop(Physics)
    assert_same(compiled, twin)
    assert crashes == twins_crashes


@pytest.mark.parametrize("misreads_poses", [False, True])
@pytest.mark.parametrize("bad_pose", [((math.nan, 0, 0), None), ((500, 0, 0), None), ((0, 0, 0), (0, 0, 1, 0))])
def test_the_estimator_is_the_same_on_good_and_bad_poses(misreads_poses, bad_pose):
    def estimate(estimator_type):
        params, rng, rows, said = boot_params() | {"stabilizer.estimator": KALMAN}, np.random.default_rng(0), [], []
        estimator = estimator_type(params, said.append, misreads_poses=misreads_poses)
        for step in range(600):
            force, rate, position, turn = map(tuple, rng.normal(0, 0.05, (4, 3)).tolist())
            estimator.keeps_attitude = step < 100
            estimator.sample(add(force, (0, 0, 9.8)), rate, flying=step > 200)
            if step % 7 == 0:
                estimator.fuse(position, exp(turn) if step % 2 else None)
            if step % 50 == 0:
                estimator.fuse_range(0.1)
                estimator.fuse_heading(0.1)
            if step == 400:
                estimator.fuse(*bad_pose)
            if step == 500:
                estimator.reset()
            rows.append(
                [*estimator.position, *estimator.velocity, *estimator.attitude, *estimator.variances, len(said)]
            )
        return rows

    assert_same(estimate(CompiledEstimator), estimate(Estimator))


@pytest.mark.parametrize("resets", [False, True])
@pytest.mark.parametrize("spread", [0.01, 2.0])
def test_the_pid_is_the_same_through_stops_levelling_and_new_gains(resets, spread):
    def control(pid_type):
        params, rng, rows = boot_params(), np.random.default_rng(0), []
        pid, state = pid_type(params, resets_on_mode_change=resets), Estimator(params, print)
        for step in range(600):
            state.position, state.velocity, turn, gyro, goal = map(tuple, rng.normal(0, spread, (5, 3)).tolist())
            state.attitude = exp(turn)
            setpoint = None if 200 < step < 211 else Setpoint(goal, goal, goal, goal[0], 0.0)
            if step == 100:
                params |= {"velCtlPid.vxKFF": 2.0, "posCtlPid.rLimit": 5.0, "posCtlPid.thrustBase": 25000}
                pid.load()
            rows.append(pid.step(state, gyro, setpoint, levelling=300 < step < 400))
        return rows

    assert_same(control(CompiledPid), control(Pid))


def test_a_wild_spin_is_limited_in_both():
    for physics_type in (CompiledPhysics, Physics):
        frame = physics_type(configure(), 0).passive
        frame.body.rate = (300.0, 0.0, 400.0)
        frame.step_slow(0.01)
        assert frame.body.rate == pytest.approx((60, 0, 80))


def test_what_python_sets_is_what_c_steps():
    physics = CompiledPhysics(configure("sim.errors.turbulence=0"), 0)
    frame = physics.passive
    frame.body.position, frame.body.velocity = [1, 2, 30], np.array([0.0, 0.0, 5.0])
    frame.strengths[:3] = [0.0] * 3
    physics.step()
    assert frame.body.position == pytest.approx((1, 2, 30.01), abs=1e-4)
    for _ in range(50):
        frame.drive((1.0, 1.0, 1.0, 0.0))
    assert frame.thrust == 0
