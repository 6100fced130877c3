"""Python fills and reads the core's structs as plain arrays, so their layouts must agree by name."""

import numpy as np
import pytest
from _cfdock_core import ffi

from estimation.filter_settings import FilterSettings
from estimation.sensor_file import AGE, IMU, MARKER, PASSIVE
from onboard.relative_filter import CoreFilter
from tests.helpers import configure

SETTINGS = FilterSettings.from_config(configure())


def offsets(struct):
    return {name: field.offset for name, field in ffi.typeof(struct).fields}


def test_settings():
    sizes = [4 * np.size(value) for value in SETTINGS]
    assert offsets("dock_filter_settings_t") == dict(zip(SETTINGS._fields, np.cumsum([0, *sizes[:-1]]), strict=True))
    assert ffi.sizeof("dock_filter_settings_t") == 4 * len(SETTINGS.as_floats())


def test_samples_and_estimates():
    starts = {"accelerometer": IMU.start, "passive_attitude": PASSIVE.start, "marker_position": MARKER.start}
    for name, column in (starts | {"marker_age": AGE}).items():
        assert offsets("dock_sample_t")[name] == 4 * column
    core = CoreFilter(SETTINGS.as_floats())
    layout = core.replay(np.zeros((1, AGE + 1))).dtype
    assert offsets("dock_estimate_t") == {name: offset for name, (_, offset) in layout.fields.items()}
    assert ffi.sizeof("dock_estimate_t") == layout.itemsize
    with pytest.raises(ValueError, match="dock_sample_t"):
        core.replay(np.zeros((1, AGE)))


def test_the_state_fits_its_share_of_memory():
    assert ffi.sizeof("dock_filter_t") <= 6000
