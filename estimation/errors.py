"""An estimate's error against a reference, gathered in fixed memory."""

import math

import numpy as np
from numpy.typing import ArrayLike

from estimation.arrays import Array

SETTLING_TIME = 2.0  # s at the start that are not scored, while the filter converges
IN_RANGE = 0.25  # m between the centres, within which an error counts as in docking range; about where the drop is made


def _yaw(quaternions: ArrayLike) -> Array:
    x, y, z, w = np.asarray(quaternions, float).T
    return np.asarray(np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z))


def yaw_error(estimate: ArrayLike, reference: ArrayLike) -> Array:
    """The difference in heading between two quaternions, or between two columns of them, rad."""
    return (_yaw(estimate) - _yaw(reference) + math.pi) % math.tau - math.pi


class ErrorTally:
    def __init__(self) -> None:
        self._count = self._count_in_range = 0
        self._squares = self._squares_in_range = self._largest = self._largest_yaw = 0.0

    def add(self, errors: Array, references: Array, yaws: Array) -> None:
        """Adds rows of position error and of reference position, and the yaw error of each."""
        squares = np.square(errors).sum(axis=1)
        in_range = squares[np.linalg.norm(references, axis=1) <= IN_RANGE]
        self._count += len(squares)
        self._squares += float(squares.sum())
        self._count_in_range += len(in_range)
        self._squares_in_range += float(in_range.sum())
        self._largest = max(self._largest, math.sqrt(squares.max(initial=0)))
        self._largest_yaw = max(self._largest_yaw, float(abs(yaws).max(initial=0)))

    def figures(self) -> dict[str, float | None]:
        some, in_range = self._count > 0, self._count_in_range
        return {
            "error_max": self._largest if some else None,
            "error_rms": math.sqrt(self._squares / self._count) if some else None,
            "error_rms_in_range": math.sqrt(self._squares_in_range / in_range) if in_range else None,
            "yaw_error_max_deg": math.degrees(self._largest_yaw) if some else None,
        }
