"""A path of straight legs: whether it is safe, and how a guide is led along it."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from estimation.rotations import Vec3, add_scaled, sub
from missions.guide import Guide

_CORNER = 0.02  # m by which a corner may be cut; a hover wanders as far
_LOOK_AHEAD = 1.8  # s of flight; a guide brakes for a goal that is nearer, even at the top speed
_POINTS_A_TICK = 2  # points that the aim may advance by, which allows 4 m/s when they are _CORNER apart


def length(points: Sequence[Vec3]) -> float:
    return sum(math.dist(start, end) for start, end in pairwise(points))


def heights_within(start: Vec3, end: Vec3, centre: Vec3, radius: float) -> tuple[float, ...]:
    """Where a leg enters and leaves the upright cylinder about `centre`, as heights over it. Empty if it never does."""
    (x, y, z), (dx, dy, dz) = sub(start, centre), sub(end, start)
    squared_length, towards, outside = dx * dx + dy * dy, -(x * dx + y * dy), x * x + y * y - radius * radius
    if squared_length == 0:
        return (z, z + dz) if outside < 0 else ()
    discriminant = towards * towards - squared_length * outside
    if discriminant <= 0:
        return ()
    enters = max((towards - math.sqrt(discriminant)) / squared_length, 0.0)
    leaves = min((towards + math.sqrt(discriminant)) / squared_length, 1.0)
    return (z + enters * dz, z + leaves * dz) if enters < leaves else ()


def distance_to_leg(point: Vec3, start: Vec3, end: Vec3) -> float:
    leg = sub(end, start)
    along = sum(a * b for a, b in zip(sub(point, start), leg, strict=True)) / (sum(a * a for a in leg) or 1.0)
    return math.dist(point, add_scaled(start, leg, min(max(along, 0.0), 1.0)))


class Follower:
    """A path follower, which aims a guide as far ahead as it can without cutting a corner.

    The vehicle therefore flies through a curve, and stops at a sharp turn.
    """

    def __init__(self, guide: Guide, points: Sequence[Vec3]) -> None:
        self._guide = guide
        self._ahead: deque[Vec3] = deque()
        for point in points[:-1]:
            if not self._ahead or math.dist(point, self._ahead[-1]) >= _CORNER:
                self._ahead.append(point)
        self._ahead.append(points[-1])
        self._aim = self._ahead.popleft()
        self._skipped: list[Vec3] = []
        """The points that the aim has passed, but the guide has not."""

    @property
    def on_last_leg(self) -> bool:
        return not self._ahead

    def lead(self, speed: float) -> None:
        """Moves the aim on, and sends the guide towards it. Call it once a tick."""
        here = self._guide.position
        to_go = math.dist(here, self._aim)
        self._skipped = [point for point in self._skipped if math.dist(point, self._aim) < to_go]
        for _ in range(_POINTS_A_TICK):
            if self.on_last_leg or math.dist(here, self._aim) > _CORNER + _LOOK_AHEAD * speed:
                break
            if any(distance_to_leg(point, here, self._ahead[0]) > _CORNER for point in (self._aim, *self._skipped)):
                break
            self._skipped.append(self._aim)
            self._aim = self._ahead.popleft()
        self._guide.go(self._aim, speed)
