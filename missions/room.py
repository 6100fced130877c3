"""Where in the arena a vehicle may be sent."""

FENCE_MARGIN = 0.2
"""No goal is nearer than this to a wall or the ceiling, m. A vehicle strays about half as far from its setpoint."""
LOWEST_HOVER = 0.3
"""Above the floor, m. Any lower, the floor's cushion of air upsets a hover."""
