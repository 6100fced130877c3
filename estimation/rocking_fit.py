"""Compares a vehicle's gyro with where mocap saw it go, while it is rocked to and fro at one frequency.

A tilt pushes a vehicle the way that it leans. If mocap has it going another way, the heading that it is flown with
is wrong; if later, its poses are late. Only positions are used, so a body with no attitude is checked too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from config.vehicles import GRAVITY
from estimation.arrays import Array

_LEAST_SAMPLES, _LEAST_PERIODS = 10, 2.8  # with less, the rocking cannot be told from the wandering
_TAPER_COST = 0.75  # turns the tapered residuals of two axes into the variance that counts for one
_EARLIEST = 0.06  # s; half a period of lag looks like half a turn, so a lag is taken to be more than minus this


class RockingFit(NamedTuple):
    turn: float
    """Of the heading that it is flown with, from its true one, rad."""
    lag: float
    """Of mocap behind the gyro, s."""
    turn_sigma: float
    lag_sigma: float


def _swing(samples: Array, omega: float, drift_terms: int) -> tuple[Array, float]:
    """Rows of t, x and y give the complex amplitude along x and y, and its σ."""
    t, values = samples[:, 0], samples[:, 1:]
    place = 2 * (t - t[0]) / (t[-1] - t[0]) - 1
    # A vehicle wanders far more than it is rocked, and the taper keeps that out of the rocking's frequency.
    weights = np.cos(place * math.pi / 2)[:, None]
    terms = np.column_stack([np.cos(omega * t), -np.sin(omega * t), *(place**n for n in range(drift_terms))]) * weights
    inverse = np.linalg.pinv(terms.T @ terms)
    found = inverse @ terms.T @ (values * weights)
    variance = float(np.sum((values * weights - terms @ found) ** 2)) / (len(t) - terms.shape[1]) * _TAPER_COST
    return found[0] + 1j * found[1], math.sqrt(variance * (inverse[0, 0] + inverse[1, 1]) / 2)


def fit_rocking(
    gyro: Sequence[tuple[float, float, float]], places: Sequence[tuple[float, float, float]], frequency: float
) -> RockingFit | None:
    """`gyro` is t and the roll and pitch rates. `places` is t, ahead and left, by the heading that it is flown with."""
    if min(len(gyro), len(places)) < _LEAST_SAMPLES or (places[-1][0] - places[0][0]) * frequency < _LEAST_PERIODS:
        return None
    omega = math.tau * frequency
    (roll, pitch), gyro_sigma = _swing(np.array(gyro), omega, 1)
    periods = (places[-1][0] - places[0][0]) * frequency
    seen, place_sigma = _swing(np.array(places), omega, 3 + round(periods * 0.8))
    felt = np.array([pitch, -roll]) * GRAVITY / (1j * omega) ** 3
    # A swing is two circles, one each way. A turn moves their phases apart, and a lag moves them together.
    seen_circles, felt_circles = (np.array([x + 1j * y, x - 1j * y]) for x, y in (seen, felt))
    if not (seen_circles.all() and felt_circles.all()):
        return None
    one_way, other_way = seen_circles / felt_circles
    lag = -float(np.angle(one_way * other_way)) / (2 * omega)
    lag = (lag + _EARLIEST) % (math.pi / omega) - _EARLIEST
    turn = -float(np.angle(one_way * np.exp(1j * omega * lag)))
    # A vehicle that goes round in one circle shows little of the other, and then a turn looks like a lag.
    noise = np.hypot(gyro_sigma * GRAVITY / omega**3 / np.abs(felt_circles), place_sigma / np.abs(seen_circles))
    misfit = math.log(abs(one_way / other_way)) / 2
    sigma = math.hypot(float(np.linalg.norm(noise)) / math.sqrt(2), misfit / 2)
    return RockingFit(turn, lag, sigma, sigma / omega)
