"""Getting up, getting stacked, getting apart and getting down."""

import math
from itertools import zip_longest

from config.vehicles import GRAVITY
from estimation.records import FlightPlan, Load, Motors, Supervisor
from estimation.rotations import Vec3, add, add_scaled, sideways, sub
from missions.flight import Flight, GiveUp, Script
from missions.guide import Guide
from missions.pilot import Pilot
from missions.snapshot import Phase

ARMING_TIME = 3.0
# Speed controllers need a moment after arming before they follow the throttle.
SPIN_UP_TIME = 0.5
_HOP_HEIGHT = 0.06
_HOP_TIME = 5.0
_HOP_STRAY = 0.12
_HOP_DOUBT, _DOUBT_TIME = 0.05, 4.0
_LIFTED = 0.025
_ESCAPE_DISTANCE = 2.4
_ESCAPE_MARGIN = 0.5
_FLARE_HEIGHT = 0.12
_TOUCHDOWN_SPEED = 0.25
_SETTLING_TIME = 2.0
_LOST_VEHICLE_TIME = 7.0


def make_plans(flight: Flight) -> None:
    """Takes where the vehicles stand as their homes, and gives them escapes that lead apart."""
    arena = flight.config.arena
    for pilot, other in (flight.pilots, flight.pilots[::-1]):
        track = pilot.body.track
        if track is None or pilot.attitude is None:
            return
        away = sub(track.position, other.position)
        apart = max(sideways(away), 1e-6)
        push = max(_ESCAPE_DISTANCE - apart, 0.0) / 2 / apart
        x, y = (
            _keep_inside(track.position[axis], away[axis] * push, arena.min[axis], arena.max[axis]) for axis in (0, 1)
        )
        pilot.home, yaw = track.position, pilot.heading
        pilot.guide = Guide(pilot.home, yaw)
        pilot.demand.plan = FlightPlan(pilot.home, yaw, (x, y))


def _keep_inside(start: float, move: float, low: float, high: float) -> float:
    return max(min(low + _ESCAPE_MARGIN, start), min(start + move, max(high - _ESCAPE_MARGIN, start)))


def _over(spot: Vec3, z: float) -> Vec3:
    return (spot[0], spot[1], z)


def arm(flight: Flight, *pilots: Pilot) -> Script:
    for pilot in pilots:
        pilot.demand.motors = Motors.IDLE

    def unready() -> list[str]:
        return [pilot.role for pilot in pilots if not (pilot.heard and pilot.shows(Supervisor.CAN_FLY))]

    if not (yield from flight.until(lambda: not unready(), ARMING_TIME)):
        raise GiveUp(f"the {' and the '.join(unready())} vehicle did not arm. See its console")
    yield from flight.pause(SPIN_UP_TIME)


def take_off(flight: Flight) -> Script:
    flight.doing = "Arming"
    yield from arm(flight, *flight.pilots)
    flight.enter(Phase.TAKEOFF, "Lifting off, one at a time")
    yield from _hop(flight)
    flight.doing = "Climbing to the hover height"
    for pilot in flight.pilots:
        pilot.guide.go(_over(pilot.home, flight.hover_z), flight.config.mission.speed)
    yield from flight.until(lambda: all(pilot.arrived(0.1) for pilot in flight.pilots))
    flight.doing = "Hovering"


def _hop(flight: Flight) -> Script:
    """Each lifts a few centimetres, where swapped bodies or wrong axes show and stopping does no harm."""
    for pilot, other in (flight.pilots[::-1], flight.pilots):
        pilot.start_flying(add(pilot.home, (0.0, 0.0, _HOP_HEIGHT)), _TOUCHDOWN_SPEED)
        deadline = flight.now + _HOP_TIME
        while pilot.height < _LIFTED:
            if not other.flying and other.height > _LIFTED / 2:
                _stop_both(flight, "the wrong body moved: active.body and passive.body are swapped in mocap")
            if flight.now > deadline:
                _stop_both(flight, f"the {pilot.role} vehicle did not lift off. Check its propellers and mass")
            _check_for_straying(flight)
            yield
    yield from _watch_for_straying(flight, 1.0)
    # A heading that is only 30° to 60° out gives a spiral that widens slowly, and would be found too high to stop.
    if any(pilot.vehicle.heading is not None or _stray(pilot) > _HOP_DOUBT for pilot in flight.pilots):
        flight.doing = "Checking that both hold their places"
        yield from _watch_for_straying(flight, _DOUBT_TIME)


