"""The two steps that cannot be taken back: the drop and the undock."""

import math
from collections.abc import Generator
from dataclasses import replace
from enum import Enum, auto

from config.vehicles import GRAVITY
from estimation.records import Load, Motors, Supervisor
from estimation.rotations import Vec3, add, sideways
from missions import climb, gate
from missions.approach import away_speed
from missions.flight import Flight, GiveUp, Relative, Script
from missions.pilot import Pilot
from missions.room import LOWEST_HOVER
from missions.snapshot import Dock, Phase
from missions.step import Grip
from missions.takeoff import arm

_SET_DOWN_BY = 0.6  # m; with its setpoint this far under it, PID gives its least thrust
_FALLING = 0.02  # m under where it hovered, which is twice what a hover wanders
_CALL_OFF_TIME = 0.3  # s; a fall shows within half of this
_CAPTURE_TIME = 1.2  # s; a fall, two bounces and the wait that follows

_MOCAP_OFFSET = 0.04  # m by which the two rigid bodies' origins may be out together; assumed
_SEATED = 0.025  # m of gap either way, for legs and a platform that were measured by ruler
_FALLEN_PAST = 0.05  # m under the platform, where no leg on it can be
_SEATED_SPEED = 0.2  # m/s of relative speed, under which the passive vehicle counts as at rest; assumed
_SEATED_TIME = 0.15  # s for which that must last, since the top of a bounce is as slow only for a moment
_RESTING_WEIGHT = 0.7  # of gravity on its accelerometer; a falling vehicle feels next to none
_WEIGHTLESS = 0.3  # of gravity on its accelerometer, under which it counts as falling; assumed
_FALLEN_FAR = 0.45
"""m under the platform by the vehicle's own estimate. A good landing that clips its accelerometer puts that estimate
only half as far down."""

_UNDOCK_WAIT = 3.0  # s to wait for an obstacle to the undock to pass, before the pair is landed as one; assumed
_CAUGHT_UP = 0.05  # m between its estimate and mocap; it leaves the platform with a jerk of that size
_RECOVERED_SPEED = 0.25  # m/s at which two docked vehicles may seem to part, by their own estimates; assumed
_LIFT_OFF_TIME = 2.0  # s that are allowed for the motors to start, and again for the legs to leave; assumed
_LIFTED = 0.05  # m over the gap at which it sat, from which it counts as having left the platform; assumed
_PARTED = 0.1  # m from the active vehicle's lower goal, at which the undock is over; assumed
_RISE_IN_WANDERS = 5  # times the position's wander, by which it is told to rise; assumed
_LIFTED_IN_WANDERS = 2  # times the wander, added to _LIFTED so that noise does not pass for a lift-off


class TryAgain(Exception):
    """This attempt is over with both vehicles flying; another may be made."""


class _Fall(Enum):
    """How a drop ended."""

    CAPTURED = auto()
    NEVER_FELL = auto()
    MISSED = auto()
    UNKNOWN = auto()


def switch_to_onboard(flight: Flight) -> Script:
    flight.doing = "Waiting for the marker and the filter"
    yield from flight.until(lambda: flight.may_switch_to_vision)
    flight.fly_on(onboard=True)
    yield from flight.until(lambda: flight.onboard)
    flight.doing = "Centred on vision"


def dock(flight: Flight) -> Script:
    yield from climb.centre(flight)
    yield from climb.climb(flight)
    with flight.step.gripped(Grip.COMMITTED):
        gap = _release(flight)
        fall = yield from _watch_fall(flight, gap)
        _settle(flight, fall)


def _release(flight: Flight) -> float:
    """Lets the passive vehicle go, and readies the active one to take its weight. Returns the gap."""
    active, passive = flight.pilots
    gap, offset = (condition.value or 0.0 for condition in flight.step.gate[:2])
    onboard = flight.wants_onboard
    flight.docks.append(Dock(flight.now, False, "vision" if onboard else "mocap", gap, offset, flight.estimate_error))
    flight.progress.drop_position = passive.guide.goal
    if gate.must_be_set_down(flight, gap):
        passive.sink_by = _SET_DOWN_BY
    else:
        passive.demand.motors = Motors.OFF
    active.demand.load = Load.PAIR_ON_CONTACT
    active.guide.brake()
    flight.fly_on(onboard=False)
    flight.enter(Phase.DROP, "Dropping")
    return gap


