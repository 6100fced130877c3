"""An estimate's error against a reference, gathered in fixed memory."""

import math
from collections.abc import Sequence

from estimation.rotations import wrap, yaw_of

SETTLING_TIME = 2.0
IN_RANGE = 0.25


def yaw_error(estimate: Sequence[float], reference: Sequence[float]) -> float:
    (x, y, z, w), (rx, ry, rz, rw) = estimate, reference
    return wrap(yaw_of((x, y, z, w)) - yaw_of((rx, ry, rz, rw)))


class ErrorTally:
    def __init__(self) -> None:
        self._count = self._count_in_range = 0
        self._squares = self._squares_in_range = self._largest = self._largest_yaw = 0.0

    def add(self, position: Sequence[float], reference: Sequence[float], yaw: float) -> None:
        error = math.dist(position, reference)
        self._count += 1
        self._squares += error * error
        self._largest, self._largest_yaw = max(self._largest, error), max(self._largest_yaw, abs(yaw))
        if math.hypot(*reference) <= IN_RANGE:
            self._count_in_range += 1
            self._squares_in_range += error * error

    def figures(self) -> dict[str, float | None]:
        some, in_range = self._count > 0, self._count_in_range
        return {
            "error_max": self._largest if some else None,
            "error_rms": math.sqrt(self._squares / self._count) if some else None,
            "error_rms_in_range": math.sqrt(self._squares_in_range / in_range) if in_range else None,
            "yaw_error_max_deg": math.degrees(self._largest_yaw) if some else None,
        }
