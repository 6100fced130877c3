"""Aligning, climbing, dropping and undocking."""

import math
from collections.abc import Generator
from dataclasses import replace
from enum import Enum, auto

from config.vehicles import GRAVITY
from config.vision import noise_figures
from estimation.records import Load, Motors, Supervisor
from estimation.rotations import Vec3, sideways
from missions import gate
from missions.flight import Flight, GiveUp, Script
from missions.snapshot import Dock, Phase
from missions.takeoff import arm

# The climb aims at this share of the gate's gap: a shorter fall drifts less, and the camera is better close up.
_NEAREST_AIM, _AIM = 0.3, 0.56
_AIM_PER_RANGE_NOISE = 1.0
_DEEPEST_AIM = 0.15  # m inside the gate: a lab that widens it wants a higher drop
_LEAST_AIM = 0.045  # m; the camera is blind from 2.5 cm, and the height wanders by 1 cm
# A biased accelerometer can make the vehicle climb too close every time, so each retry aims wider.
_AIM_PER_RETRY, _WIDEST_AIM = 0.15, 0.86
# The more the two move about, the sooner a leg strikes the platform's edge, or the marker leaves the view.
_GAP_PER_OFFSET, _GAP_PER_OFFSET_ON_VISION = 1.5, 2.0
_HOPELESS_AFTER = 20.0  # s of being too unsteady
_CALM_TIME = 0.035  # s; mocap's velocity is noisy enough to look calm for a frame or two
_SET_DOWN_BY = 0.6  # m, from which PID gives its least thrust
_WITHIN_REACH = 0.02
_CENTRED = 0.04
_CENTRED_PER_GAP = 0.15
_SEATED = 0.025
_SEATED_SPEED = 0.2
_SEATED_TIME = 0.15
_MOCAP_OFFSET = 0.04  # m by which the two rigid bodies' origins may be out together
_FALLEN_PAST = 0.05
_FALLING = 0.02
_CALL_OFF_TIME = 0.3
_CAPTURE_TIME = 1.2
_UNDOCK_WAIT = 3.0
_LIFT_OFF_TIME = 2.0


class TryAgain(Exception):
    """This attempt is over with both vehicles flying; another may be made."""


class _Fall(Enum):
    CAPTURED = auto()
    NEVER_FELL = auto()
    MISSED = auto()
    UNKNOWN = auto()


def switch_to_onboard(flight: Flight) -> Script:
    flight.doing = "Waiting for the marker and the filter"
    yield from flight.until(lambda: flight.settled and not flight.hold)
    flight.fly_on(onboard=True)
    yield from flight.until(lambda: flight.onboard)
    flight.doing = "Centred on vision"


def dock(flight: Flight) -> Script:
    yield from _centre(flight)
    yield from _climb(flight)
    yield from _drop(flight)


def _is_centred(flight: Flight) -> bool:
    seen = gate.view(flight)
    if seen is None or flight.hold:
        return False
    allowed = _CENTRED + _CENTRED_PER_GAP * flight.gap(seen.relative.position)
    return sideways(seen.relative.position) < allowed


def _centre(flight: Flight) -> Script:
    flight.doing = "Centring"
    guide, (x, y, _) = flight.active.guide, flight.passive.guide.goal
    guide.go((x, y, guide.goal[2]), flight.config.mission.speed)
    yield from flight.until(lambda: guide.to_go < 0.02 and _is_centred(flight))


def _height_below(flight: Flight, passive: Vec3, aim: float) -> float:
    """At which the gap is this share of the gate's."""
    return passive[2] - flight.config.docked_spacing - aim * flight.config.mission.drop_gap


def _aim(flight: Flight) -> float:
    """As near as what it flies on can be trusted. Until the seat is measured, mocap's gap may be centimetres out."""
    config = flight.config
    if flight.wants_onboard:
        first = min(_NEAREST_AIM + _AIM_PER_RANGE_NOISE * noise_figures(config.camera.noise).position[2], _AIM)
    else:
        first = _NEAREST_AIM if config.mocap.seat else _AIM
    per_offset = _GAP_PER_OFFSET_ON_VISION if flight.wants_onboard else _GAP_PER_OFFSET
    least = max(_LEAST_AIM, config.mission.drop_gap - _DEEPEST_AIM, per_offset * flight.closing.offset)
    return min(max(first, least / config.mission.drop_gap) + _AIM_PER_RETRY * flight.retries, _WIDEST_AIM)