def _watch_fall(flight: Flight, drop_gap: float) -> Generator[None, None, _Fall]:
    active, passive = flight.pilots
    began = unseated_at = flight.now
    start_z, released = _lowest_height(passive), False
    while True:
        yield
        elapsed, mocap = flight.now - began, gate.fresh_mocap(flight) if passive.system.can_judge_a_drop else None
        released = (
            released or not passive.driven or _lowest_height(passive) < start_z - _FALLING - passive.system.wander
        )
        if released and not active.has_app:
            active.demand.load = Load.PAIR
        if released and elapsed > gate.set_down_time(flight, drop_gap):
            passive.demand.motors = Motors.OFF

        if _has_fallen_past(flight, mocap, start_z - drop_gap):
            return _Fall.MISSED
        # A bounce only starts this wait again.
        if not (mocap and released and _is_seated(flight, mocap)):
            unseated_at = flight.now
        elif flight.now - unseated_at > _SEATED_TIME:
            flight.progress.seated_gap = flight.gap(mocap.position)
            return _Fall.CAPTURED
        # The drop is called off early. If the stop is stuck in the radio, the setpoint right behind it then undoes it.
        state_is_known = mocap is not None or passive.link_age < gate.FRESH
        if not released and elapsed > _CALL_OFF_TIME and state_is_known:
            return _Fall.NEVER_FELL
        if elapsed > _CAPTURE_TIME:
            return _Fall.MISSED if mocap and not passive.system.is_on_board else _judge_unseen(flight)


def _has_fallen_past(flight: Flight, mocap: Relative | None, seated_z: float) -> bool:
    """Whether the passive vehicle has missed the platform and is below it.

    Without mocap, its own estimate can overlook a good landing and go on falling. Then only its accelerometer tells a
    miss from a capture.
    """
    passive = flight.passive
    if mocap and not passive.system.is_on_board:
        return flight.gap(mocap.position) < -_FALLEN_PAST - _MOCAP_OFFSET
    sensors = passive.report.sensors
    weightless = passive.heard and sensors is not None and math.hypot(*sensors.accelerometer) < _WEIGHTLESS * GRAVITY
    return weightless and _lowest_height(passive) < seated_z - _FALLEN_FAR


def _lowest_height(passive: Pilot) -> float:
    """The lower of its heights by mocap and by its own estimate, since either may be lost just as it falls."""
    telemetry = passive.report.telemetry
    return min(passive.position[2], telemetry.position[2] if telemetry else math.inf)


def _is_seated(flight: Flight, mocap: Relative) -> bool:
    """Whether the passive vehicle is at rest near the platform, with its motors off.

    Nothing but the platform can hold it there, so it need only be near.
    """
    passive = flight.passive
    at_its_height = abs(flight.gap(mocap.position)) < _SEATED + _MOCAP_OFFSET
    over_it = sideways(mocap.position) < flight.config.mission.capture_radius + _MOCAP_OFFSET
    stopped = not passive.flying and (not passive.driven or not passive.heard)
    at_rest = math.hypot(*mocap.velocity) < _SEATED_SPEED
    on_the_platform = at_its_height and over_it
    return on_the_platform and stopped and at_rest


def _judge_unseen(flight: Flight) -> _Fall:
    """Judges the fall by the weight that each vehicle feels, when positions cannot tell.

    Docking can hide the markers from mocap, and Loco is too coarse.
    """
    active, passive = flight.pilots
    if not passive.heard:
        return _Fall.UNKNOWN
    sensors, app = passive.report.sensors, active.report.app
    resting = sensors is not None and sensors.accelerometer[2] > _RESTING_WEIGHT * GRAVITY
    # One that fell to the floor rests too, but its dead reckoning went down with it.
    aboard = app.carrying if app and flight.config.mission.mass_update else passive.height > active.height / 2
    return _Fall.CAPTURED if resting and aboard else _Fall.UNKNOWN


def _settle(flight: Flight, fall: _Fall) -> None:
    """Gives each vehicle what suits the way that the fall ended."""
    active, passive = flight.pilots
    passive.sink_by = 0.0
    flight.docked = fall in (_Fall.CAPTURED, _Fall.UNKNOWN)
    match fall:
        case _Fall.CAPTURED:
            passive.demand.motors, active.demand.load = Motors.OFF, Load.PAIR
            drop = flight.docks[-1] = replace(flight.docks[-1], captured=True)
            words = f"captured, from a gap of {drop.gap * 100:.1f} cm and {drop.offset * 100:.1f} cm off centre"
            flight.note("dock", words)
            flight.enter(Phase.DOCKED, "Docked")
        case _Fall.UNKNOWN:
            # Restarting a vehicle that may be aboard is the worse mistake.
            passive.demand.motors = Motors.OFF
            raise GiveUp("the capture could not be confirmed, with the passive vehicle neither seen nor heard")
        case _Fall.MISSED:
            active.demand.load = Load.OWN
            passive.start_flying(passive.position, away_speed(flight))
            raise GiveUp("the passive vehicle missed the platform and was restarted")
        case _Fall.NEVER_FELL:
            passive.demand.motors, active.demand.load = Motors.FLY, Load.OWN
            raise TryAgain("the passive vehicle did not stop its motors")


