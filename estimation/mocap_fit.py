"""What a tuning flight shows of motion capture: how late its poses are, and how its rigid body is tilted."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from estimation.excitation import FREQUENCIES, HEAVE
from estimation.motor_fit import Measured, accelerometer_filter
from estimation.records import Motion, Track
from estimation.rotations import inverse, rotate
from estimation.tones import Phasors, Tones

_TIMING_ERROR = 0.0015  # s of σ that no fit removes, since the accelerometer has a filter of its own; assumed
_ONE_WAY = 0.5
"""The share of the least round trip that a packet takes one way. The quickest packet sets a vehicle's clock, so its
samples are stamped late by that much."""
_ONE_WAY_SIGMA = 0.15  # σ of that share; assumed
_TILT_ERROR = math.radians(0.1)  # rad of σ that the slowest eddies of a calm room leave after 20 s


def fit_delay(poses: Sequence[Track], motion: Sequence[Motion], round_trip: float) -> Measured:
    """Mocap's delay, from how far its height trails the accelerometer's. It needs no attitude."""
    seen = Tones(np.array([each.t for each in poses]), np.array([each.position[2:] for each in poses]), FREQUENCIES)
    felt = Tones(np.array([each.t for each in motion]), np.array([[each.lift] for each in motion]), FREQUENCIES)
    lags, weights = [], []
    lag = 0.0
    # Slowest first: each tone tells the next which whole cycle is meant.
    for frequency, _ in HEAVE:
        rate, height, lift = math.tau * frequency, complex(seen.at(frequency)[0]), complex(felt.at(frequency)[0])
        turn = cmath.phase(-lift / accelerometer_filter(frequency) * height.conjugate() * cmath.exp(-1j * rate * lag))
        spread = _phase_variance(height, seen.errors_at(frequency)) + _phase_variance(lift, felt.errors_at(frequency))
        lags.append(lag + turn / rate)
        weights.append(rate**2 / spread)
        lag = float(np.average(lags, weights=weights))
    misfit = float(np.dot(weights, (np.array(lags) - lag) ** 2)) / (len(lags) - 1)
    sigma = math.hypot(math.sqrt(max(misfit, 1.0) / sum(weights)), _TIMING_ERROR, _ONE_WAY_SIGMA * round_trip)
    return Measured(lag + _ONE_WAY * round_trip, sigma)


def _phase_variance(phasor: complex, errors: Phasors) -> float:
    return (float(np.mean(np.abs(errors) ** 2)) / 2 + 1e-18) / (abs(phasor) ** 2 + 1e-18)


def fit_body_tilt(poses: Sequence[Track]) -> tuple[Measured, Measured]:
    """The rigid body's roll and pitch against the thrust axis, which in a still hover is on average straight up."""
    up = np.array([rotate(inverse(each.attitude), (0.0, 0.0, 1.0)) for each in poses if each.attitude])
    tones = Tones(np.array([each.t for each in poses if each.attitude]), up, FREQUENCIES)
    (x, y, z), (x_sigma, y_sigma, _) = tones.means.tolist(), tones.errors_of_means().std(axis=0).tolist()
    return (
        Measured(math.atan2(y, z), math.hypot(y_sigma, _TILT_ERROR)),
        Measured(math.atan2(-x, z), math.hypot(x_sigma, _TILT_ERROR)),
    )
