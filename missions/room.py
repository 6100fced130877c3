"""Where in the arena a vehicle may be sent."""

FENCE_MARGIN = 0.2  # m from any goal to a wall or the ceiling; a vehicle strays about half as far from its setpoint
LOWEST_HOVER = 0.3  # m above the floor; any lower, ground effect upsets a hover
