"""Where each vehicle is to come down, chosen from where both are now. Heights play no part here."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from config.lab import Arena
from estimation.rotations import Vec3
from missions.flight import Flight
from missions.pilot import Pilot

ESCAPES_APART = 2.4  # m between the spots of two vehicles that land without mocap; each can drift a metre on the way
ESCAPE_MARGIN = 0.5  # m inside the fence that those spots are kept, to leave room for the drift
_ACTIVE_SHARE = 0.35
"""The active vehicle's share of the way that the two must part. It is the lower one, so it sinks at once and has less
time to fly sideways."""
_STACKED = 0.25  # m; nearer than this, the line between the two says little of which way they should part
_ESCAPE_SLACK = 0.3  # m by which an escape may be out of date; it then stays put through a hover
_ROOM_TO_SPARE = 0.15  # m beyond the clearance, so that a wandering hover does not hold up a descent
_ROOM_FOR_DRIFT = 1.0  # m beyond the clearance, from a vehicle that cannot be steered
_DRIFT_SIGMAS = 10  # σ of the positioning system's error that are added to that; a coarse one also leaves a poor tilt
_LOOK_AHEAD = 1.0  # s for which such a vehicle is taken to keep its speed; assumed
_FARTHEST_HOME = 2.0  # m; in an emergency, a longer way home would take too long
_STEPS = (0.3, 0.6, 0.9, 1.3, 1.8)  # m from a vehicle to the spots that are tried; assumed
_BEARINGS = 12  # directions that are tried, which is one every 30°; assumed
_COST_OF_TRAVEL = 0.2  # m of room that a metre of flight must gain; assumed
_LOYALTY = 0.1  # m of room that a new spot must gain over the present one, so that the choice does not flicker
_COST_OF_CLOSING = 2  # m of room that a spot must gain for each metre nearer to the other on the way; assumed


class Path(NamedTuple):
    """A straight line over the floor, with x and y as complex numbers."""

    start: complex
    end: complex

    def distance_to(self, point: complex) -> float:
        way = self.end - self.start
        along = min(max(((point - self.start) / way).real, 0.0), 1.0) if way else 0.0
        return abs(self.start + along * way - point)

    def gap_to(self, other: "Path") -> float:
        """The nearest that two vehicles on these two paths can come, whatever their timing."""
        if self._has_between(other) and other._has_between(self):
            return 0.0
        return min(*map(self.distance_to, other), *map(other.distance_to, self))

    def _has_between(self, other: "Path") -> bool:
        first, second = (((point - self.start) * (self.end - self.start).conjugate()).imag for point in other)
        return first * second < 0


def _flat(point: Vec3 | tuple[float, float]) -> complex:
    return complex(point[0], point[1])


def _on_floor(pilot: Pilot, spot: complex) -> Vec3:
    return (spot.real, spot.imag, pilot.home[2])


def keep_inside(start: float, move: float, low: float, high: float) -> float:
    """Where a move along one axis ends, kept clear of the fence. A vehicle that starts too near is sent no nearer."""
    start_inside = min(max(start, low), high)
    return max(min(low + ESCAPE_MARGIN, start_inside), min(start + move, max(high - ESCAPE_MARGIN, start_inside)))


def _moved(arena: Arena, start: complex, move: complex) -> complex:
    return complex(
        keep_inside(start.real, move.real, arena.min[0], arena.max[0]),
        keep_inside(start.imag, move.imag, arena.min[1], arena.max[1]),
    )


def escape(pilot: Pilot) -> Vec3:
    """The vehicle's escape: the spot where it lands if it loses mocap or the ground station."""
    plan = pilot.demand.plan
    return _on_floor(pilot, _flat(pilot.demand.escape_xy or (plan.escape_xy if plan else pilot.home)))


def update_escapes(flight: Flight) -> None:
    """Moves the escapes so that they lead apart, wherever the vehicles are.

    They stay put once either vehicle is lost.
    """
    if not all(pilot.seen and pilot.heard and not pilot.descending_alone for pilot in flight.present):
        return
    wanted = [_flat(flight.present[0].position)] if flight.alone else _escapes_of_two(flight)
    pairs = list(zip(flight.present, wanted, strict=True))
    if any(abs(spot - _flat(escape(pilot))) > _ESCAPE_SLACK for pilot, spot in pairs):
        for pilot, spot in pairs:
            pilot.demand.escape_xy = (spot.real, spot.imag)


