"""The guided check, with a stand-in for the operator's hand."""

import math

import pytest

from estimation.rotations import add_scaled, exp, from_yaw, multiply, rotate, yaw_of
from missions.snapshot import Command
from sim.body import STEP
from sim.lockstep import Lockstep
from tests.helpers import configure, distort_mocap, finish, mirrored, slow, turned

_TIP = math.radians(30)


class Hand:
    """Does as the station says, a little clumsily."""

    def __init__(self, flight, confuses_them=False):
        self._state, self._airframes = flight.station.flight, flight.world.airframes
        self._spots = {role: (frame.body.position, frame.body.attitude) for role, frame in self._airframes.items()}
        self._names = dict(zip(self._airframes, sorted(self._airframes, reverse=confuses_them), strict=True))
        flight.world.physics.step = self._step

    def _step(self):
        told = self._state.doing
        for role, airframe in self._airframes.items():
            (spot, heading), body = self._spots[role], airframe.body
            lean, way = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
            if f"the {self._names[role]} vehicle" in told and "Put" not in told:
                lean = (0.1, _TIP, 0) if "nose down" in told else (-_TIP, 0.1, 0) if "side down" in told else lean
                far = 1.0 if "100 cm" in told else 0.3
                ahead, aside = (far, 0.08, 0.2), (far + 0.05, far + 0.1, 0.2)
                way = ahead if "forwards" in told else aside if "its left" in told else (0, 0, 0.2)
            goal, attitude = add_scaled(spot, rotate(heading, way), 1), multiply(heading, exp(lean))
            push = tuple(16 * (g - p) - 8 * v for g, p, v in zip(goal, body.position, body.velocity, strict=True))
            body.velocity = add_scaled(body.velocity, push, STEP)
            body.position = add_scaled(body.position, body.velocity, STEP)
            x, y, z, w = body.attitude
            error = multiply((-x, -y, -z, w), attitude)
            body.rate = tuple(math.copysign(8, error[3]) * part for part in error[:3])
            body.attitude = multiply(body.attitude, exp(tuple(STEP * part for part in body.rate)))


def verdict(flight):
    return next((check for check in flight.mission.checks if check.name == "hand check"), None)


def ready(flight):
    return flight.mission.obstacle(Command.TAKE_OFF) is None


def check_by_hand(*settings, distortion=None, confuses_them=False, seed=0):
    flight = Lockstep(configure(*settings), seed)
    if distortion:
        distort_mocap(flight, distortion)
    assert flight.run_until(lambda: ready(flight), 10), flight.mission.checks
    Hand(flight, confuses_them)
    flight.mission.command(Command.HAND_CHECK)
    assert "hand check" in flight.mission.obstacle(Command.TAKE_OFF)
    assert flight.run_until(lambda: verdict(flight).passed is not None, 100)
    return flight


@pytest.mark.parametrize("seed", [0, slow(1)])
def test_a_sound_lab_passes_and_then_flies(seed):
    flight = check_by_hand(seed=seed)
    assert verdict(flight).passed, verdict(flight)
    flight.run_for(2)
    assert not flight.world.score.motors_turned
    del flight.world.physics.step
    flight.mission.command(Command.RUN)
    assert finish(flight).failure is None


def half_mirrored(axis):
    return lambda name, pose: (*mirrored(axis)(name, pose)[:3], *pose[3:])


