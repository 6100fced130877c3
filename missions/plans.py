"""Where each vehicle starts, and where it goes if the ground falls silent."""

import math

from estimation.records import FlightPlan
from estimation.rotations import ZERO, sideways, sub, wrap
from missions.flight import Flight
from missions.guide import Guide
from missions.spots import ESCAPES_APART, keep_inside

_MOVED = 0.01  # m from its home, beyond which a standing vehicle needs a new plan; well above mocap's noise
_MOVED_IN_WANDERS = 3  # times the position's wander, added so that noise does not pass for a move
_TURNED = 0.05  # rad from its planned heading, likewise; about 3°, assumed


def make_plans(flight: Flight) -> None:
    """Takes where the vehicles stand as their homes, and gives them escapes that lead apart."""
    arena = flight.config.arena
    for pilot in flight.present:
        track = pilot.body.track
        if track is None or pilot.attitude is None:
            return
        away = ZERO if flight.alone else sub(track.position, flight.other(pilot).position)
        apart = max(sideways(away), 1e-6)
        push = max(ESCAPES_APART - apart, 0.0) / 2 / apart
        x, y = (
            keep_inside(track.position[axis], away[axis] * push, arena.min[axis], arena.max[axis]) for axis in (0, 1)
        )
        pilot.home, yaw = track.position, pilot.heading
        pilot.guide = Guide(pilot.home, yaw)
        pilot.demand.plan = FlightPlan(pilot.home, yaw, (x, y))


def need_new_plans(flight: Flight) -> bool:
    """Whether a vehicle has no plan, or has been moved since it got one.

    The answer is no while a plan is still being sent, or a vehicle that is carried about would queue many.
    """
    if any(pilot.demand.plan is None for pilot in flight.present):
        return True
    return all(pilot.prepared for pilot in flight.present) and any(
        math.dist(pilot.position, pilot.home) > _MOVED + _MOVED_IN_WANDERS * pilot.system.wander
        or abs(wrap(pilot.heading - pilot.guide.yaw)) > _TURNED
        for pilot in flight.present
    )
