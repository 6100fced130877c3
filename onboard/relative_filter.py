"""The core's filter alone, for recorded sensors and for tests."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from _cfdock_core import ffi, lib

_ESTIMATE = struct.Struct("=???x17f2I")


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

    def output(self) -> FilterOutput:
        lib.dock_filter_estimate(self.state, self._estimate)
        v = _ESTIMATE.unpack_from(self._estimate_bytes)
        return FilterOutput(v[0], v[1], v[2], v[3:6], v[6:9], v[9:13], v[13:16], v[20], v[21])
