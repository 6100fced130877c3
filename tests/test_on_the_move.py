"""Docking while both vehicles fly round a circle."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from config import circuit
from estimation.rotations import sideways
from host.errors import InputError
from missions.cruise import Cruise
from missions.snapshot import Command
from sim.physics import Physics
from tests.helpers import configure, finish, reach, running, slow

MOVING = "mission.dock_speed=0.5"


@pytest.mark.parametrize("more", [(), slow(("mission.cycles=2",)), slow(("sim.firmware=app-on-active",))])
def test_they_dock_and_undock_without_stopping(more):
    flight = reach(running("sim.world=lab", MOVING, *more, seed=1), "align")
    speeds, bodies = [], [airframe.body for airframe in flight.world.airframes.values()]

    def is_landing():
        speeds.extend(sideways(body.velocity) for body in bodies)
        return flight.station.flight.phase == "land"

    assert flight.run_until(is_landing, 200)
    run = finish(flight)
    assert run.failure is None, run.reason
    assert run.miss < 0.03
    assert min(speeds) > 0.25
    assert sum(speeds) / len(speeds) == pytest.approx(0.5, rel=0.05)


def test_a_hold_brings_both_to_rest_and_an_abort_lands_them():
    flight = reach(running(MOVING), "climb")
    flight.command(Command.HOLD)
    flight.run_for(4)
    assert max(sideways(airframe.body.velocity) for airframe in flight.world.airframes.values()) < 0.1
    flight.command(Command.RESUME)
    flight.run_for(2)
    assert sideways(flight.world.physics.passive.body.velocity) > 0.35
    flight.command(Command.ABORT)
    run = finish(flight)
    assert (run.landed, run.crashed, run.beyond_fence) == (True, [], 0.0)


def test_a_speed_that_the_arena_cannot_hold_is_refused_with_one_that_it_can():
    small = ("arena.min=[-1.2, -3, 0]", "arena.max=[1.2, 3, 2.5]")
    with pytest.raises(InputError, match=r"can hold only 0\.77 m/s"):
        configure("mission.dock_speed=1", *small)
    assert configure("mission.dock_speed=0.77", *small).mission.dock_speed == 0.77


@settings(max_examples=25, deadline=None)
@given(st.floats(1.4, 12), st.floats(0.05, 1), st.floats(-math.pi, math.pi))
def test_the_path_is_smooth_keeps_inside_the_fence_and_brings_the_two_together(width, share, bearing):
    walls = ("arena.min=[1, 2, 0]", f"arena.max=[{1 + width}, 20, 2.5]")
    config = configure(*walls, f"mission.dock_speed={share * circuit.top_speed(configure(*walls).arena)}")
    cruise, dt = Cruise(config, (math.cos(bearing), 11 + math.sin(bearing), 0.0)), 0.01
    for tick in range(1600):
        before = (cruise.active, cruise.passive)
        cruise.step(dt, held=100 < tick < 300)
        for then, now in zip(before, (cruise.active, cruise.passive), strict=True):
            assert config.arena.has_room(now.position.real, now.position.imag, 0.49)
            assert abs((now.position - then.position) / dt - now.velocity) < 0.02
            assert abs((now.velocity - then.velocity) / dt - now.acceleration) < 0.1
    assert cruise.is_steady
    assert abs(cruise.active.position - cruise.passive.position) < 1e-6
    assert abs(cruise.active.velocity) == pytest.approx(config.mission.dock_speed, rel=0.01)


def test_the_simulated_wake_trails_a_moving_vehicle():
    def sinking(behind):
        physics = Physics(configure(), 0)
        active, passive = physics.active, physics.passive
        passive.body.position, passive.body.velocity, passive.thrust = (0.0, 0.0, 1.6), (1.0, 0.0, 0.0), passive.weight
        active.body.position = (-behind, 0.0, 1.0)
        physics.step()
        return -active.body.velocity[2]

    assert max((-0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.4), key=sinking) == 0.2


def test_the_first_releases_app_is_refused_a_moving_dock():
    flight = running(MOVING)
    flight.world.firmware["active"].params.values["dock.settings"] = 0
    assert "its app is too old to dock on the move" in finish(flight).reason
