"""Moves and paths: their geometry, their refusals, and what may follow them."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

from estimation.rotations import add
from missions import paths
from missions.guide import Guide
from missions.requests import Verdict
from missions.snapshot import Command
from sim.trials import judge
from tests.helpers import slow, slow_but, vectors
from tests.scripts.lockstep import by, hovering, to

CIRCLE = [(math.cos(angle) - 1, math.sin(angle), 0.0) for angle in np.linspace(0, math.tau, 1000)]
ZIGZAG = [(2.0, 0.0, 0.0), (0.0, 0.0, 0.0), (2.0, 0.0, 0.0), (2.0, 0.0, 0.0), (2.0, 3.0, 1.0), (2.0, 1.0, 0.0)]


@given(vectors(2), vectors(2))
def test_the_heights_in_a_cylinder_bound_those_of_every_point_of_the_leg(start, end):
    heights = paths.heights_within(start, end, (0.0, 0.0, 0.0), 0.5)
    inside = [point[2] for point in np.linspace(start, end, 200) if math.hypot(*point[:2]) < 0.499]
    assert all(heights and min(heights) - 1e-6 <= z <= max(heights) + 1e-6 for z in inside)


@pytest.mark.parametrize("speed", [0.3, 2.0])
@pytest.mark.parametrize("points", [CIRCLE, ZIGZAG], ids=["circle", "zigzag"])
def test_a_guide_keeps_to_the_path_and_passes_every_point(points, speed):
    guide, flown = Guide((0.0, 0.0, 0.0), 0.0), []
    follower = paths.Follower(guide, points)
    while not (flown and follower.on_last_leg and guide.to_go < 0.01):
        follower.lead(speed)
        guide.step(0.01)
        flown.append(guide.position)
        assert len(flown) < 100 * (paths.length(points) / min(speed, 0.5) + 15)
    legs = list(pairwise([(0.0, 0.0, 0.0), *points[:: 10 if points is CIRCLE else 1], points[-1]]))
    assert max(min(paths.distance_to_leg(place, *leg) for leg in legs) for place in flown[::10]) < 0.05
    assert max(np.linalg.norm(np.array(flown) - point, axis=1).min() for point in points) < 0.05
    assert paths.length(flown) > 0.95 * paths.length(points)


@pytest.fixture(scope="module")
def level():
    """The two hover 2 m apart at one height, and every test leaves them so."""
    script = hovering()
    active, passive = (pilot.home[:2] for pilot in script.flight.pilots)
    script.do(to((*passive, 1.7), (1, 0, 1.7), vehicle="passive"), to((*active, 1), (-1, 0, 1)))
    return script.do(to((1, 0, 1), vehicle="passive"))


@pytest.mark.parametrize(
    ("move", "why"),
    [
        (to((-2.4, 0, 1)), "fence"),
        (to((-1, 9, 1), (-1, 0, 1)), "Keep y from -2.30 to 2.30"),
        (by(0, 0, -0.8), "floor"),
        (by(0, 0, 1.4), "ceiling"),
        (by(math.nan, 0, 0), "fence"),
        (to((2, 0, 1)), "too near the passive vehicle"),
        (to((-1, 0, 2.2), (2, 0, 2.2)), "below it"),
        (to((1, 0, 0.35), (-2, 0, 0.35), vehicle="passive"), "above it"),
        (to((-1, 0, 1.42), vehicle="passive"), "too near the active vehicle"),
        (by(0.1, 0, 0, vehicle="pair"), "not docked"),
        (by(0.1, 0, 0, speed=3), "speed"),
        (to(), "points"),
    ],
)
def test_an_unsafe_move_is_refused_with_the_reason(level, move, why):
    assert why in level.refusal(move)
    assert [pilot.guide.goal for pilot in level.flight.pilots] == [(-1, 0, 1), (1, 0, 1)]


def test_a_hold_stops_a_move_for_longer_than_any_deadline():
    script = hovering("mission.alone=passive")
    goal = add(script.flight.passive.guide.goal, (0, 0, 1))
    move = script.begin(to(goal))
    script.run_for(0.5)
    script.do(Command.HOLD).run_for(40)
    assert script.flight.passive.position[2] < goal[2] - 0.3
    assert script.do(Command.RESUME).await_answer(move).verdict is Verdict.DONE
    assert math.dist(script.flight.passive.position, goal) < 0.05


@pytest.mark.slow
def test_a_path_may_outlast_the_phase_that_it_is_in():
    script = hovering("mission.alone=active")
    script.do(to((-1, -1, 1), (1, 1, 1), speed=0.05))
    assert script.world.t > 60


@pytest.mark.slow
def test_a_stock_pair_keeps_up_at_the_most_that_it_is_allowed():
    script = hovering("sim.world=lab", "sim.firmware=stock", seed=1).do(Command.APPROACH, Command.DOCK)
    assert "1 m/s on stock firmware" in script.refusal(by(1, 0, 0, speed=1.5))
    script.do(to((-2.2, -2.2, 0.4), (2.2, 2.2, 2.1), speed=1.0), Command.UNDOCK, Command.LAND)


def swapped(*settings):
    """The active vehicle is the higher, and each stands in the other's way home."""
    script = hovering(*settings)
    active, passive = (np.array(pilot.home[:2]) for pilot in script.flight.pilots)
    script.do(to((*passive, 1.7), (*active, 1.7), vehicle="passive"), to((*passive, 1)))
    script.do(to((*active, 0.4), vehicle="passive"), to((*passive, 1.6)))
    script.track.clear()
    return script


@pytest.mark.parametrize("step", [Command.APPROACH, Command.LAND, slow(Command.ABORT)])
def test_swapped_vehicles_do_not_meet_on_the_way_back(step):
    script = swapped().do(step)
    assert script.nearest_level_pass() > script.flight.clearance - 0.05
    if step is Command.LAND:
        assert all(math.dist(pilot.position, pilot.home) < 0.1 for pilot in script.flight.pilots)


def test_a_move_unstacks_them():
    script = hovering().do(Command.APPROACH, by(0.6, 0, 0))
    assert script.refusal(Command.DOCK) == "approach first"
    script.do(Command.APPROACH, Command.DOCK)
    assert "ceiling" in script.refusal(to((0, 0, 2.28)))


@pytest.mark.parametrize("seed", slow_but([0], range(12)))
def test_whatever_moves_are_accepted_nothing_crashes(seed):
    rng, script = random.Random(seed), hovering("sim.world=lab", seed=seed)

    def random_move():
        points = [(rng.uniform(-2.4, 2.4), rng.uniform(-1, 1), rng.uniform(0.2, 2.4)) for _ in range(2)]
        return to(*points, vehicle=rng.choice(["active", "passive"]), speed=rng.choice([0.6, 2.0]))

    accepted = 0
    while accepted < 3:
        verdict = script.ask(random_move()).verdict
        assert verdict is not Verdict.ABORTED, script.mission.reason
        accepted += verdict is Verdict.DONE
    script.begin(random_move() if seed % 3 else Command.APPROACH)
    script.run_for(rng.uniform(0, 3) if seed % 3 else 15)
    run = judge(script.do(Command.ABORT if seed % 3 == 1 else Command.LAND), seed)
    assert (run.landed, run.crashed) == (True, [])
    assert script.nearest_level_pass() > script.flight.clearance - 0.15
