"""The accelerometer's bias along the thrust axis, by which a stock estimator drifts in height without poses."""

import math

from config.vehicles import GRAVITY
from estimation.records import Sensors
from estimation.rotations import Quat, tilt_of

_PRIOR = 35  # samples for which the bias counts as having been zero; the noise is six times an ordinary bias
_MEMORY = 600  # samples, which is half a minute
_MOST_SURPRISE = 3.0  # m/s²; more is a fall or a knock
_LONGEST_DRIFT = 10.0  # s; no blind descent lasts longer


class LiftBias:
    """An estimator of the accelerometer's vertical bias, as the running mean of what it reads beyond the expected."""

    def __init__(self) -> None:
        self.value = 0.0
        """The bias, m/s²."""
        self._samples, self._newest = 0, -math.inf

    def add(self, sensors: Sensors, attitude: Quat, climb_acceleration: float) -> None:
        """Takes the newest sample. One that it has already had is ignored."""
        if sensors.t <= self._newest:
            return
        self._newest = sensors.t
        surprise = sensors.accelerometer[2] * math.cos(tilt_of(attitude)) - GRAVITY - climb_acceleration - self.value
        if abs(surprise) < _MOST_SURPRISE:
            self._samples = min(self._samples + 1, _MEMORY)
            self.value += surprise / (self._samples + _PRIOR)

    def drift(self, blind_for: float) -> tuple[float, float]:
        """By how much the vehicle overrates its height and its climb rate after this long without poses."""
        time = min(blind_for, _LONGEST_DRIFT)
        return self.value * time * time / 2, self.value * time
