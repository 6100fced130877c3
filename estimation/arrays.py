"""Arrays of samples in time."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Period = tuple[float, float]


def periods(t: Array, holds: NDArray[np.bool_]) -> list[Period]:
    """The periods in which `holds` is true. Each lasts until the first sample at which it no longer is."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], holds, [False]])))
    times = t[np.minimum(edges, len(t) - 1)].tolist()
    return list(zip(times[::2], times[1::2], strict=True))
