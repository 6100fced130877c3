"""The guided check: the operator tips and carries each vehicle, with its motors off.

At rest, swapped bodies, a turned rigid body and a mirrored axis all look right. Tipping ties each body to the
accelerometer behind its radio address; carrying ties the stream's positions to its attitudes.
Without mocap, tipping still finds swapped addresses, and carrying finds a wrong geometry or a wrong stated heading.
"""

import math
from collections.abc import Callable, Generator

from estimation.rotations import ZERO, Vec3, add_scaled, from_yaw, inverse, lean_of, rotate, sideways, sub, wrap
from missions.flight import Flight, Script
from missions.pilot import Pilot

_TIPPED = math.radians(20)  # rad, from which a vehicle counts as tipped; the operator is asked for 30°
_LEVEL = math.radians(10)  # rad, under which a vehicle in the hand counts as level; assumed
_MOST_TURN = math.radians(15)
"""rad between the nose and the rigid body or the stated heading; about what the hop allows."""
_MOST_STRAY = math.radians(35)  # rad by which a hand may miss the direction that was asked for; assumed
_CARRY = 0.3  # m; enough to show a direction, where positions do not wander
_CARRY_IN_WANDERS = 20  # times the wander, so that one at each end turns the direction by a third of _MOST_TURN
_FLOOR_SIGMAS = 3  # σ of the positioning system's error by which the floor may seem to have moved
_CARRIED_SHARE = 5 / 6  # of the way that was asked for, which nobody measures
_DOWN = 0.02  # m from the height at which it stood, besides the positioning system's error
_STEADY_TIME = 0.5  # s for which each instruction must stay met; assumed
_STEP_TIME = 60.0  # s that the operator has for each instruction; assumed
_SMOOTHING = 0.05  # share of each reading in the accelerometer's average, which is a lag of 0.2 s at 100 ticks a second
_UP = (0.0, 0.0, 1.0)  # a unit vector along z
_FORWARD = 0.0  # rad from the nose
_LEFT = math.pi / 2  # rad from the nose
_MIRRORED = "an axis is mirrored. Make mocap's axes right-handed"
_MISPLACED = "{system}'s geometry is wrong. Measure it again in cfclient"


class Miswired(Exception):
    """What is wrong, and its remedy."""


def _low_side(up: Vec3) -> float:
    """The direction of the vehicle's lowest side, as a bearing from its nose."""
    return math.atan2(-up[1], -up[0])


