"""Where in the arena a vehicle may be sent."""

from config.lab import Arena
from estimation.rotations import Vec3

FENCE_MARGIN = 0.2
"""No goal is nearer than this to a wall or the ceiling, m. A vehicle strays about half as far from its setpoint."""
LOWEST_HOVER = 0.3
"""Above the floor, m. Any lower, the floor's cushion of air upsets a hover."""


def beyond_fence(arena: Arena, position: Vec3) -> float:
    """Past a wall or the ceiling, m. It is negative inside."""
    (x, y, z), low, high = position, arena.min, arena.max
    return max(low[0] - x, x - high[0], low[1] - y, y - high[1], z - high[2])
