"""How a vehicle swings, and how unevenly its motors work, from its telemetry."""

import math
from collections import deque

from estimation.records import Telemetry
from estimation.rotations import inverse, multiply, tilt_of

_QUICK = 0.15  # s over which the swing and the throttle are averaged; assumed
_SLOW = 0.5  # s over which the motors' imbalance is averaged; assumed
_LONGEST_STEP = 0.07  # s; across a longer gap a swing is not seen
_SHORTEST_STEP = 0.01  # s; the stock estimator turns its attitude no more often
_NOISE = 0.15  # rad/s RMS, from the steps of a compressed quaternion and the gyro's noise
_STROKE = 0.6  # rad/s, from which a turn one way counts as half of a swing; four times the noise
_STROKE_MEMORY = 2.0  # s for which a reversal is counted; assumed
_NEAR_BUZZ_SIZE = 0.5  # rad/s RMS, from which a quick swing counts as a burst of shaking; assumed
_BUZZ_SIZE = 0.6  # rad/s RMS, from which it counts as a buzz: the rate loop at the edge of its stability; assumed
_BUZZ_FREQUENCY = 35.0  # rad/s, the least frequency of a buzz; no manoeuvre is as quick
_MOST_REVERSALS = 8  # that are remembered; more than any monitor asks for


class SwingMeter:
    """An oscillation detector for roll and pitch.

    It uses the vehicle's own attitude, which follows the gyro and is far smoother than mocap's.
    """

    def __init__(self) -> None:
        self.rate = (0.0, 0.0)
        """The newest roll and pitch rates, rad/s."""
        self.throttle = 0.0
        """The mean command over the last moment."""
        self._rate_squared = self._angle_squared = 0.0
        self._angle = self._effort = self._stroke = 0j
        self._reversals: deque[float] = deque(maxlen=_MOST_REVERSALS)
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
        """The frequency of its quickest swing, rad/s.

        The ratio of rate to angle gives it, unless a slow swing swells the angle. The time between reversals then does.
        """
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
        """Takes the newest telemetry. A sample that it has already had is ignored."""
        before, self._before = self._before, telemetry
        if before is None or not 0 < (dt := telemetry.t - before.t) < _LONGEST_STEP:
            return
        x, y, _, w = multiply(inverse(before.attitude), telemetry.attitude)
        turn, weight = complex(x, y) * math.copysign(2, w), dt / (_QUICK + dt)
        rate = turn / max(dt, _SHORTEST_STEP)
        self.rate, self._angle = (rate.real, rate.imag), (self._angle + turn) * (1 - weight)
        if abs(rate) > _STROKE and (not self._stroke or (rate / self._stroke).real < 0):
            if self._stroke:
                self._reversals.append(telemetry.t)
            self._stroke = rate
        self._rate_squared += (abs(rate) ** 2 - self._rate_squared) * weight
        self._angle_squared += (abs(self._angle) ** 2 - self._angle_squared) * weight
        self.throttle += (telemetry.throttle - self.throttle) * weight
        if self.size > _NEAR_BUZZ_SIZE and self.frequency > _BUZZ_FREQUENCY:
            self.shaken_at = telemetry.t
        if telemetry.motors:
            m1, m2, m3, m4 = telemetry.motors
            self._effort += (complex(m3 + m4 - m1 - m2, m2 + m3 - m1 - m4) / 4 - self._effort) * dt / _SLOW
