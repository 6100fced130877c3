"""A body's mocap poses, at any time between them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation, Slerp

from estimation.arrays import Array
from estimation.records import Track

_LONGEST_GAP = 0.05  # s between two poses that may be interpolated across; assumed


class PoseSeries:
    def __init__(self, tracks: Sequence[Track], attitude_if_untracked: bool = False) -> None:
        """Poses without an attitude are left out, unless `attitude_if_untracked` has them taken as level."""
        usable = {t.t: t for t in tracks if attitude_if_untracked or (t.attitude and t.attitude_t == t.t)}
        self.times = np.array(sorted(usable))
        self._positions = np.array([usable[t].position for t in self.times]).reshape(-1, 3)
        self._attitudes = [usable[t].attitude or (0.0, 0.0, 0.0, 1.0) for t in self.times]
        self._slerp = Slerp(self.times, Rotation.from_quat(self._attitudes)) if len(usable) > 1 else None

    def covers(self, t: Array, margin: float) -> NDArray[np.bool_]:
        """Whether there is no gap within `margin` of each time."""
        if self._slerp is None:
            return np.zeros(len(t), bool)
        gaps_so_far = np.concatenate([[0], np.cumsum(np.diff(self.times) > _LONGEST_GAP)])
        first, last = np.searchsorted(self.times, t - margin) - 1, np.searchsorted(self.times, t + margin)
        inside = (first >= 0) & (last < len(self.times))
        return np.asarray(inside & (gaps_so_far[first * inside] == gaps_so_far[last * inside]))

    def position(self, t: Array) -> Array:
        return np.column_stack([np.interp(t, self.times, axis) for axis in self._positions.T])

    def attitude(self, t: Array) -> Rotation:
        assert self._slerp is not None
        return self._slerp(t)