def _watch_closing(flight: Flight, dt: float) -> None:
    closing, seen, estimate, mocap = flight.closing, gate.view(flight), flight.estimate, gate.fresh_mocap(flight)
    if seen:
        closing.see_offset(seen.relative.position, dt)
    if estimate:
        closing.see_marker(estimate.marker_age, dt)
    if mocap and not flight.hold:
        closing.see_speed(mocap.velocity, dt)
        if estimate:
            closing.compare(estimate.position, estimate.position_sigma[0], mocap.position, dt)


def _climb(flight: Flight) -> Script:
    mission, guide = flight.config.mission, flight.active.guide
    flight.enter(Phase.CLIMB, "Closing the gap")
    within_reach_since, calm_since, then = math.inf, flight.now, flight.now
    flight.vetoed_since = None
    while True:
        _watch_closing(flight, flight.now - then)
        height, then = _height_below(flight, flight.passive.guide.goal, _aim(flight)), flight.now
        centred = _is_centred(flight)
        guide.go_to_height(height, mission.climb_speed if centred or height < guide.position[2] else 0.0)
        if guide.to_go < _WITHIN_REACH:
            within_reach_since = min(within_reach_since, flight.now)
        waited = flight.now - within_reach_since
        flight.doing = "Paused" if not centred else "Choosing the moment" if waited >= 0 else "Closing the gap"
        flight.gate = gate.conditions(flight, max(waited, 0.0))
        unmet = [condition.name for condition in flight.gate if not condition.met]
        if any(name in unmet for name in gate.MOTION):
            calm_since = flight.now
        calm = flight.wants_onboard or flight.now - calm_since > _CALM_TIME
        if waited >= 0 and calm and not unmet and not flight.hold:
            return
        if gate.STEADINESS in unmet and flight.closing.watched > _HOPELESS_AFTER:
            raise GiveUp(
                f"the vehicles move about too much for a safe drop, at {flight.closing.speed:.2f} m/s. "
                "Stop any draught, and run `cfdock tune` and `cfdock calibrate seat`"
            )
        if gate.VETO not in unmet:
            flight.vetoed_since = None
        elif waited >= 0 and flight.vetoed_since is None:
            flight.vetoed_since = flight.now
        yield


def _drop(flight: Flight) -> Script:
    active, passive = flight.pilots
    gap, offset = (condition.value or 0.0 for condition in flight.gate[:2])
    onboard = flight.wants_onboard
    record = Dock(flight.now, False, "vision" if onboard else "mocap", gap, offset, flight.estimate_error)
    flight.docks.append(record)
    flight.committed = True
    flight.drop_position = passive.guide.goal
    if gate.must_be_set_down(flight, gap):
        passive.sink_by = _SET_DOWN_BY
    else:
        passive.demand.motors = Motors.OFF
    active.demand.load = Load.PAIR_ON_CONTACT
    active.guide.brake()
    flight.fly_on(onboard=False)
    flight.enter(Phase.DROP, "Dropping")

    fall = yield from _watch_fall(flight, gap)
    passive.sink_by, passive.demand.motors = 0.0, Motors.OFF
    if fall in (_Fall.CAPTURED, _Fall.UNKNOWN):
        flight.docked, flight.committed = True, False
        if fall is _Fall.UNKNOWN:
            raise GiveUp("the capture could not be confirmed, with the passive vehicle neither seen nor heard")
        active.demand.load = Load.PAIR
        flight.docks[-1] = replace(record, captured=True)
        flight.note("dock", f"captured, from a gap of {gap * 100:.1f} cm and {offset * 100:.1f} cm off centre")
        flight.enter(Phase.DOCKED, "Docked")
        return

    active.demand.load, flight.committed = Load.OWN, False
    if fall is _Fall.MISSED:
        passive.start_flying(passive.position, flight.config.mission.speed)
        raise GiveUp("the passive vehicle missed the platform and was restarted")
    passive.demand.motors = Motors.FLY
    raise TryAgain("the passive vehicle did not stop its motors")


