"""How late motion capture is. It gives no timestamps, so its turning is matched against the vehicle's gyro."""

import math
from collections import deque
from typing import NamedTuple

from estimation.rotations import Quat, Vec3, inverse, multiply

STEP = 0.02
_BINS = 11
_MEMORY = 160
"""Gyro samples: eight seconds."""
_LEAST_SAMPLES = 40
_SIGNIFICANCE = 2.5
_LONGEST_BASELINE = 0.07
# A faster turn is a flip or a knock, and would outweigh all else.
_MOST_RATE = 3.0


class Lag(NamedTuple):
    likeliest: float
    certain: bool
    """That there is any lag at all."""


class PoseLag:
    """Keeps the correlation of the two turn rates at each lag from 0 to 0.2 s."""

    def __init__(self) -> None:
        self._attitudes: deque[tuple[float, Quat]] = deque([(-math.inf, (0.0, 0.0, 0.0, 1.0))] * 2, maxlen=2)
        self._gyros: deque[tuple[float, Vec3]] = deque([(-math.inf, (0.0, 0.0, 0.0))], maxlen=6)
        self._correlation = [0.0] * _BINS
        self._samples = [0] * _BINS
        self._gyro_power = self._pose_power = 0.0

    def feel(self, t: float, gyro: Vec3) -> None:
        """The newest gyro sample; repeats are ignored."""
        if t > self._gyros[-1][0] and (size := math.hypot(*gyro)) < _MOST_RATE:
            self._gyros.append((t, gyro))
            self._gyro_power += (size * size - self._gyro_power) / min(self._samples[0] + 1, _MEMORY)

    def see(self, t: float, attitude: Quat) -> None:
        """The newest attitude by mocap, with its time of arrival."""
        if t - self._attitudes[-1][0] < 0.85 * STEP:
            return
        then, before = self._attitudes[0]
        self._attitudes.append((t, attitude))
        if t - then > _LONGEST_BASELINE:
            return
        x, y, z, w = multiply(inverse(before), attitude)
        gain = math.copysign(2 / (t - then), w)
        x, y, z, middle = x * gain, y * gain, z * gain, (t + then) / 2
        if (power := x * x + y * y + z * z) > _MOST_RATE**2:
            return
        correlation, samples = self._correlation, self._samples
        self._pose_power += (power - self._pose_power) / min(2.5 * samples[0] + 1, 2.5 * _MEMORY)
        for felt_at, (p, q, r) in self._gyros:
            if -STEP / 2 < middle - felt_at < (_BINS - 0.5) * STEP:
                index = round((middle - felt_at) / STEP)
                samples[index] = count = min(samples[index] + 1, _MEMORY)
                correlation[index] += (x * p + y * q + z * r - correlation[index]) / count

    def lag(self) -> Lag | None:
        """None while the vehicle has turned too little to tell."""
        count, raw = min(self._samples), self._correlation
        if count < _LEAST_SAMPLES:
            return None
        padded = [raw[0], *raw, raw[-1]]
        smooth = [(before + 2 * at + after) / 4 for before, at, after in zip(padded, raw, padded[2:], strict=False)]
        best = max(smooth)
        relief = best - min(smooth)
        # What the two do not share is noise, and gives the chance difference between any two lags.
        gyro_noise, pose_noise = max(self._gyro_power - best, 0.0), max(self._pose_power - best, 0.0)
        chance = math.sqrt((gyro_noise * pose_noise + relief * (gyro_noise + pose_noise)) / (3 * count))
        if relief < _SIGNIFICANCE * chance:
            return None
        return Lag(smooth.index(best) * STEP, best - smooth[0] > _SIGNIFICANCE * chance)
