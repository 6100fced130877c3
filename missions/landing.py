"""Getting apart and getting down."""

import math
from itertools import zip_longest

from config.vehicles import GRAVITY
from estimation.records import Load, Motors
from estimation.rotations import ZERO, Vec3, at_height, sideways, sub
from missions.flight import Flight, Script
from missions.pilot import Pilot
from missions.snapshot import Phase

_FLARE_HEIGHT = 0.12
_TOUCHDOWN_SPEED = 0.25
_SETTLING_TIME = 2.0
_LOST_VEHICLE_TIME = 7.0


def land(flight: Flight) -> Script:
    """From any state: as one if docked, and otherwise apart in height, then sideways, then down."""
    active, passive = flight.pilots
    flight.fly_on(onboard=False)
    flight.enter(Phase.LAND, "Landing")
    for pilot in flight.pilots:
        pilot.guide.brake()
        pilot.rocking, pilot.sink_by = ZERO, 0.0
        if not pilot.flying:
            pilot.demand.motors = Motors.OFF
    if active.flying and passive.flying:
        yield from _part(flight)
    elif active.flying and not (flight.docked or flight.alone):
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
            pilot.guide.go(at_height(spot, pilot.guide.goal[2]), mission.speed)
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
        active.guide.go(at_height(_escape(active), active.guide.goal[2]), flight.config.mission.speed)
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
