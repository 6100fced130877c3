"""Where each vehicle starts, and where it goes if the ground falls silent."""

import math

from estimation.records import FlightPlan
from estimation.rotations import ZERO, sideways, sub, wrap
from missions.flight import Flight
from missions.guide import Guide
from missions.spots import ESCAPES_APART, keep_inside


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
    """Not while a plan is on its way, or a carried vehicle would queue many."""
    if any(pilot.demand.plan is None for pilot in flight.present):
        return True
    return all(pilot.prepared for pilot in flight.present) and any(
        math.dist(pilot.position, pilot.home) > 0.01 + 3 * pilot.system.wander
        or abs(wrap(pilot.heading - pilot.guide.yaw)) > 0.05
        for pilot in flight.present
    )
