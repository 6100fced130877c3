"""A script's moves, and the safe way back from wherever they leave the vehicles."""

import math
from collections.abc import Sequence
from itertools import pairwise

from estimation.rotations import Vec3, add, at_height, sideways, sub
from missions import paths
from missions.flight import Flight, GiveUp, Script
from missions.pilot import Pilot
from missions.requests import Move
from missions.room import FENCE_MARGIN, LOWEST_HOVER
from missions.snapshot import Phase

MOST_POINTS = 1000  # points in one path; checking that many takes about one tick
_SLOWEST = 0.05  # m/s, as for mission.speed
_FASTEST = 2.0  # m/s, as for mission.speed
_FASTEST_ON_STOCK = 1.0  # m/s; its PID flies no faster, and would be left behind by its setpoint
_LEAST_GAP = 0.3  # m from the legs to the platform; each vehicle strays a third of that when the wake is crossed
_ROUNDING = 1e-6  # m; a vehicle that hovers exactly at a limit may move along it
_AT_THE_END = 0.01  # m from the setpoint to the last point, at which a move is over; assumed
_GAP_SIGMAS = 2  # σ of the positioning system's error that are added to the least gap; assumed
_ARRIVED = 0.1  # m, as for the end of the take-off
_SPARE_TIME = 30.0  # s on top of the time that a way should take, as for a phase
_TIME_PER_POINT = 5.0  # s; stopping at a corner from the top speed and starting again costs less


def mover(flight: Flight, move: Move) -> Pilot:
    return flight.passive if move.vehicle == "passive" else flight.present[0]


def waypoints(flight: Flight, move: Move) -> list[Vec3]:
    origin = mover(flight, move).guide.goal
    return [add(origin, point) if move.relative else point for point in move.points]


def obstacle(flight: Flight, move: Move) -> str | None:
    """Why hovering vehicles may not make this move."""
    if flight.cruising:
        return "the vehicles are cruising (mission.dock_speed), and do so until they land"
    if not 0 < len(move.points) <= MOST_POINTS:
        return f"a path has 1 to {MOST_POINTS} points, and this has {len(move.points)}"
    pilot, points = mover(flight, move), waypoints(flight, move)
    fastest, why = (_FASTEST, "") if pilot.has_app else (_FASTEST_ON_STOCK, " on stock firmware")
    if move.speed is not None and not _SLOWEST <= move.speed <= fastest:
        return f"the speed must be {_SLOWEST:g} to {fastest:g} m/s{why}, and is {move.speed:g}"
    return _wrong_vehicle(flight, move) or _out_of_bounds(flight, pilot, points) or _too_near(flight, pilot, points)


def _wrong_vehicle(flight: Flight, move: Move) -> str | None:
    if move.vehicle == "pair" and not flight.docked:
        return "the vehicles are not docked, so move one at a time"
    if move.vehicle == "passive" and flight.docked:
        return "the passive vehicle is aboard, so move the pair"
    if flight.alone and move.vehicle not in (None, flight.present[0].role):
        return f"the {flight.present[0].role} vehicle flies alone (mission.alone)"
    return None


def _named(point: Vec3) -> str:
    return f"({', '.join(f'{value:.3g}' for value in point)})"


def _out_of_bounds(flight: Flight, pilot: Pilot, points: Sequence[Vec3]) -> str | None:
    """Why a point is too near the fence, floor or ceiling. The arena is a box, so only the points need checking."""
    arena, margin = flight.config.arena, flight.fence_margin
    lowest = min(arena.floor + LOWEST_HOVER + margin - FENCE_MARGIN, pilot.guide.goal[2])
    highest = arena.max[2] - margin - (flight.config.docked_spacing if flight.docked else 0.0)
    limits = [*((arena.min[axis] + margin, arena.max[axis] - margin) for axis in (0, 1)), (lowest, highest)]
    for point in points:
        for axis, value, (low, high) in zip("xyz", point, limits, strict=True):
            if not low - _ROUNDING <= value <= high + _ROUNDING:
                what = "fence" if axis != "z" else "floor" if value < low else "ceiling"
                return f"{_named(point)} is too near the {what}, or past it. Keep {axis} from {low:.2f} to {high:.2f} m"
    return None


