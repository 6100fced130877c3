"""Matches mocap's turn rates with the gyro's, to find how late it is and whether its rigid body is turned."""

import cmath
import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

from estimation.rotations import IDENTITY, Quat, Vec3, inverse, multiply, scale

STEP = 0.02  # s between the lags that are tried, and so the resolution of the result
_BINS = 11  # lags that are tried, from 0 to 0.2 s
_LAGS = [index * STEP for index in range(_BINS)]
_MEMORY = 160  # gyro samples that are averaged, which is eight seconds of them; assumed
_LEAST_SAMPLES = 40  # gyro samples before a lag is given, which is two seconds; assumed
_SIGNIFICANCE = 3.0  # σ by which one lag must fit better than another to count; assumed
_TURN_SIGNIFICANCE = 4.5  # σ by which a turn must exceed the harmless one; high, since it aborts the flight
_LEAST_SAMPLES_FOR_TURN = 25  # gyro samples before a turn is given; assumed
_HARMLESS_TURN = math.radians(10)  # rad between the rigid body's nose and the vehicle's; assumed
_LONGEST_BASELINE = 0.07  # s between two attitudes that give a rate; usually it is two steps, so more means a gap
_MOST_RATE = 3.0  # rad/s; a faster turn is a flip or a knock, and would outweigh all else
_LEAST_SPACING = 0.85 * STEP  # s between the attitudes that are kept; a little under a step, for jitter


class Lag(NamedTuple):
    likeliest: float
    certain: bool
    """Whether there is surely some lag. Chance makes this true for a moment in about one flight in a hundred."""
    beyond_doubt: bool


class PoseLag:
    """Keeps the mean square difference of the two turn rates at each lag from 0 to 0.2 s.

    Each gyro sample counts at every lag or at none, so that a brisk turn cannot favour one of them.
    """

    def __init__(self) -> None:
        self._attitudes: deque[tuple[float, Quat]] = deque([(-math.inf, IDENTITY)] * 2, maxlen=2)
        self._times: deque[float] = deque(maxlen=2 * _BINS)
        self._rates: deque[Vec3] = deque(maxlen=2 * _BINS)
        self._gyros: deque[tuple[float, Vec3]] = deque(maxlen=_BINS)
        self._felt_at = -math.inf
        self._mismatch = [0.0] * _BINS
        self._samples = 0
        self._agreement = self._squares = 0j
        self._power = 0.0

    def feel(self, t: float, gyro: Vec3) -> None:
        """Takes the newest gyro sample. One that it has already had is ignored."""
        if t > self._felt_at and math.hypot(*gyro) < _MOST_RATE:
            self._felt_at = t
            self._gyros.append((t, gyro))

    def see(self, t: float, attitude: Quat) -> None:
        """Takes the newest attitude by mocap, with its time of arrival."""
        if t - self._attitudes[-1][0] < _LEAST_SPACING:
            return
        then, before = self._attitudes[0]
        self._attitudes.append((t, attitude))
        x, y, z, w = multiply(inverse(before), attitude)
        rate, middle = scale((x, y, z), math.copysign(2 / (t - then), w)), (t + then) / 2
        if t - then < _LONGEST_BASELINE and math.hypot(*rate) < _MOST_RATE:
            self._times.append(middle)
            self._rates.append(rate)
            while self._gyros and self._gyros[0][0] + _BINS * STEP < middle:
                self._compare(*self._gyros.popleft())

    def _compare(self, felt_at: float, gyro: Vec3) -> None:
        times, differences = self._times, []
        for lag in _LAGS:
            index = bisect_left(times, felt_at + lag - STEP / 2)
            if times[index] - felt_at - lag > STEP:
                return
            differences.append(math.dist(gyro, self._rates[index]))
        self._samples = count = min(self._samples + 1, _MEMORY)
        # Roll and pitch rates as complex numbers: the phase of their product is the angle between the two frames.
        x, y, _ = self._rates[bisect_left(times, felt_at - STEP / 2)]
        product = complex(x, y) * complex(gyro[0], -gyro[1])
        self._agreement += (product - self._agreement) / count
        self._squares += (product * product - self._squares) / count
        self._power += (abs(product) ** 2 - self._power) / count
        self._mismatch = [old + (new * new - old) / count for old, new in zip(self._mismatch, differences, strict=True)]

    def lag(self) -> Lag | None:
        """The lag that fits best, or None while the vehicle has turned too little to tell."""
        if self._samples < _LEAST_SAMPLES:
            return None
        raw = self._mismatch
        padded = [raw[0], *raw, raw[-1]]
        smooth = [(before + 2 * at + after) / 4 for before, at, after in zip(padded, raw, padded[2:], strict=False)]
        noise = min(smooth)
        relief = max(smooth) - noise
        # What is left at the best lag is noise, and gives the chance difference between any two lags.
        doubt = _SIGNIFICANCE * math.sqrt(noise * (noise + relief) / (3 * self._samples))
        gain = smooth[0] - noise
        return Lag(_LAGS[smooth.index(noise)], gain > doubt, gain > 2 * doubt) if relief > doubt else None

    def turn(self) -> float | None:
        """The size of the angle between the rigid body's nose and the vehicle's; None unless it is surely harmful."""
        if self._samples < _LEAST_SAMPLES_FOR_TURN:
            return None
        angle = cmath.phase(self._agreement)
        # A t-test of how far the products lie beyond the nearer edge of the harmless angles.
        to_edge = cmath.rect(1, -math.copysign(_HARMLESS_TURN, angle))
        beyond = (self._agreement * to_edge).imag * math.copysign(1, angle)
        variance = (self._power - (self._squares * to_edge**2).real) / 2 - beyond**2
        return abs(angle) if beyond > _TURN_SIGNIFICANCE * math.sqrt(max(variance, 0) / self._samples) else None
