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

_LEAST_SAMPLES = 10  # of the gyro and of mocap, each; assumed
_LEAST_PERIODS = 2.8  # periods of the rocking; with fewer, it cannot be told from the wandering
_TAPER_COST = 0.75  # factor that turns the tapered residuals of two axes into the variance that counts for one
_EARLIEST = 0.06
"""s by which mocap may seem to lead the gyro. Half a period of lag looks just like half a turn, so the lag must be
sought in a range of that length, which starts here."""
_DRIFT_TERMS = 3  # polynomial terms that take up the wandering, at the least: position, speed and acceleration
_DRIFT_TERMS_PER_PERIOD = 0.8  # more for each period; too few for the polynomial to follow the rocking itself


class RockingFit(NamedTuple):
    turn: float
    """The angle from the vehicle's true heading to the one that it is flown with, rad."""
    lag: float
    """The time by which mocap trails the gyro, s."""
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
    """Fits the turn and the lag. Returns None if there are too few samples.

    Each row of `gyro` is a time and the roll and pitch rates. Each row of `places` is a time and the position ahead and
    to the left, by the heading that the vehicle is flown with.
    """
    if min(len(gyro), len(places)) < _LEAST_SAMPLES or (places[-1][0] - places[0][0]) * frequency < _LEAST_PERIODS:
        return None
    omega = math.tau * frequency
    (roll, pitch), gyro_sigma = _swing(np.array(gyro), omega, 1)
    periods = (places[-1][0] - places[0][0]) * frequency
    seen, place_sigma = _swing(np.array(places), omega, _DRIFT_TERMS + round(periods * _DRIFT_TERMS_PER_PERIOD))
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
