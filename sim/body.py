"""A rigid body with six degrees of freedom."""

import math

from config.vehicles import GRAVITY
from estimation.rotations import ZERO, Quat, Vec3, scale

_MOST_SPIN = 100.0  # rad/s; three times the gyro's range
STEP = 0.002  # s; the firmware's controllers run at 500 Hz


class Body:
    __slots__ = ("attitude", "inertia", "mass", "position", "rate", "velocity")

    def __init__(self, mass: float, inertia: Vec3, position: Vec3, attitude: Quat) -> None:
        self.mass = mass
        self.inertia = inertia
        self.position = position
        self.attitude = attitude
        self.velocity = ZERO
        self.rate = ZERO

    def limit_spin(self) -> None:
        """A small vehicle that tumbles would outrun the integration, and its rate then grow without bound."""
        if (spin := math.hypot(*self.rate)) > _MOST_SPIN:
            self.rate = scale(self.rate, _MOST_SPIN / spin)

    def step(self, thrust: float, torque: Vec3, force: Vec3) -> None:
        """Thrust is along body z, torque in the body frame, and force in the world frame."""
        x, y, z, w = self.attitude
        gain = STEP / self.mass
        vx, vy, vz = self.velocity
        vx += gain * (force[0] + thrust * 2.0 * (x * z + w * y))
        vy += gain * (force[1] + thrust * 2.0 * (y * z - w * x))
        vz += gain * (force[2] + thrust * (1.0 - 2.0 * (x * x + y * y))) - GRAVITY * STEP
        px, py, pz = self.position
        self.velocity = (vx, vy, vz)
        self.position = (px + vx * STEP, py + vy * STEP, pz + vz * STEP)

        (p, q, r), (jx, jy, jz) = self.rate, self.inertia
        self.rate = p, q, r = (
            p + STEP * (torque[0] - (jz - jy) * q * r) / jx,
            q + STEP * (torque[1] - (jx - jz) * r * p) / jy,
            r + STEP * (torque[2] - (jy - jx) * p * q) / jz,
        )
        half = STEP * 0.5
        x, y, z, w = (
            x + half * (w * p + y * r - z * q),
            y + half * (w * q + z * p - x * r),
            z + half * (w * r + x * q - y * p),
            w - half * (x * p + y * q + z * r),
        )
        shrink = (x * x + y * y + z * z + w * w) ** -0.5
        self.attitude = (x * shrink, y * shrink, z * shrink, w * shrink)
