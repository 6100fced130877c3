"""The circle that the vehicles fly when they dock on the move, and the fastest that an arena allows."""

import math

from config.lab import Arena

_ROOM = 0.5
"""m from the circle to the nearest wall, at a standstill. A vehicle that lands by itself aims no nearer than this."""
_BRAKING = 1.5
"""m/s² with which a landing stops a vehicle. The way that it then needs is kept free too."""
_MOST_TURNING = 1.2
"""m/s² towards the centre, which is 7° of tilt. With more, too little is left to answer a gust."""
_WIDEST = 4.0
"""m. A wider circle is hardly steadier, and takes long to reach."""


def radius(arena: Arena, speed: float, error: float = 0.0) -> float:
    """`error` is σ of the positioning system, m."""
    return min(_half_width(arena, error) - speed**2 / (2 * _BRAKING), _WIDEST)


def top_speed(arena: Arena, error: float = 0.0) -> float:
    """Rounded down to the centimetre a second, so that it can be written as it is said."""
    squared = min(
        max(_half_width(arena, error), 0.0) / (1 / _MOST_TURNING + 1 / (2 * _BRAKING)), _MOST_TURNING * _WIDEST
    )
    return math.floor(100 * math.sqrt(squared)) / 100


def _half_width(arena: Arena, error: float) -> float:
    return min(arena.max[axis] - arena.min[axis] for axis in (0, 1)) / 2 - _ROOM - 3 * error