def _watch_for_straying(flight: Flight, duration: float) -> Script:
    deadline = flight.now + duration
    while flight.now < deadline:
        _check_for_straying(flight)
        yield


def _stray(pilot: Pilot) -> float:
    """How far from its spot it is about to be."""
    track = pilot.body.track
    if not (track and pilot.report.telemetry and pilot.seen):
        return 0.0
    return sideways(add_scaled(sub(pilot.position, pilot.home), track.velocity, 0.15))


def _check_for_straying(flight: Flight) -> None:
    for pilot in flight.pilots:
        if pilot.height < 2 * _HOP_HEIGHT and _stray(pilot) > _HOP_STRAY:
            _stop_both(flight, f"the {pilot.role} vehicle slid away at lift-off. {_cause_of_sliding(pilot)}")


def _cause_of_sliding(pilot: Pilot) -> str:
    if pilot.vehicle.heading is not None:
        return f"Its nose does not point as {pilot.role}.heading says, or an axis is mirrored"
    return "Its rigid body is turned or an axis is mirrored: define the body with the nose along x"


def _stop_both(flight: Flight, reason: str) -> None:
    for pilot in flight.pilots:
        pilot.demand.motors = Motors.OFF
    raise GiveUp(reason)


def approach(flight: Flight) -> Script:
    active, passive = flight.pilots
    speed = flight.config.mission.speed
    flight.fly_on(onboard=False)
    flight.enter(Phase.APPROACH, "The passive vehicle gains height and turns")
    passive.guide.go_to_height(flight.upper_z, speed)
    # Carried with its motors off, an estimator that gets no attitude drifts to the heading that it started with.
    turner, model = (passive, active) if passive.vehicle.heading is None else (active, passive)
    turner.guide.goal_yaw = model.guide.goal_yaw
    active.guide.go(_over(active.home, flight.hover_z), speed)
    least = flight.config.mission.separation - 0.1
    yield from flight.until(lambda: passive.position[2] - active.position[2] > least and not flight.hold)
    flight.doing = "The passive vehicle moves over the active one"
    passive.guide.go(_over(active.home, flight.upper_z), speed)
    yield from flight.until(lambda: passive.arrived(0.03) and active.arrived() and turner.guide.to_turn < 0.02)
    flight.enter(Phase.ALIGN, "Stacked")


def back_off(flight: Flight) -> Script:
    """Returns to the first separation on mocap, and waits for the trouble to pass."""
    flight.fly_on(onboard=False)
    flight.enter(Phase.APPROACH, "Backing off")
    flight.active.guide.go(_over(flight.active.home, flight.hover_z), flight.config.mission.speed)
    yield from flight.until(flight.active.arrived)
    yield from approach(flight)


def land(flight: Flight) -> Script:
    """From any state: as one if docked, and otherwise apart in height, then sideways, then down."""
    active, passive = flight.pilots
    flight.fly_on(onboard=False)
    flight.enter(Phase.LAND, "Landing")
    for pilot in flight.pilots:
        pilot.guide.brake()
        if not pilot.flying:
            pilot.demand.motors = Motors.OFF
    if active.flying and passive.flying:
        yield from _part(flight)
    elif active.flying and not flight.docked:
        yield from _go_clear(flight, active)
    flight.doing = "Landing as a pair" if flight.docked else "Landing"
    for _ in zip_longest(*(_come_down(flight, pilot) for pilot in flight.pilots if pilot.flying)):
        yield
    active.demand.load = Load.OWN


