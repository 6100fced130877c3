"""How a vehicle swings, and how unevenly its motors work, from its telemetry."""

import math
from collections import deque

from estimation.records import Telemetry
from estimation.rotations import inverse, multiply, tilt_of

_QUICK, _SLOW = 0.15, 0.5  # s
_LONGEST_STEP = 0.07  # s; across a longer gap a swing is not seen
_SHORTEST_STEP = 0.01  # s; the stock estimator turns its attitude no more often
_NOISE = 0.15  # rad/s RMS, from the steps of a compressed quaternion and the gyro's noise
_STROKE, _STROKE_MEMORY = 0.6, 2.0  # rad/s, s: a turn one way that counts as half of a swing, and for how long
# A buzz is the rate loop at the edge of its stability, rad/s RMS and rad/s. No manoeuvre is as quick.
_NEAR_BUZZ_SIZE, _BUZZ_SIZE, _BUZZ_FREQUENCY = 0.5, 0.6, 35.0


class SwingMeter:
    """The attitude is the vehicle's own, which follows its gyro and is far smoother than mocap's."""

    def __init__(self) -> None:
        self.rate = (0.0, 0.0)
        """The newest roll and pitch rates, rad/s."""
        self.throttle = 0.0
        """The mean command over the last moment."""
        self._rate_squared = self._angle_squared = 0.0
        self._angle = self._effort = self._stroke = 0j
        self._reversals: deque[float] = deque(maxlen=8)
        self.shaken_at = -math.inf
        """When it last came near to a buzz. A loop at the edge of its stability does so in bursts."""
        self._before: Telemetry | None = None

    @property
    def size(self) -> float:
        """The RMS of roll and pitch rate together over the last moment, rad/s."""
        return math.sqrt(self._rate_squared)

    @property
    def angle(self) -> float:
        """The RMS of the tilt about its mean, rad."""
        return math.sqrt(self._angle_squared)

    @property
    def frequency(self) -> float:
        """Of the quickest swing that it has, rad/s. A slow one beside it hides in the angle, but not in the strokes."""
        by_angle = math.sqrt(max(self._rate_squared - _NOISE**2, 0.0) / max(self._angle_squared, 1e-9))
        if len(self._reversals) < 3 or self._before is None:
            return by_angle
        return max(by_angle, math.tau / (self._before.t - self._reversals[-3]))

    @property
    def reversals(self) -> int:
        """How often of late a brisk turn has followed one the other way. Tipping over and recovering gives one."""
        now = self._before.t if self._before else 0.0
        return sum(now - t < _STROKE_MEMORY for t in self._reversals)

    @property
    def buzzing(self) -> bool:
        return self.size > _BUZZ_SIZE and self.frequency > _BUZZ_FREQUENCY

    @property
    def imbalance(self) -> float:
        """The lasting difference between the motors of one side and their mean, as a share of that mean."""
        return abs(self._effort) / self.throttle if self.throttle else 0.0

    def tilt_after_falling(self, time: float, motor_lag: float) -> float:
        """How far it may have tipped, this long after its motors are stopped.

        It keeps its rate, and gains what the motors' unequal thrusts add as they run down. In a quick swing that is
        most of it, and its phase cannot be timed over a radio.
        """
        tilt = tilt_of(self._before.attitude) if self._before else 0.0
        rate = math.sqrt(max(max(self.size, math.hypot(*self.rate)) ** 2 - _NOISE**2, 0.0))
        return tilt + time * rate * math.hypot(1.0, self.frequency * motor_lag)

    def add(self, telemetry: Telemetry) -> None:
        """Repeats are ignored."""
        before, self._before = self._before, telemetry
        if before is None or not 0 < (dt := telemetry.t - before.t) < _LONGEST_STEP:
            return
        x, y, _, w = multiply(inverse(before.attitude), telemetry.attitude)
        turn, weight = complex(x, y) * math.copysign(2, w), dt / (_QUICK + dt)
        rate = turn / max(dt, _SHORTEST_STEP)
        self.rate, self._angle = (rate.real, rate.imag), (self._angle + turn) * (1 - weight)
        if abs(rate) > _STROKE and (not self._stroke or (rate / self._stroke).real < 0):
            self._reversals.extend([telemetry.t] * bool(self._stroke))
            self._stroke = rate
        self._rate_squared += (abs(rate) ** 2 - self._rate_squared) * weight
        self._angle_squared += (abs(self._angle) ** 2 - self._angle_squared) * weight
        self.throttle += (telemetry.throttle - self.throttle) * weight
        if self.size > _NEAR_BUZZ_SIZE and self.frequency > _BUZZ_FREQUENCY:
            self.shaken_at = telemetry.t
        if telemetry.motors:
            m1, m2, m3, m4 = telemetry.motors
            self._effort += (complex(m3 + m4 - m1 - m2, m2 + m3 - m1 - m4) / 4 - self._effort) * dt / _SLOW
