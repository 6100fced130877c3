"""Compares mocap's roll and pitch rates with the gyro's, to tell why a vehicle has just swung or slid away."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimation.rotations import Quat, inverse, log, multiply

_LAGS = np.arange(0, 0.21, 0.01)  # s, the delays that are tried; the same range as in pose_lag
_BASELINE = 3  # poses; fewer would give rates that are mostly noise
_LEAST_SAMPLES = 6  # gyro samples that a comparison needs; assumed
_LEAST_RATE = 0.6  # rad/s; well above the gyro's noise


class Match(NamedTuple):
    """Each misfit is what is left unexplained: 0 for nothing, 1 for two unrelated motions, 2 for opposite ones."""

    as_sound: float
    as_turned: float
    """The misfit if the rigid body may be turned by any angle."""
    as_late: float
    lag: float
    """The lag that fits best, s."""


def match_turning(
    gyro: Sequence[tuple[float, float, float]], poses: Sequence[tuple[float, Quat]], usual_lag: float
) -> Match | None:
    """Compares the two, or returns None if the vehicle has turned too little to tell.

    Each row of `gyro` is a time and the roll and pitch rates.
    """
    if min(len(gyro), len(poses) - _BASELINE) < _LEAST_SAMPLES:
        return None
    spans = list(zip(poses, poses[_BASELINE:], strict=False))
    seen_at = np.array([(then + now) / 2 for (then, _), (now, _) in spans])
    seen = np.array([complex(*log(multiply(inverse(a), b))[:2]) / (now - then) for (then, a), (now, b) in spans])
    felt_at, roll, pitch = np.array(gyro).T
    # While it stands, both show only noise.
    brisk = np.flatnonzero(roll**2 + pitch**2 >= _LEAST_RATE**2)
    if not brisk.size:
        return None
    felt_at, roll, pitch = (values[max(brisk[0] - _LEAST_SAMPLES, 0) :] for values in (felt_at, roll, pitch))
    straight, turned = {}, {}
    for lag in _LAGS.tolist():
        both = (felt_at + lag >= seen_at[0]) & (felt_at + lag <= seen_at[-1])
        if both.sum() >= _LEAST_SAMPLES:
            felt, late = (roll + 1j * pitch)[both], np.interp(felt_at[both] + lag, seen_at, seen)
            agreement = complex(2 * np.vdot(late, felt) / np.sum(np.abs(felt) ** 2 + np.abs(late) ** 2))
            straight[lag], turned[lag] = 1 - agreement.real, 1 - abs(agreement)
    usual = [lag for lag in straight if lag <= usual_lag]
    if not usual:
        return None
    best = min(straight, key=straight.__getitem__)
    return Match(min(straight[lag] for lag in usual), min(turned[lag] for lag in usual), straight[best], best)
