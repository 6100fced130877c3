"""The core's filter alone, for recorded sensors and for tests."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from _cfdock_core import ffi, lib
from numpy.typing import ArrayLike, NDArray

_ESTIMATE = struct.Struct("=???x17f2I")
_ESTIMATES = np.dtype(
    [
        *((flag, "?") for flag in ("started", "settled", "passive_stale")),
        ("position", "f4", 3),
        ("velocity", "f4", 3),
        ("attitude", "f4", 4),
        ("position_sigma", "f4", 3),
        ("velocity_sigma", "f4", 3),
        ("marker_age", "f4"),
        ("accepted", "u4"),
        ("rejected", "u4"),
    ],
    align=True,
)


class FilterOutput(NamedTuple):
    started: bool
    settled: bool
    passive_stale: bool
    position: tuple[float, float, float]
    velocity: tuple[float, float, float]
    attitude: tuple[float, float, float, float]
    position_sigma: tuple[float, float, float]
    accepted: int
    rejected: int


class CoreFilter:
    def __init__(self, settings: Sequence[float]) -> None:
        """`settings` is in the order of `dock_filter_settings_t`."""
        self.state = ffi.new("dock_filter_t *")
        self._estimate = ffi.new("dock_estimate_t *")
        self._estimate_bytes = ffi.buffer(self._estimate)
        packed = ffi.new("dock_filter_settings_t *")
        ffi.buffer(packed)[:] = struct.pack(f"={len(settings)}f", *settings)
        lib.dock_filter_init(self.state, packed)

    def set_passive_attitude(self, attitude: Sequence[float], age: float = 0.0) -> None:
        lib.dock_filter_set_passive_attitude(self.state, attitude, age)

    def predict(self, accelerometer: Sequence[float], gyro: Sequence[float], dt: float) -> None:
        lib.dock_filter_predict(self.state, accelerometer, gyro, dt)

    def detect(self, marker: Sequence[float], marker_attitude: Sequence[float], age: float = 0.0) -> None:
        lib.dock_filter_detect(self.state, marker, marker_attitude, age)

    def replay(self, samples: ArrayLike) -> NDArray[np.void]:
        """Takes rows in the order of `dock_sample_t`, and gives a `dock_estimate_t` for each."""
        with np.errstate(over="ignore"):
            rows = np.ascontiguousarray(samples, np.float32)
        if rows.ndim != 2 or rows.shape[1] * rows.itemsize != ffi.sizeof("dock_sample_t"):
            raise ValueError(f"samples of shape {rows.shape} are not rows of dock_sample_t")
        estimates = np.zeros(len(rows), _ESTIMATES)
        lib.dock_filter_replay(
            self.state,
            ffi.from_buffer("dock_sample_t[]", rows),
            len(rows),
            ffi.from_buffer("dock_estimate_t[]", estimates),
        )
        return estimates

    def output(self) -> FilterOutput:
        lib.dock_filter_estimate(self.state, self._estimate)
        v = _ESTIMATE.unpack_from(self._estimate_bytes)
        return FilterOutput(v[0], v[1], v[2], v[3:6], v[6:9], v[9:13], v[13:16], v[20], v[21])
