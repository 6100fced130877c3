"""A landing for when the landing's own code has failed. It reads no sensor, so as little as possible can go wrong."""

import math

from estimation.records import Demand, Motors, Setpoint
from estimation.rotations import ZERO
from missions.descent import RULES, Rung

_SIDEWAYS_SPEED = RULES[Rung.DESCENDING].sideways_speed  # m/s, as in an ordinary descent
_SINKING_SPEED = RULES[Rung.DESCENDING].sinking_speed  # m/s, likewise
_PARTING_TIME = 1.5  # s for which a vehicle with far to go holds its height; the upper of two always has far to go
_FAR = 1.0  # m to its escape, beyond which it counts as having far to go; assumed
_DEPTH = 0.4  # m under the floor, by when a lagging vehicle has surely touched it


class LastResort:
    """An open-loop landing: it slides a setpoint to the escape and through the floor, and then stops the motors."""

    def __init__(self, demand: Demand, floor_z: float) -> None:
        self._demand, self._floor_z = demand, floor_z
        self._time = 0.0

    def step(self, dt: float) -> bool:
        """Moves the setpoint on by one tick. Returns False once the motors are off."""
        demand, setpoint = self._demand, self._demand.setpoint
        demand.anchor = None
        if demand.motors is not Motors.FLY or setpoint is None or setpoint.position[2] < self._floor_z - _DEPTH:
            demand.motors = Motors.KILL if demand.motors is Motors.KILL else Motors.OFF
            return False
        self._time += dt
        x, y, z = setpoint.position
        goal_x, goal_y = demand.escape_xy or (demand.plan.escape_xy if demand.plan else (x, y))
        distance = math.hypot(goal_x - x, goal_y - y)
        rate = _SIDEWAYS_SPEED / max(distance, _SIDEWAYS_SPEED)
        vx, vy = (goal_x - x) * rate, (goal_y - y) * rate
        vz = 0.0 if self._time < _PARTING_TIME and distance > _FAR else -_SINKING_SPEED
        demand.setpoint = Setpoint((x + vx * dt, y + vy * dt, z + vz * dt), (vx, vy, vz), ZERO, setpoint.yaw, 0.0)
        return True
