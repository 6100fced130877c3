"""The recent past of the plotted values, in fixed memory."""

import numpy as np
from numpy.typing import NDArray

from missions.snapshot import Mode, RelativePose, Snapshot

SERIES = ("onboard", "mocap", "desired")
_CAPACITY = 6000
_ABSENT = (np.nan,) * 6
_TO_DISPLAY_UNITS = np.array([1, 1, 1, *[180 / np.pi] * 3])


def _values(pose: RelativePose | None) -> tuple[float, ...]:
    return pose.position + pose.euler if pose else _ABSENT


class History:
    def __init__(self) -> None:
        # Twice the room, so that what is kept is always one slice.
        self._times = np.empty(2 * _CAPACITY)
        self._values = np.empty((2 * _CAPACITY, len(SERIES), 6))
        self._on_mocap = np.empty(2 * _CAPACITY, dtype=bool)
        self._count = 0

    def add(self, snapshot: Snapshot) -> None:
        if self._count == 2 * _CAPACITY:
            for array in (self._times, self._values, self._on_mocap):
                array[:_CAPACITY] = array[_CAPACITY:]
            self._count = _CAPACITY
        row, self._count = self._count, self._count + 1
        self._times[row] = snapshot.t
        poses = (snapshot.estimate, snapshot.mocap, snapshot.desired)
        self._values[row] = np.array([_values(pose) for pose in poses]) * _TO_DISPLAY_UNITS
        self._on_mocap[row] = snapshot.mode is Mode.MOCAP

    def last(self, seconds: float) -> tuple[NDArray[np.float64], NDArray[np.float64], list[tuple[float, float]]]:
        """Times; values by time, series and axis, in metres and degrees; and the periods on mocap."""
        times = self._times[: self._count]
        first = int(np.searchsorted(times, times[-1] - seconds)) if self._count else 0
        times, on_mocap = times[first:], self._on_mocap[first : self._count]
        edges = np.flatnonzero(np.diff(on_mocap, prepend=False, append=False))
        ends = times[np.minimum(edges, len(times) - 1)].tolist()
        return times, self._values[first : self._count], list(zip(ends[::2], ends[1::2], strict=True))
