"""The firmware's IMU filter: a second-order Butterworth, on three axes."""

import math

from estimation.rotations import Vec3
from sim.body import STEP


class LowPass:
    def __init__(self, cutoff: float, start: Vec3) -> None:
        warped = math.tan(math.pi * cutoff * STEP)
        divisor = 1 + math.sqrt(2) * warped + warped**2
        gain = warped**2 / divisor
        self._coefficients = gain, 2 * (warped**2 - 1) / divisor, (1 - math.sqrt(2) * warped + warped**2) / divisor
        self._state = tuple(value / (4 * gain) for value in start * 2)

    def step(self, x: float, y: float, z: float) -> Vec3:
        (gain, first, second), (x1, y1, z1, x2, y2, z2) = self._coefficients, self._state
        x, y, z = x - first * x1 - second * x2, y - first * y1 - second * y2, z - first * z1 - second * z2
        self._state = (x, y, z, x1, y1, z1)
        return gain * (x + 2.0 * x1 + x2), gain * (y + 2.0 * y1 + y2), gain * (z + 2.0 * z1 + z2)