def _escapes_of_two(flight: Flight) -> list[complex]:
    arena, (active, passive) = flight.config.arena, (_flat(pilot.position) for pilot in flight.pilots)
    apart = abs(passive - active)
    rest = max(ESCAPES_APART - apart, 0.0)

    def along(way: complex) -> list[complex]:
        move = way / (abs(way) or 1.0) * rest
        return [_moved(arena, active, -_ACTIVE_SHARE * move), _moved(arena, passive, (1 - _ACTIVE_SHARE) * move)]

    if apart > _STACKED:
        return along(passive - active)
    # Stacked, they may part any way: as before if the fence allows, and otherwise the way that has most room.
    before = _flat(escape(flight.passive)) - _flat(escape(flight.active)) or 1.0
    choices = [along(before * turn) for turn in _bearings()]
    # The first choice is the present direction, which is kept unless another is clearly better.
    return max(choices, key=lambda two: abs(two[1] - two[0]) + (_ESCAPE_SLACK if two is choices[0] else 0.0))


def _bearings() -> Iterator[complex]:
    return (complex(math.cos(k * math.tau / _BEARINGS), math.sin(k * math.tau / _BEARINGS)) for k in range(_BEARINGS))


def is_steered(pilot: Pilot) -> bool:
    """Whether the vehicle flies, and will go where it is told."""
    return pilot.flying and not pilot.beyond_control and not pilot.blind


def path_of(pilot: Pilot) -> Path:
    """The line from where the vehicle is to where it should come down."""
    here, track = _flat(pilot.position), pilot.body.track
    flies_to_its_spot = (pilot.has_app or not pilot.beyond_control) and not pilot.disabled
    if pilot.flying and pilot.descent and flies_to_its_spot:
        return Path(here, _flat(pilot.descent.spot))
    return Path(here, here + _LOOK_AHEAD * _flat(track.velocity) if track and pilot.seen else here)


def obstacle_to(flight: Flight, pilot: Pilot) -> Pilot | None:
    """The other vehicle, unless it is aboard or nowhere to be seen."""
    other = flight.other(pilot)
    return other if not flight.docked and (other in flight.present or other.seen) else None


def way_down_is_clear(flight: Flight, pilot: Pilot) -> bool:
    other = obstacle_to(flight, pilot)
    return other is None or path_of(pilot).gap_to(path_of(other)) > flight.clearance


def may_go_home(flight: Flight, *, in_emergency: bool) -> bool:
    """Whether both can be steered home without crossing each other's way. Home is best, as the floor there is free."""
    if not all(map(is_steered, flight.pilots)):
        return False
    one, other = (Path(_flat(pilot.position), _flat(pilot.home)) for pilot in flight.pilots)
    if in_emergency and max(abs(path.end - path.start) for path in (one, other)) > _FARTHEST_HOME:
        return False
    apart = abs(one.start - other.start)
    # When they are stacked, any way leads apart.
    return apart < _STACKED or one.gap_to(other) > min(apart, flight.clearance) - _ROOM_TO_SPARE


def nearest_free_spot(flight: Flight, pilot: Pilot, so_far: Vec3) -> Vec3:
    """The best spot nearby: inside the fence, clear of the other's path, and reached without passing nearer to it."""
    arena, here, other = flight.config.arena, _flat(pilot.position), obstacle_to(flight, pilot)
    kept = _moved(arena, _flat(so_far), 0j)
    if other is None:
        return _on_floor(pilot, kept)
    theirs = path_of(other)
    # One that came down blind may stand anywhere that it could have drifted to.
    drifts = not is_steered(other) if other.flying else other.has_flown and other.blind
    room_for_drift = _ROOM_FOR_DRIFT + _DRIFT_SIGMAS * flight.config.system.error
    enough = flight.clearance + (room_for_drift if drifts else _ROOM_TO_SPARE)
    room_now = min(abs(here - theirs.start), enough)

    def worth(spot: complex) -> float:
        room_there, room_on_the_way = theirs.distance_to(spot), Path(here, spot).distance_to(theirs.start)
        lost = max(room_now - room_on_the_way, 0.0)
        loyalty = _LOYALTY if spot == kept else 0.0
        return min(room_there, enough) - _COST_OF_CLOSING * lost - _COST_OF_TRAVEL * abs(spot - here) + loyalty

    around = (_moved(arena, here, step * bearing) for step in _STEPS for bearing in _bearings())
    return _on_floor(pilot, max((kept, _moved(arena, here, 0j), *around), key=worth))
