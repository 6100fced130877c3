"""Arming, the hop that proves the wiring, and the climb to the hover height."""

from estimation.records import Motors, Supervisor
from estimation.rotations import at_height
from missions.flight import Flight, GiveUp, Script
from missions.hop import hop
from missions.pilot import Pilot
from missions.snapshot import Phase
from missions.step import Grip

_ARMING_TIME = 3.0  # s in which a vehicle must report that it can fly; assumed
_SPIN_UP_TIME = 0.5  # s, assumed; speed controllers need a moment after arming before they follow the throttle
_AT_HOVER_HEIGHT = 0.1  # m from its goal, at which the take-off is over; assumed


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
    yield from arm(flight, *flight.present)
    yield from flight.until(lambda: not flight.paused)
    flight.enter(Phase.TAKEOFF, "Lifting off, one at a time")
    with flight.step.gripped(Grip.ABORTABLE):
        yield from hop(flight)
    flight.doing = "Climbing to the hover height"
    for pilot in flight.present:
        pilot.guide.go(at_height(pilot.home, flight.hover_z), flight.config.mission.speed)
    yield from flight.until(lambda: all(pilot.arrived(_AT_HOVER_HEIGHT) for pilot in flight.present))
    flight.doing, flight.progress.hovering_since = "Hovering", flight.now
