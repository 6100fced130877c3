"""Streams a sensor CSV, one row for each IMU sample, as blocks of checked numbers. docs/estimator.md has the format."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from config.vehicles import GRAVITY
from estimation.arrays import Array
from estimation.number_table import Block, NumberTable
from host.errors import InputError
from host.text import open_text

_POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
_REQUIRED = (
    *("t", "ax", "ay", "az", "gx", "gy", "gz"),
    *(f"passive_{part}" for part in _POSE[3:]),
    *(f"marker_{part}" for part in _POSE),
)
COLUMNS = (*_REQUIRED, "marker_age", *(f"true_{part}" for part in _POSE))
T, IMU, PASSIVE, MARKER, AGE, TRUTH = 0, slice(1, 7), slice(7, 11), slice(11, 18), 18, slice(19, 26)
_ACCELEROMETER, _GYRO = slice(1, 4), slice(4, 7)

_LONGEST_STEP = 1.0
_FASTEST_TURN = 35.0


def read_sensors(path: Path) -> Iterator[Array]:
    """Rows of `COLUMNS`, with NaN for what is absent. A row has an age exactly when it has a detection."""
    previous_t = None
    with open_text(path) as file:
        table = NumberTable(path, file, COLUMNS, _REQUIRED, [COLUMNS[group] for group in (PASSIVE, MARKER, TRUTH)])
        for block in table.blocks():
            rows = block.rows
            detected = ~np.isnan(rows[:, MARKER]).all(axis=1)
            rows[:, AGE] = np.where(detected, np.where(np.isnan(rows[:, AGE]), 0, rows[:, AGE]), np.nan)
            _check_rows(table, block, rows[0, T] if previous_t is None else previous_t)
            if previous_t is None:
                _check_units(path, rows)
            previous_t = rows[-1, T]
            yield rows
    if previous_t is None:
        raise InputError(f"{path} has a header but no rows.")


def as_samples(rows: Array, previous_t: float) -> Array:
    """In the order of the core's `dock_sample_t`. Steps are taken here, since float32 cannot hold a clock's time."""
    return np.column_stack([np.diff(rows[:, T], prepend=previous_t), rows[:, IMU.start : AGE + 1]])


def _check_units(path: Path, rows: Array) -> None:
    size = np.median(np.hypot.reduce(rows[:, _ACCELEROMETER], axis=1))
    if not 0.5 * GRAVITY < size < 2 * GRAVITY:
        guess = f"is in g: multiply ax, ay and az by {GRAVITY}" if 0.5 < size < 2 else "must be in m/s², with gravity"
        raise InputError(f"{path}: the accelerometer reads about {size:.3g}, not {GRAVITY} m/s². It {guess}.")


def _check_rows(table: NumberTable, block: Block, previous_t: float) -> None:
    rows = block.rows
    t, age = rows[:, T], rows[:, AGE]
    before = np.concatenate([[previous_t], t[:-1]])
    faults: dict[str, Any] = {
        "t and the six IMU columns must be finite numbers in every row": ~np.isfinite(rows[:, : IMU.stop]).all(axis=1),
        "time runs backwards, from t = {before} to {t}. Sort the rows by t": t < before,
        "time jumps from t = {before} to {t}. Give t in seconds, at a steady rate": t >= before + _LONGEST_STEP,
        "the gyro reads more than its range of 35 rad/s. Give rad/s, not degrees": (
            (abs(rows[:, _GYRO]) > _FASTEST_TURN).any(axis=1)
        ),
        "marker_age is {age:g}. Give the time since capture, in seconds": (age < 0) | (age >= _LONGEST_STEP),
    }
    if (faulty := np.flatnonzero(np.any(list(faults.values()), axis=0))).size:
        i = faulty[0]
        cause = next(cause for cause, where in faults.items() if where[i])
        raise table.error(block.lines[i], cause.format(before=before[i], t=t[i], age=age[i]))