class HandCheck:
    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._felt_up = {pilot.role: ZERO for pilot in flight.pilots}
        self._floor_z = {pilot.role: pilot.position[2] for pilot in flight.pilots}
        self._system = system = flight.config.system
        self._way = max(_CARRY, _CARRY_IN_WANDERS * system.wander)

    def run(self) -> Script:
        for pilot in self._flight.present:
            # A vehicle that is alone cannot be mistaken for another.
            other = pilot if self._flight.alone else self._flight.other(pilot)
            name, floor_z = f"the {pilot.role} vehicle", self._floor_z[pilot.role]
            nose = yield from self._tip(pilot, other, _FORWARD, f"Tip {name}'s nose down by 30°, and hold it")
            left = yield from self._tip(pilot, other, _LEFT, f"Now tip {name}'s left side down by 30°, and hold it")
            _judge_tips(pilot, nose, left)
            yield from self._level(pilot, f"Lift {name} a little, and hold it level")
            carry = f"Carry {name} {self._way * 100:.0f} cm"
            ahead = yield from self._carry(pilot, other, _FORWARD, f"{carry} forwards, without turning it")
            aside = yield from self._carry(pilot, other, _LEFT, f"{carry} to its left, without turning it")
            _judge_stated_heading(pilot, (ahead + aside) / 2)
            yield from self._put_down(pilot, floor_z, f"Put {name} back on its spot")

    def _until(self, instruction: str, done: Callable[[], bool]) -> Script:
        """Shows an instruction, and waits until `done` has held for a moment with both vehicles seen and heard."""
        flight = self._flight
        flight.doing = instruction
        flight.note("info", instruction)
        tracked_by = "deck" if self._system.is_on_board else "markers"
        began = unmet_at = flight.now
        while flight.now - unmet_at < _STEADY_TIME:
            yield
            for pilot in flight.pilots:
                if sensors := pilot.report.sensors:
                    felt = self._felt_up[pilot.role]
                    self._felt_up[pilot.role] = add_scaled(felt, sub(sensors.accelerometer, felt), _SMOOTHING)
            absent = [pilot.role for pilot in flight.present if not (pilot.seen and pilot.heard)]
            flight.doing = f"{instruction}. Do not cover the {absent[0]} one's {tracked_by}" if absent else instruction
            if absent or not done():
                unmet_at = flight.now
            if flight.now - began > _STEP_TIME:
                raise Miswired(f'"{instruction}" was not seen in {_STEP_TIME:g} s. Run the check again')

    def _tip(self, pilot: Pilot, other: Pilot, side: float, instruction: str) -> Generator[None, None, float | None]:
        """Gives the angle from the side that the vehicle feels to be low to the one that mocap sees low."""

        def tipped(one: Pilot) -> bool:
            felt = self._felt_up[one.role]
            return lean_of(felt) > _TIPPED and abs(wrap(_low_side(felt) - side)) < _MOST_STRAY

        yield from self._until(instruction, lambda: tipped(pilot) or tipped(other))
        if not tipped(pilot):
            raise Miswired(f"the {other.role} vehicle felt that. Swap active.uri and passive.uri")
        if self._system.is_on_board or pilot.stated_heading is not None:
            # There is no attitude but the vehicle's own.
            return None
        if lean_of(_seen_up(pilot)) > _LEVEL:
            return wrap(_low_side(_seen_up(pilot)) - _low_side(self._felt_up[pilot.role]))
        if lean_of(_seen_up(other)) > _LEVEL:
            raise Miswired(f"mocap saw {other.vehicle.body!r} tip. Swap active.body and passive.body")
        raise Miswired(
            f"mocap saw no body tip. Correct {pilot.role}.body or, if it tracks positions only, "
            f"set {pilot.role}.heading"
        )

    def _level(self, pilot: Pilot, instruction: str) -> Script:
        yield from self._until(instruction, lambda: lean_of(self._felt_up[pilot.role]) < _LEVEL)

    def _carry(self, pilot: Pilot, other: Pilot, bearing: float, instruction: str) -> Generator[None, None, float]:
        """Gives the angle by which the positioning system saw it stray from that bearing."""
        start, other_start, to_body = pilot.position, other.position, from_yaw(-pilot.heading)
        system, carried = self._system, _CARRIED_SHARE * self._way

        def moved() -> Vec3:
            return rotate(to_body, sub(pilot.position, start))

        def other_moved() -> bool:
            return sideways(sub(other.position, other_start)) > carried

        yield from self._until(instruction, lambda: sideways(moved()) > carried or other_moved())
        if sideways(moved()) < carried and system.is_on_board:
            raise Miswired(f"the {other.role} vehicle moved instead. Carry the one that you tipped")
        if sideways(moved()) < carried:
            raise Miswired(f"mocap saw {other.vehicle.body!r} move. Swap active.body and passive.body")
        x, y, _ = moved()
        if abs(stray := wrap(math.atan2(y, x) - bearing)) > _MOST_STRAY:
            cause = _MISPLACED.format(system=system.label) if system.is_on_board else _MIRRORED
            stated = f", or correct {pilot.role}.heading" if pilot.stated_heading is not None else ""
            raise Miswired(
                f"{system.label} saw the {pilot.role} vehicle go {abs(math.degrees(stray)):.0f}° off that way. "
                f"If it was carried straight, {cause}{stated}"
            )
        return stray

    def _put_down(self, pilot: Pilot, floor_z: float, instruction: str) -> Script:
        label, doubt = self._system.label, _FLOOR_SIGMAS * self._system.error
        if pilot.position[2] < floor_z - 3 * _DOWN - doubt:
            raise Miswired(f"{label} saw the {pilot.role} vehicle go below the floor: its up axis points down")
        yield from self._until(instruction, lambda: abs(pilot.position[2] - floor_z) < _DOWN + doubt)


def _seen_up(pilot: Pilot) -> Vec3:
    track = pilot.body.track
    return rotate(inverse(track.attitude), _UP) if track and track.attitude else _UP


def _judge_stated_heading(pilot: Pilot, stray: float) -> None:
    """Refuses a stated heading that the carries contradict.

    Tipping cannot check it. An error that one careless carry could hide is enough to crash, so `stray` is the mean of
    two.
    """
    if pilot.stated_heading is not None and abs(stray) > _MOST_TURN:
        raise Miswired(
            f"the {pilot.role} vehicle's nose seems {abs(math.degrees(stray)):.0f}° from {pilot.role}.heading. "
            "Correct that, or carry it straighter"
        )


def _judge_tips(pilot: Pilot, nose: float | None, left: float | None) -> None:
    if nose is None or left is None:
        return
    # A turned body is out by the same angle both times; a mirrored one by angles half a turn apart.
    if abs(wrap(nose - left)) > math.pi / 2:
        raise Miswired(f"mocap and the {pilot.role} vehicle disagree on how it was tipped: {_MIRRORED}")
    if abs(turn := wrap(nose + wrap(left - nose) / 2)) > _MOST_TURN:
        raise Miswired(
            f"rigid body {pilot.vehicle.body!r} is turned {abs(math.degrees(turn)):.0f}° from the nose. "
            "Define it again, with the nose along x"
        )