def _watch_fall(flight: Flight, drop_gap: float) -> Generator[None, None, _Fall]:
    """Captured is at rest against the active vehicle, near the platform, with its motors off.

    Near allows for rigid bodies whose origins are centimetres out. Nothing else can hold it up there, so the rest
    need not be judged by place; and a bounce only starts the wait again.
    """
    active, passive = flight.pilots
    began = unseated_at = flight.now
    start_z, released = passive.position[2], False
    while True:
        yield
        released = released or not passive.driven or (passive.seen and passive.position[2] < start_z - _FALLING)
        if released and not active.has_app:
            active.demand.load = Load.PAIR
        mocap = gate.fresh_mocap(flight)
        seen = mocap is not None
        stopped = not passive.flying and (not passive.driven or not passive.heard)
        if mocap:
            gap, offset = flight.gap(mocap.position), sideways(mocap.position)
            if gap < -_FALLEN_PAST - _MOCAP_OFFSET:
                return _Fall.MISSED
            near = abs(gap) < _SEATED + _MOCAP_OFFSET and offset < flight.config.mission.capture_radius + _MOCAP_OFFSET
            at_rest = released and math.hypot(*mocap.velocity) < _SEATED_SPEED
            if not (near and at_rest and stopped):
                unseated_at = flight.now
            elif flight.now - unseated_at > _SEATED_TIME:
                flight.seated_gap = gap
                return _Fall.CAPTURED
        else:
            unseated_at = flight.now
        if released and flight.now - began > gate.set_down_time(drop_gap):
            passive.demand.motors = Motors.OFF
        # Called off early: a stop that is stuck in the radio is then undone by the setpoint right behind it.
        if not released and flight.now - began > _CALL_OFF_TIME and (seen or passive.link_age < gate.FRESH):
            return _Fall.NEVER_FELL
        if flight.now - began > _CAPTURE_TIME:
            return _Fall.MISSED if seen else _judge_unseen(flight)


def _judge_unseen(flight: Flight) -> _Fall:
    """Docking can hide the markers. Then the evidence is weight on its accelerometer, and on the platform."""
    active, passive = flight.pilots
    if not passive.heard:
        return _Fall.UNKNOWN
    sensors, app = passive.report.sensors, active.report.app
    resting = sensors is not None and sensors.accelerometer[2] > 0.7 * GRAVITY
    # One that fell to the floor rests too, but its dead reckoning went down with it.
    aboard = app.carrying if app and flight.config.mission.mass_update else passive.height > active.height / 2
    return _Fall.CAPTURED if resting and aboard else _Fall.UNKNOWN


def undock_obstacle(flight: Flight) -> str | None:
    passive = flight.passive
    telemetry = passive.report.telemetry
    if not passive.seen or passive.body.trouble:
        return "the passive vehicle has no usable pose"
    if telemetry is None or not passive.heard:
        return "the passive vehicle is not heard"
    if math.dist(telemetry.position, passive.position) > 0.05:
        return "the passive vehicle's estimate has not caught up with mocap"
    return flight.hold_cause


def undock(flight: Flight) -> Script:
    active, passive = flight.pilots
    mission = flight.config.mission
    earlier = flight.drop_position or passive.guide.goal
    flight.enter(Phase.UNDOCK, "Returning to where they docked")
    dock_z = _height_below(flight, earlier, _AIM)
    active.guide.go((earlier[0], earlier[1], dock_z), mission.speed)
    yield from flight.until(active.arrived)

    flight.doing = "Arming the passive vehicle"
    yield from _await_clear_undock(flight)
    yield from arm(flight, passive)
    yield from _await_clear_undock(flight)
    if not passive.shows(Supervisor.CAN_FLY):
        yield from arm(flight, passive)

    flight.doing = "Undocking"
    flight.committed = True
    passive.start_flying(earlier, mission.speed)
    started = yield from flight.until(lambda: passive.driven or _has_lifted(flight), _LIFT_OFF_TIME)
    if started:
        # Only now: with its own mass set and the passive vehicle still aboard, the active one would sink.
        active.demand.load = Load.OWN
        lowest = active.home[2] + 0.3
        active.guide.go_to_height(max(dock_z - mission.separation, lowest), mission.speed)
        yield from flight.until(lambda: _has_lifted(flight) or flight.hold, _LIFT_OFF_TIME)
    flight.committed = False
    if not started or (flight.passive.seen and not flight.hold and not _has_lifted(flight)):
        passive.demand.motors, active.demand.load = Motors.OFF, Load.PAIR
        raise GiveUp("the passive vehicle did not lift off the platform")
    flight.docked = False
    flight.note("dock", "undocked")
    yield from flight.until(lambda: active.arrived(0.1))
    flight.cycles_done += 1
    flight.doing = "Undocked"


def _await_clear_undock(flight: Flight) -> Script:
    if not (yield from flight.until(lambda: undock_obstacle(flight) is None, _UNDOCK_WAIT)):
        raise GiveUp(f"cannot undock: {undock_obstacle(flight)}")


def _has_lifted(flight: Flight) -> bool:
    mocap = gate.fresh_mocap(flight)
    return mocap is not None and flight.gap(mocap.position) > flight.seated_gap + 2 * _SEATED