@pytest.mark.parametrize(
    ("settings", "distortion", "cause"),
    [
        (["mocap:swapped@start"], None, "Swap active.body and passive.body"),
        slow(["mocap.passive:flipped@start"], None, "'passive' is turned 1"),
        slow([], turned("active", math.pi / 2), "'active' is turned"),
        ([], turned("passive", math.radians(-25)), "'passive' is turned 2"),
        ([], mirrored(0), "an axis is mirrored"),
        slow([], mirrored(1), "an axis is mirrored"),
        slow([], half_mirrored(0), "an axis is mirrored"),
        slow([], half_mirrored(1), "an axis is mirrored"),
        ([], half_mirrored(2), "up axis points down"),
        ([], lambda name, pose: (*pose[:3], *from_yaw(0.0)), "set active.heading"),
    ],
)
@pytest.mark.parametrize("seed", [0, slow(1)])
def test_what_looks_right_at_rest_is_found_and_then_nothing_arms(settings, distortion, cause, seed):
    floor = ["arena.min=[-2.5, -2.5, -0.05]"] if "down" in cause else []
    flight = check_by_hand(*settings, *floor, distortion=distortion, seed=seed)
    assert cause in verdict(flight).detail
    flight.mission.command(Command.RUN)
    run = finish(flight)
    assert (run.outcome, run.motors_turned) == ("refused", False)


@pytest.mark.parametrize("error", [slow(0.0), 0.35])
def test_a_stated_heading_is_checked_by_carrying(error):
    true = yaw_of(Lockstep(configure(), 0).world.airframes["active"].body.attitude)
    found = verdict(check_by_hand(f"active.heading={true + error}"))
    assert (found.passed, "from active.heading" in found.detail) == (not error, bool(error)), found


def test_swapped_addresses_are_found():
    assert "Swap active.uri and passive.uri" in verdict(check_by_hand(confuses_them=True)).detail


@pytest.mark.slow
def test_it_can_be_called_off_and_gives_up_on_an_operator_who_does_nothing():
    flight = Lockstep(configure(), 0)
    assert "heard and seen" in flight.mission.obstacle(Command.HAND_CHECK)
    flight.run_until(lambda: ready(flight), 10)
    for _ in range(2):
        flight.mission.command(Command.HAND_CHECK)
        flight.run_for(0.5)
    assert (verdict(flight), ready(flight)) == (None, True)
    flight.mission.command(Command.HAND_CHECK)
    flight.run_for(61)
    assert "was not seen in 60 s" in verdict(flight).detail


def test_the_whole_sequence_cannot_be_left_waiting_to_take_off_from_the_operators_hand():
    flight = Lockstep(configure(), 0)
    flight.run_until(lambda: ready(flight), 10)
    Hand(flight)
    flight.mission.command(Command.HAND_CHECK)
    flight.mission.command(Command.RUN)
    assert flight.run_until(lambda: verdict(flight) and verdict(flight).passed, 100)
    flight.run_for(3)
    assert not flight.world.score.motors_turned


@pytest.mark.slow
def test_the_second_vehicle_may_be_picked_up_while_the_first_is_put_down():
    flight = Lockstep(configure(), 0)
    flight.run_until(lambda: ready(flight), 10)
    hand = Hand(flight)
    spot, heading = hand._spots["passive"]
    flight.mission.command(Command.HAND_CHECK)
    hand._spots["passive"] = (add_scaled(spot, (0, 0, 1), 0.1), heading)
    assert flight.run_until(lambda: "Put the passive" in flight.station.flight.doing, 100)
    hand._spots["passive"] = (spot, heading)
    assert flight.run_until(lambda: verdict(flight).passed is not None, 100)
    assert verdict(flight).passed, verdict(flight)


@pytest.mark.parametrize("system", ["lighthouse", "loco"])
def test_without_mocap_a_sound_lab_passes_and_swapped_addresses_are_found(system):
    found = verdict(check_by_hand(f"positioning={system}"))
    assert found.passed, found
    assert "Swap active.uri" in verdict(check_by_hand(f"positioning={system}", confuses_them=True)).detail


def test_on_loco_a_nose_that_does_not_point_as_stated_is_found():
    flight = Lockstep(configure("positioning=loco"), 0)
    body = flight.world.airframes["active"].body
    body.attitude = multiply(body.attitude, from_yaw(math.radians(45)))
    assert flight.run_until(lambda: ready(flight), 10), flight.mission.checks
    Hand(flight)
    flight.mission.command(Command.HAND_CHECK)
    assert flight.run_until(lambda: verdict(flight).passed is not None, 100)
    assert "active.heading" in verdict(flight).detail
