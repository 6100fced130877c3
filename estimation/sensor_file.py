"""Streams a sensor CSV, one row for each IMU sample, as blocks of checked numbers. docs/estimator.md has the format."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from estimation.arrays import Array
from estimation.column_units import ACCELERATION, LENGTH, PURE_NUMBER, TIME, TURN_RATE
from estimation.number_table import Block, NumberTable
from estimation.sensor_scales import accelerometer_mistake, clock_mistake
from host.errors import InputError
from host.text import open_text

_POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
_REQUIRED = (
    *("t", "ax", "ay", "az", "gx", "gy", "gz"),
    *(f"passive_{part}" for part in _POSE[3:]),
    *(f"marker_{part}" for part in _POSE),
)
COLUMNS = (*_REQUIRED, "marker_age", *(f"true_{part}" for part in _POSE))
T = 0  # the time's place in COLUMNS, s
IMU = slice(1, 7)  # the accelerometer and the gyro
PASSIVE = slice(7, 11)  # the passive vehicle's quaternion
MARKER = slice(11, 18)  # the marker's position and quaternion
AGE = 18  # the detection's age, s
TRUTH = slice(19, 26)  # the true position and quaternion
_ACCELEROMETER = slice(1, 4)  # its three columns, m/s²
_GYRO = slice(4, 7)  # its three columns, rad/s
_GROUPS = {"passive": PASSIVE, "marker": MARKER, "true": TRUTH}
_QUANTITIES = (
    dict.fromkeys(COLUMNS, PURE_NUMBER)
    | dict.fromkeys(("t", "marker_age"), TIME)
    | dict.fromkeys(COLUMNS[_ACCELEROMETER], ACCELERATION)
    | dict.fromkeys(COLUMNS[_GYRO], TURN_RATE)
    | dict.fromkeys((*COLUMNS[MARKER][:3], *COLUMNS[TRUTH][:3]), LENGTH)
)
_IMU_NAMES = {
    "a": ("acc", "accel", "accelerometer", "linear_acceleration"),
    "g": ("gyr", "gyro", "gyroscope", "angular_velocity"),
}
_ALIASES = {"time": "t", "timestamp": "t"} | {
    f"{name}{gap}{axis}": sensor + axis
    for sensor, names in _IMU_NAMES.items()
    for name in names
    for gap in ("_", "")
    for axis in "xyz"
}

_FEWEST_TYPICAL_ROWS = 10  # rows; fewer have no typical step or reading
_LONGEST_STANDSTILL = 10  # rows with one time; a logger may stamp a few samples alike when they arrive together
_MOST_REPEATS = 0.2  # of the rows may repeat a time; the filter has no use for a sample that takes no time
_LONGEST_STEP = 1.0  # s between rows, or of a detection's age; so long a time suggests a wrong unit
_FASTEST_TURN = 35.0  # rad/s; the firmware sets the gyro's range to 2000°/s


def read_sensors(path: Path, note: Callable[[str], None] = lambda _: None) -> Iterator[Array]:
    """Rows of `COLUMNS`, with NaN for what is absent. A row has an age exactly when it has a detection.

    At the end, `note` is told of each flaw that the reading has made up for.
    """
    clock, placeholders = _Clock(), dict.fromkeys(_GROUPS, 0)
    with open_text(path) as file:
        groups = [COLUMNS[group] for group in _GROUPS.values()]
        table = NumberTable(path, file, COLUMNS, _REQUIRED, groups, _QUANTITIES, _ALIASES)
        for block in table.blocks():
            rows = block.rows
            for name, group in _GROUPS.items():
                placeholders[name] += _blank_placeholders(rows[:, group])
            detected = ~np.isnan(rows[:, MARKER]).all(axis=1)
            rows[:, AGE] = np.where(detected, np.where(np.isnan(rows[:, AGE]), 0, rows[:, AGE]), np.nan)
            if not clock.rows:
                _check_units(path, rows)
            before = clock.advance(table, block)
            _check_rows(table, block, before)
            yield rows
    if not clock.rows:
        raise InputError(f"{path} has a header but no rows.")
    if clock.repeats:
        note(
            f"t repeats in {clock.repeats} of the rows, and their IMU samples are not used. Give each row its own time"
        )
    for name, count in placeholders.items():
        if count:
            note(
                f'{count} rows have zeros, or another filler, for "not seen" in the {name} columns, '
                "and were read as empty. Leave those cells empty"
            )


def as_samples(rows: Array, previous_t: float) -> Array:
    """The rows as the core's `dock_sample_t` has them.

    Steps are taken here, since float32 cannot hold a clock's time.
    """
    return np.column_stack([np.diff(rows[:, T], prepend=previous_t), rows[:, IMU.start : AGE + 1]])


def _blank_placeholders(group: Array) -> int:
    """Empties, and counts, the rows whose position or lone quaternion is one filler throughout, like 0 or -999."""
    parts = group[:, :3] if group.shape[1] == len(_POSE) else group
    filled = (parts == parts[:, :1]).all(axis=1) & (parts[:, 0] == parts[:, 0].round())
    group[filled] = np.nan
    return int(filled.sum())


class _Clock:
    """Refuses a `t` that stands still, for a stretch or in many of the rows."""

    def __init__(self) -> None:
        self.rows = self.repeats = 0
        self._latest: Array = np.empty(0)

    def advance(self, table: NumberTable, block: Block) -> Array:
        """Gives the time of the row before each; NaN for the file's first."""
        t = block.rows[:, T]
        times = np.concatenate([self._latest if self.rows else np.full(_LONGEST_STANDSTILL, np.nan), t])
        before = times[_LONGEST_STANDSTILL - 1 : -1]
        repeated = t == before
        self.rows, self.repeats = self.rows + len(t), self.repeats + int(repeated.sum())
        self._latest = times[-_LONGEST_STANDSTILL:]
        too_many = self.repeats > max(_MOST_REPEATS * self.rows, _LONGEST_STANDSTILL)
        if (stuck := repeated if too_many else repeated & (t == times[: len(t)])).any():
            i = int(stuck.argmax())
            raise table.error(
                block.lines[i],
                f"t repeats: the clock stands still at {t[i]:.15g}. It may have lost its digits when the file was "
                "saved. Export it again with every digit, or count t in seconds from the start of the recording",
            )
        return before


