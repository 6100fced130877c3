"""The approach: stacking the passive vehicle over the active one, and backing off to that position again."""

from estimation.rotations import Vec3, at_height
from missions.cruise import Cruise, in_space
from missions.flight import Flight, Script
from missions.snapshot import Phase

_HEIGHT_SLACK = 0.1  # m short of the full separation at which the passive vehicle may start across; assumed
_STACKED_WITHIN = 0.03  # m from its goal over the active vehicle; assumed, and the centring does the rest
_HEADINGS_MATCHED = 0.02  # rad that a setpoint has left to turn; about 1°, far inside the gate's limit
_AT_THE_START = 0.1  # m from each vehicle's starting point on the circle; as for the end of the take-off

_LEAST_AWAY_SPEED = 0.4  # m/s; it opens a safe gap within a second


def away_speed(flight: Flight) -> float:
    """The speed for getting away from the other vehicle, which a slow `mission.speed` must not hold up."""
    return max(flight.config.mission.speed, _LEAST_AWAY_SPEED)


def approach(flight: Flight) -> Script:
    active, passive = flight.pilots
    speed = flight.config.mission.speed
    flight.fly_on(onboard=False)
    flight.enter(Phase.APPROACH, "The passive vehicle gains height and turns")
    passive.guide.go_to_height(flight.upper_z, speed)
    # Carried with its motors off, an estimator that gets no attitude drifts to the heading that it started with.
    turner, model = (passive, active) if passive.gets_attitudes else (active, passive)
    turner.guide.goal_yaw = model.guide.goal_yaw
    active.guide.go(at_height(_meeting_place(flight), flight.hover_z), speed)
    least = flight.separation - _HEIGHT_SLACK
    yield from flight.until(lambda: passive.position[2] - active.position[2] > least and not flight.hold)
    if flight.config.mission.dock_speed and flight.config.mission.plan == "dock" and not flight.cruise:
        yield from _meet_on_the_move(flight)
    flight.doing = "The passive vehicle moves over the active one"
    passive.guide.go(at_height(_meeting_place(flight), flight.upper_z), speed)
    yield from flight.until(
        lambda: passive.arrived(_STACKED_WITHIN) and active.arrived() and turner.guide.to_turn < _HEADINGS_MATCHED
    )
    flight.enter(Phase.ALIGN, "Stacked")


def _meeting_place(flight: Flight) -> Vec3:
    return in_space(flight.cruise.active.position) if flight.cruise else flight.active.home


def _meet_on_the_move(flight: Flight) -> Script:
    active, passive = flight.pilots
    cruise, speed = Cruise(flight.config, active.home), flight.config.mission.speed
    flight.doing = "Going to the circle"
    active.guide.go(in_space(cruise.active.position, flight.hover_z), speed)
    passive.guide.go(in_space(cruise.passive.position, flight.upper_z), speed)
    yield from flight.until(
        lambda: active.arrived(_AT_THE_START) and passive.arrived(_AT_THE_START) and not flight.hold
    )
    flight.cruise, flight.doing = cruise, "Meeting on the move"
    yield from flight.until(lambda: cruise.have_met)


def back_off(flight: Flight) -> Script:
    """Returns to the first separation without the camera, and waits for the trouble to pass."""
    flight.fly_on(onboard=False)
    flight.enter(Phase.APPROACH, "Backing off")
    flight.active.guide.go(at_height(_meeting_place(flight), flight.hover_z), away_speed(flight))
    yield from flight.until(flight.active.arrived)
    yield from approach(flight)