def _part(flight: Flight) -> Script:
    active, passive = flight.pilots
    mission = flight.config.mission
    if all(sideways(sub(pilot.guide.goal, pilot.home)) < 0.1 for pilot in flight.pilots):
        return

    def apart() -> float:
        return sideways(sub(active.position, passive.position))

    def above() -> float:
        return passive.position[2] - active.position[2]

    if above() > 0 or apart() > flight.clearance:
        flight.doing = "Parting in height"
        passive.guide.go_to_height(max(passive.guide.goal[2], flight.upper_z), mission.speed)
        active.guide.go_to_height(min(active.guide.goal[2], flight.hover_z), mission.speed)
        yield from flight.until(lambda: above() > 0.75 * mission.separation or _one_is_lost(flight), 3.0)

    flight.doing = "Parting sideways"
    deadline = flight.now + 5.0 + math.dist(passive.position, passive.home) / mission.speed
    while flight.now < deadline:
        for pilot, other in (flight.pilots, flight.pilots[::-1]):
            _follow_if_lost(pilot)
            spot = _escape(pilot) if _is_lost(flight, other) else pilot.home
            pilot.guide.go(_over(spot, pilot.guide.goal[2]), mission.speed)
        if all(pilot.guide.to_go < 0.05 or pilot.beyond_control for pilot in flight.pilots):
            return
        yield


def _is_lost(flight: Flight, pilot: Pilot) -> bool:
    return pilot.beyond_control or pilot.pose_age > flight.config.safety.outage


def _one_is_lost(flight: Flight) -> bool:
    return any(_is_lost(flight, pilot) for pilot in flight.pilots)


def _escape(pilot: Pilot) -> Vec3:
    return (*pilot.demand.plan.escape_xy, 0.0) if pilot.demand.plan else pilot.home


def _go_clear(flight: Flight, active: Pilot) -> Script:
    """The passive vehicle is down, and perhaps underneath."""
    if sideways(sub(active.position, flight.passive.position)) < flight.clearance:
        active.guide.go(_over(_escape(active), active.guide.goal[2]), flight.config.mission.speed)
        yield from flight.until(active.arrived, 5.0)


def _follow_if_lost(pilot: Pilot) -> None:
    """Keeps the setpoint on a vehicle that is not following it, so that nothing jumps if it comes back."""
    if pilot.beyond_control:
        pilot.guide.seat(pilot.position)


def _come_down(flight: Flight, pilot: Pilot) -> Script:
    floor_z, speed = pilot.home[2], flight.config.mission.speed
    carried = flight.config.passive.mass if flight.docked and pilot is flight.active else 0.0
    hover_share = (pilot.vehicle.mass + carried) * GRAVITY / (4 * pilot.vehicle.max_thrust)
    lost_since = unloaded_since = flight.now
    depth = 0.15
    while not (pilot.disabled or (pilot.report.app and pilot.report.app.landed)):
        _follow_if_lost(pilot)
        telemetry, track = pilot.report.telemetry, pilot.body.track
        if not pilot.beyond_control:
            lost_since = flight.now
        elif flight.now - lost_since > _LOST_VEHICLE_TIME:
            flight.note("alert", "not confirmed to be down", pilot.role)
            if not (pilot.seen and pilot.height < _FLARE_HEIGHT):
                pilot.demand.motors = Motors.UNTOUCHED
                return
            break
        if track and pilot.seen and pilot.height < 0.015 and abs(track.velocity[2]) < 0.3:
            break
        # Unseen, or on something higher than its home: the floor shows as thrust that is no longer needed.
        if not (telemetry and pilot.heard and pilot.vehicle.thrust_share(telemetry.throttle) < 0.55 * hover_share):
            unloaded_since = flight.now
        elif flight.now - unloaded_since > 0.4:
            break
        if pilot.guide.position[2] < floor_z - depth + 0.15:
            depth += 0.1
        flaring = pilot.seen and pilot.guide.position[2] < floor_z + _FLARE_HEIGHT + 0.3 * speed
        pilot.guide.go_to_height(floor_z - depth, _TOUCHDOWN_SPEED if flaring else speed)
        yield
    pilot.demand.motors = Motors.OFF
    yield from flight.until(lambda: not pilot.driven, _SETTLING_TIME)
