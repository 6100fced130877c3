"""A trajectory generator: a vehicle's moving setpoint."""

import math

from estimation.records import Setpoint
from estimation.rotations import ZERO, Vec3, add, add_scaled, at_height, scale, sub, wrap

_POSITION_RATE = 5 / 3
"""1/s. The three rates, from position to velocity to acceleration, put three poles at 5 rad/s, so the setpoint arrives
without overshoot."""
_VELOCITY_RATE = 5.0  # 1/s; see _POSITION_RATE
_ACCELERATION_RATE = 15.0  # 1/s; see _POSITION_RATE
_MOST_ACCELERATION = 1.0  # m/s², which is a lean of about 6°; assumed
_BRAKING = 0.6  # m/s² that it plans to brake at; under the most, so that it can keep to that plan
_MOST_YAW_RATE = 1.0  # rad/s; assumed
_MOST_YAW_ACCELERATION = 1.5  # rad/s²; assumed, and gentle because a quadrotor has little torque in yaw
_HEADING_RATE = 2.0  # 1/s; with the next, it puts two poles at 4 rad/s, so the heading does not overshoot
_TURNING_RATE = 8.0  # 1/s; see _HEADING_RATE


class Guide:
    """A jerk-limited trajectory generator, which moves one vehicle's setpoint towards a goal.

    It keeps within limits on speed, acceleration and jerk, so the goal may change at any moment.
    """

    def __init__(self, position: Vec3, yaw: float) -> None:
        self.goal = self.position = position
        self.goal_yaw = self.yaw = yaw
        self.velocity = self.acceleration = ZERO
        self.yaw_rate = 0.0
        self.speed = 0.0
        self.paused = False
        """While this is set, the setpoint comes to rest where it is, and the goal is kept for later."""
        self.carried_at = self._carried_turning = ZERO
        """The velocity, and then the acceleration, of the frame that it steers in. Its goal moves with that frame."""
        self._driven: tuple[Vec3, float] | None = None

    @property
    def to_go(self) -> float:
        return math.dist(self.goal, self.position)

    @property
    def to_turn(self) -> float:
        return abs(wrap(self.goal_yaw - self.yaw))

    def go(self, goal: Vec3, speed: float) -> None:
        self.goal, self.speed, self._driven = goal, speed, None

    def drive(self, velocity: Vec3, most_acceleration: float) -> None:
        """Follows a velocity in place of a goal, until the next `go`."""
        self.goal, self.goal_yaw, self._driven = self.position, self.yaw, (velocity, most_acceleration)

    def keep_near(self, position: Vec3, leash: float) -> None:
        """Pulls the setpoint in until it is at most `leash` metres from `position`."""
        away = sub(self.position, position)
        self.position = add_scaled(position, away, min(leash / max(math.hypot(*away), 1e-9), 1.0))

    def go_to_height(self, z: float, speed: float) -> None:
        self.go(at_height(self.goal, z), speed)

    def brake(self) -> None:
        """Puts the goal where the setpoint can come to rest."""
        self.goal = add_scaled(self.position, self.velocity, 1 / _POSITION_RATE)

    def seat(self, position: Vec3) -> None:
        """Starts again from rest at `position`. The setpoint jumps, so the vehicle must not be following it now."""
        self.position, self.velocity, self.acceleration = position, ZERO, ZERO

    def carry(self, way: Vec3, velocity: Vec3, acceleration: Vec3) -> None:
        """Moves the setpoint and its goal along with a moving frame for one tick, on top of their own motion."""
        self.position, self.goal = add(self.position, way), add(self.goal, way)
        self.carried_at, self._carried_turning = velocity, acceleration

    def set_down(self) -> None:
        """Leaves the moving frame. The setpoint keeps the speed that it had, and brakes by itself."""
        self.velocity, self.acceleration = (
            add(self.velocity, self.carried_at),
            add(self.acceleration, self._carried_turning),
        )
        self.carried_at = self._carried_turning = ZERO

    def _velocity_to_goal(self) -> Vec3:
        error = sub(self.goal, self.position)
        distance = max(math.hypot(*error), 1e-9)
        speed = min(self.speed, _POSITION_RATE * distance, math.sqrt(2 * _BRAKING * distance))
        return ZERO if self.paused else scale(error, speed / distance)

    def step(self, dt: float) -> None:
        velocity, most_acceleration = self._driven or (self._velocity_to_goal(), _MOST_ACCELERATION)
        change = sub(velocity, self.velocity)
        wanted = scale(change, min(_VELOCITY_RATE, most_acceleration / max(math.hypot(*change), 1e-9)))
        self.acceleration = add_scaled(self.acceleration, sub(wanted, self.acceleration), _ACCELERATION_RATE * dt)
        self.velocity = add_scaled(self.velocity, self.acceleration, dt)
        self.position = add_scaled(self.position, self.velocity, dt)

        wanted_rate = 0.0 if self.paused else _HEADING_RATE * wrap(self.goal_yaw - self.yaw)
        rate = max(-_MOST_YAW_RATE, min(_MOST_YAW_RATE, wanted_rate))
        turning = max(-_MOST_YAW_ACCELERATION, min(_MOST_YAW_ACCELERATION, _TURNING_RATE * (rate - self.yaw_rate)))
        self.yaw_rate += turning * dt
        self.yaw = wrap(self.yaw + self.yaw_rate * dt)

    def setpoint(self) -> Setpoint:
        velocity, acceleration = add(self.velocity, self.carried_at), add(self.acceleration, self._carried_turning)
        return Setpoint(self.position, velocity, acceleration, self.yaw, self.yaw_rate)
