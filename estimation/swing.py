"""How a vehicle rocks, and how unevenly its motors work, from its telemetry."""

import math

from estimation.records import Telemetry
from estimation.rotations import inverse, multiply

_QUICK, _SLOW = 0.15, 0.5  # s
_LONGEST_STEP = 0.07  # s; across a longer gap a swing is not seen


class SwingMeter:
    """The attitude is the vehicle's own, which follows its gyro and is far smoother than mocap's."""

    def __init__(self) -> None:
        self.rate = (0.0, 0.0)
        """The newest roll and pitch rates, rad/s."""
        self.throttle = 0.0
        """The mean command over the last moment."""
        self._mean_square = 0.0
        self._roll_effort = self._pitch_effort = 0.0
        self._before: Telemetry | None = None

    @property
    def size(self) -> float:
        """The RMS of roll and pitch rate together over the last moment, rad/s."""
        return math.sqrt(self._mean_square)

    @property
    def imbalance(self) -> float:
        """The lasting difference between the motors of one side and the other, as a share of the mean command."""
        return math.hypot(self._roll_effort, self._pitch_effort) / self.throttle if self.throttle else 0.0

    def add(self, telemetry: Telemetry) -> None:
        """Repeats are ignored."""
        before, self._before = self._before, telemetry
        if before is None or not 0 < (dt := telemetry.t - before.t) < _LONGEST_STEP:
            return
        x, y, _, w = multiply(inverse(before.attitude), telemetry.attitude)
        per_second = math.copysign(2 / max(dt, 0.01), w)
        self.rate = p, q = (x * per_second, y * per_second)
        self._mean_square += (p * p + q * q - self._mean_square) * dt / (_QUICK + dt)
        self.throttle += (telemetry.throttle - self.throttle) * dt / (_QUICK + dt)
        if telemetry.motors:
            m1, m2, m3, m4 = telemetry.motors
            self._roll_effort += ((m3 + m4 - m1 - m2) / 4 - self._roll_effort) * dt / _SLOW
            self._pitch_effort += ((m2 + m3 - m1 - m4) / 4 - self._pitch_effort) * dt / _SLOW