def undock(flight: Flight) -> Script:
    active = flight.active
    flight.enter(Phase.UNDOCK, "Returning to where they docked")
    x, y, _ = goal = _drop_position(flight)
    active.guide.go((x, y, climb.height_below(flight, goal)), flight.config.mission.speed)
    yield from flight.until(active.arrived)
    yield from _arm_aboard(flight)
    with flight.step.gripped(Grip.COMMITTED):
        yield from _lift_off(flight, _drop_position(flight))
    flight.note("dock", "undocked")
    yield from flight.until(lambda: active.arrived(_PARTED))
    flight.progress.cycles_done += 1
    flight.doing = "Undocked"


def _drop_position(flight: Flight) -> Vec3:
    """Where the passive vehicle stopped its motors. On the move, that point travels round the circle."""
    return flight.progress.drop_position or flight.passive.guide.goal


def undock_obstacle(flight: Flight) -> str | None:
    passive = flight.passive
    telemetry = passive.report.telemetry
    if not passive.seen or passive.body.trouble:
        return "the passive vehicle has no usable pose"
    if telemetry is None or not passive.heard:
        return "the passive vehicle is not heard"
    if math.dist(telemetry.position, passive.position) > _CAUGHT_UP:
        return "the passive vehicle's estimate has not caught up with mocap"
    mocap = flight.by_mocap()
    if passive.system.wander and mocap and math.hypot(*mocap.velocity) > _RECOVERED_SPEED:
        return "the passive vehicle's estimate has not yet recovered from the landing"
    return flight.hold_cause


def _arm_aboard(flight: Flight) -> Script:
    """Arms the passive vehicle on the platform, and returns on a tick in which it can fly and nothing forbids that.

    It may have to be armed more than once, since the firmware disarms a vehicle that waits for long.
    """
    flight.doing = "Arming the passive vehicle"
    yield from _await_clear_undock(flight)
    while True:
        yield from arm(flight, flight.passive)
        yield from _await_clear_undock(flight)
        if flight.passive.shows(Supervisor.CAN_FLY):
            return


def _await_clear_undock(flight: Flight) -> Script:
    if not (yield from flight.until(lambda: undock_obstacle(flight) is None, _UNDOCK_WAIT)):
        raise GiveUp(f"cannot undock: {undock_obstacle(flight)}")


def _lift_off(flight: Flight, goal: Vec3) -> Script:
    """Ends with the two apart, or gives up with the passive vehicle aboard and its motors off."""
    active, passive = flight.pilots
    flight.doing = "Undocking"
    # Where each vehicle's position has an error of its own, the passive one rises from where it takes itself to be.
    wander, mocap = passive.system.wander, flight.by_mocap()
    if wander and mocap:
        flight.progress.seated_gap = flight.gap(mocap.position)
    passive.start_flying(
        add(passive.position, (0.0, 0.0, _RISE_IN_WANDERS * wander)) if wander else goal, away_speed(flight)
    )
    parted = yield from flight.until(lambda: passive.driven or _has_lifted(flight), _LIFT_OFF_TIME)
    if parted:
        # Only now: with its own mass set and the passive vehicle still aboard, the active one would sink.
        active.demand.load = Load.OWN
        below = climb.height_below(flight, goal) - flight.separation
        active.guide.go_to_height(max(below, active.home[2] + LOWEST_HOVER), away_speed(flight))
        parted = yield from flight.until(lambda: _has_lifted(flight) or _cannot_be_watched(flight), _LIFT_OFF_TIME)
    if not parted:
        passive.demand.motors, active.demand.load = Motors.OFF, Load.PAIR
        raise GiveUp("the passive vehicle did not lift off the platform")
    flight.docked = False


def _has_lifted(flight: Flight) -> bool:
    mocap = gate.fresh_mocap(flight)
    return (
        mocap is not None
        and flight.gap(mocap.position)
        > flight.progress.seated_gap + _LIFTED + _LIFTED_IN_WANDERS * flight.config.system.wander
    )


def _cannot_be_watched(flight: Flight) -> bool:
    """Whether a pose is missing, so that a lift-off would not be seen.

    The passive vehicle is then taken to have lifted, since stopping the motors of one that has would drop it.
    """
    return not all(pilot.seen for pilot in flight.pilots)