def _check_units(path: Path, rows: Array) -> None:
    """Refuses the wrong units that the first rows give away, so that a long file is refused at once."""
    rows = rows[np.isfinite(rows[:, : IMU.stop]).all(axis=1)]
    if len(rows) < _FEWEST_TYPICAL_ROWS:
        return
    mistakes = [clock_mistake(float(np.median(np.diff(rows[:, T]))))]
    # Gravity's direction is judged over the whole file, since the vehicle may begin in someone's hand.
    accelerometer = rows[:, _ACCELEROMETER]
    if accelerometer_mistake(np.array([0, 0, np.median(np.hypot.reduce(accelerometer, axis=1))])):
        mistakes.append(accelerometer_mistake(np.median(accelerometer, axis=0)))
    if any(mistakes):
        raise InputError("\n".join(f"{path}: {mistake}." for mistake in mistakes if mistake))


def _check_rows(table: NumberTable, block: Block, before: Array) -> None:
    rows = block.rows
    t, age = rows[:, T], rows[:, AGE]
    faults: dict[str, Any] = {
        "t and the six IMU columns must be finite numbers in every row": ~np.isfinite(rows[:, : IMU.stop]).all(axis=1),
        "time runs backwards, from t = {before} to {t}. Sort the rows by t": t < before,
        "time jumps from t = {before} to {t}. Give t in seconds, at a steady rate": t >= before + _LONGEST_STEP,
        "the gyro reads more than its range of 35 rad/s. Give rad/s, not degrees, or head it like `gx [deg/s]`": (
            (abs(rows[:, _GYRO]) > _FASTEST_TURN).any(axis=1)
        ),
        "marker_age is {age:g}. Give the time since capture in seconds, or head it `marker_age [ms]`": (age < 0)
        | (age >= _LONGEST_STEP),
    }
    if (faulty := np.flatnonzero(np.any(list(faults.values()), axis=0))).size:
        i = faulty[0]
        cause = next(cause for cause, where in faults.items() if where[i])
        raise table.error(block.lines[i], cause.format(before=before[i], t=t[i], age=age[i]))