def _too_near(flight: Flight, pilot: Pilot, points: Sequence[Vec3]) -> str | None:
    """Why the path comes too near the other vehicle, or None if it does not.

    They may pass side by side, or with the passive one well above. The active one may not pass over the passive one,
    since its wake would bring the smaller vehicle down.
    """
    if flight.docked or flight.alone:
        return None
    other, clearance = flight.other(pilot), flight.clearance
    least = flight.config.docked_spacing + _LEAST_GAP + _GAP_SIGMAS * flight.config.system.error
    stacked = sub(flight.passive.guide.goal, flight.active.guide.goal)
    if sideways(stacked) < clearance and stacked[2] > 0:
        # The mission itself may have left them closer than that.
        least = min(least, stacked[2])
    up, side = (1, "above") if pilot is flight.passive else (-1, "below")
    for start, end in pairwise([pilot.guide.goal, *points]):
        heights = paths.heights_within(start, end, other.guide.goal, clearance)
        if any(up * height < least - _ROUNDING for height in heights):
            return (
                f"the way to {_named(end)} comes too near the {other.role} vehicle at {_named(other.guide.goal)}. "
                f"Stay {clearance:.2f} m to its side, or {least:.2f} m {side} it"
            )
    return None


def fly(flight: Flight, move: Move) -> Script:
    pilot, points = mover(flight, move), waypoints(flight, move)
    speed = move.speed or flight.config.mission.speed
    follower = paths.Follower(pilot.guide, points)
    flight.fly_on(onboard=False)
    doing = f"Moving the {'pair' if flight.docked else f'{pilot.role} vehicle'}"
    # Once either has moved they are no longer stacked, and must approach again.
    flight.enter(Phase.APPROACH if flight.phase is Phase.ALIGN else flight.phase, doing)

    def lead() -> bool:
        # A path may outlast any phase, so it has a deadline of its own.
        flight.step.began = flight.now
        follower.lead(0.0 if flight.hold else speed)
        return follower.on_last_leg and pilot.guide.to_go < _AT_THE_END and pilot.arrived(_ARRIVED)

    limit = _SPARE_TIME + paths.length([pilot.guide.goal, *points]) / speed + _TIME_PER_POINT * len(points)
    if not (yield from flight.until(lead, limit)):
        cause = f": {flight.hold_cause}" if flight.hold else ""
        raise GiveUp(f"a move has taken more than {limit:.0f} s{cause}")
    pilot.guide.go(points[-1], speed)
    flight.doing = "Docked" if flight.docked else "Hovering"


def regain_heights(flight: Flight) -> Script:
    """Returns both vehicles to the mission's heights, at which neither is in the other's way.

    They fly straight up or down, which is safe from wherever a move may end.
    """
    flight.doing = "Returning to their heights"
    yield from _go(flight, [at_height(pilot.guide.goal, z) for pilot, z in _levels(flight)])


def return_home(flight: Flight) -> Script:
    """Brings both vehicles back over their spots before a planned landing, whose own way home is level.

    Any emergency cuts it short.
    """
    flight.enter(Phase.LAND, "Stopping")
    for pilot in flight.pilots:
        pilot.guide.brake()
    yield from _go(flight, [pilot.guide.goal for pilot in flight.pilots])
    yield from regain_heights(flight)
    flight.doing = "Returning to their spots"
    yield from _go(flight, [at_height(pilot.home, z) for pilot, z in _levels(flight)])


def _levels(flight: Flight) -> list[tuple[Pilot, float]]:
    return [(flight.active, flight.hover_z), (flight.passive, flight.upper_z)]


def _go(flight: Flight, goals: Sequence[Vec3]) -> Script:
    if flight.in_emergency:
        return
    speed = flight.config.mission.speed
    for pilot, goal in zip(flight.pilots, goals, strict=True):
        pilot.guide.go(goal, speed)
    limit = _SPARE_TIME + math.dist(flight.config.arena.min, flight.config.arena.max) / speed
    yield from flight.until(lambda: flight.in_emergency or all(one.arrived(_ARRIVED) for one in flight.pilots), limit)
