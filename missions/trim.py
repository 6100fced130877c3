"""Feed-forward for a stock vehicle, whose controller has no position integrator by default, nor a downwash map."""

from bisect import bisect_right
from collections.abc import Sequence

from config.mission import Downwash
from config.vehicles import PAPER_ACTIVE, PAPER_PASSIVE
from config.wake import wake_radius
from estimation.rotations import Vec3

_SIDEWAYS_GAIN = 2.0  # 1/s³, which is m/s² a second for each metre of error; assumed
_VERTICAL_GAIN = 6.0  # 1/s³; assumed
_MOST_SIDEWAYS = 0.6  # m/s² that the integral may reach, which is a lean of 3.5°; assumed
_MOST_VERTICAL = 3.0  # m/s² that it may reach, which is about 30 % of the weight; assumed
_MOST_ERROR = 0.2  # m; a larger error counts as this much, so that a jump does not wind the integral up
_PAPER_WAKE_RADIUS = wake_radius(PAPER_ACTIVE, PAPER_PASSIVE)  # m, for the paper's two vehicles


def _interpolate(axis: Sequence[float], values: Sequence[float], at: float) -> float:
    above = bisect_right(axis, at)
    if above in (0, len(axis)):
        return values[max(above - 1, 0)]
    weight = (at - axis[above - 1]) / (axis[above] - axis[above - 1])
    return values[above - 1] + weight * (values[above] - values[above - 1])


def downwash_force(table: Downwash, offset: float, gap: float) -> float:
    if not table.enabled:
        return 0.0
    return _interpolate(table.gaps, [_interpolate(table.radii, row, offset) for row in table.force], gap)


def wake_share(offset: float, radius: float = _PAPER_WAKE_RADIUS) -> float:
    """The share of the wake's full strength at this sideways offset.

    Even with the downwash map off, it separates a push that ends with the wake from one that stays.
    """
    return float(2 ** -((offset / radius) ** 2))


def _within(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


class Trim:
    """The integral term of a position controller, run on the ground and added to the setpoint's acceleration.

    What is learned in the wake is kept apart, so that it goes when the upper vehicle's motors stop.
    """

    def __init__(self) -> None:
        self._x = self._y = self._z = self._wake = 0.0

    def learn(self, error: Vec3, in_wake: float, dt: float) -> None:
        ex, ey, ez = (_within(part, _MOST_ERROR) * dt for part in error)
        self._x = _within(self._x + _SIDEWAYS_GAIN * ex, _MOST_SIDEWAYS)
        self._y = _within(self._y + _SIDEWAYS_GAIN * ey, _MOST_SIDEWAYS)
        self._z = _within(self._z + _VERTICAL_GAIN * ez * (1 - in_wake), _MOST_VERTICAL)
        self._wake = _within(self._wake + _VERTICAL_GAIN * ez * in_wake, _MOST_VERTICAL)

    def acceleration(self, in_wake: float, lift: float) -> Vec3:
        return (self._x, self._y, self._z + self._wake * in_wake + lift)
