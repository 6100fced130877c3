"""Arming, the hop that proves the wiring, and the climb to the hover height."""

from estimation.records import Motors, Supervisor
from estimation.rotations import add, add_scaled, at_height, sideways, sub
from missions.flight import Flight, GiveUp, Script
from missions.pilot import Pilot
from missions.snapshot import Phase

_ARMING_TIME = 3.0
# Speed controllers need a moment after arming before they follow the throttle.
_SPIN_UP_TIME = 0.5
_HOP_HEIGHT, _HOP_SPEED = 0.06, 0.25
_HOP_TIME = 5.0
_HOP_STRAY = 0.12
_HOP_DOUBT, _DOUBT_TIME = 0.05, 4.0
_LIFTED = 0.025


def arm(flight: Flight, *pilots: Pilot) -> Script:
    for pilot in pilots:
        pilot.demand.motors = Motors.IDLE

    def unready() -> list[str]:
        return [pilot.role for pilot in pilots if not (pilot.heard and pilot.shows(Supervisor.CAN_FLY))]

    if not (yield from flight.until(lambda: not unready(), _ARMING_TIME)):
        raise GiveUp(f"the {' and the '.join(unready())} vehicle did not arm. See its console")
    yield from flight.pause(_SPIN_UP_TIME)


def take_off(flight: Flight) -> Script:
    flight.doing = "Arming"
    yield from arm(flight, *flight.pilots)
    flight.enter(Phase.TAKEOFF, "Lifting off, one at a time")
    yield from _hop(flight)
    flight.doing = "Climbing to the hover height"
    for pilot in flight.pilots:
        pilot.guide.go(at_height(pilot.home, flight.hover_z), flight.config.mission.speed)
    yield from flight.until(lambda: all(pilot.arrived(0.1) for pilot in flight.pilots))
    flight.doing = "Hovering"


def _hop(flight: Flight) -> Script:
    """Each lifts a few centimetres, where swapped bodies or wrong axes show and stopping does no harm."""
    for pilot, other in (flight.pilots[::-1], flight.pilots):
        pilot.start_flying(add(pilot.home, (0.0, 0.0, _HOP_HEIGHT)), _HOP_SPEED)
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
