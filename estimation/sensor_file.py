"""Streams a sensor CSV, one row for each IMU sample. The format is in docs/estimator.md."""

import csv
import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TextIO

from config.errors import InputError
from config.text import open_text
from config.vehicles import GRAVITY

_POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
_IMU = ("t", "ax", "ay", "az", "gx", "gy", "gz")
_PASSIVE = tuple(f"passive_{part}" for part in _POSE[3:])
_MARKER = tuple(f"marker_{part}" for part in _POSE)
_TRUTH = tuple(f"true_{part}" for part in _POSE)
_AGE = "marker_age"
_REQUIRED = _IMU + _PASSIVE + _MARKER
_NO_VALUE = ("", "na", "n/a", "#n/a", "null", "none", "-")
_MOST_TITLE_LINES = 50
_LONGEST_LINE = 100_000
_UNIT_CHECK_ROWS = 200
_LONGEST_STEP = 1.0
_FASTEST_TURN = 35.0


class SensorRow(NamedTuple):
    t: float
    accelerometer: Sequence[float]
    gyro: Sequence[float]
    passive_attitude: Sequence[float] | None
    marker: Sequence[float] | None
    """Position, then R_CM."""
    marker_age: float
    truth: Sequence[float] | None


def read_sensors(path: Path) -> Iterator[SensorRow]:
    with open_text(path) as file:
        rows = _Reader(path, file).rows()
        first = list(islice(rows, _UNIT_CHECK_ROWS))
        _check_units(path, first)
        yield from chain(first, rows)


def _check_units(path: Path, rows: list[SensorRow]) -> None:
    if not rows:
        raise InputError(f"{path} has a header but no rows.")
    size = sorted(math.hypot(*row.accelerometer) for row in rows)[len(rows) // 2]
    if not 0.5 * GRAVITY < size < 2 * GRAVITY:
        guess = f"is in g: multiply ax, ay and az by {GRAVITY}" if 0.5 < size < 2 else "must be in m/s², with gravity"
        raise InputError(f"{path}: the accelerometer reads about {size:.3g}, not {GRAVITY} m/s². It {guess}.")


class _Reader:
    def __init__(self, path: Path, file: TextIO) -> None:
        self._path = path
        self._file = file
        self._line = 0
        self._delimiter = ","
        self._columns: dict[str, int] = {}
        self._header_width = 0

    def rows(self) -> Iterator[SensorRow]:
        lines = self._lines()
        self._find_header(lines)
        width, previous_t = max(self._columns.values()) + 1, None
        imu, passive, marker, age, truth = (
            [self._columns[name] for name in names if name in self._columns]
            for names in (_IMU, _PASSIVE, _MARKER, (_AGE,), _TRUTH)
        )
        for line in lines:
            cells = self._split(line, self._delimiter)
            if not "".join(cells).strip() or line.startswith("# "):
                continue
            if any(cell.strip() for cell in cells[self._header_width :]):
                raise self._error(f"it has more cells than the header's {self._header_width}. Use decimal points")
            cells += [""] * (width - len(cells))
            sample = self._numbers(cells, imu)
            if sample is None or not math.isfinite(sum(sample)):
                raise self._error("t and the six IMU columns must be finite numbers in every row")
            self._check_sample(sample, previous_t)
            previous_t = sample[0]
            detection = self._numbers(cells, marker)
            captured = self._numbers(cells, age) if detection else None
            attitude, true_pose = self._numbers(cells, passive), self._numbers(cells, truth)
            if captured and not 0 <= captured[0] < _LONGEST_STEP and not math.isnan(captured[0]):
                raise self._error(f"{_AGE} is {captured[0]:g}. Give the time since capture, in seconds")
            seconds = captured[0] if captured and not math.isnan(captured[0]) else 0.0
            yield SensorRow(sample[0], sample[1:4], sample[4:], attitude, detection, seconds, true_pose)

    def _check_sample(self, sample: list[float], previous_t: float | None) -> None:
        t = sample[0]
        if previous_t is not None and t < previous_t:
            raise self._error(f"time runs backwards, from t = {previous_t!r} to {t!r}. Sort the rows by t")
        if previous_t is not None and t - previous_t >= _LONGEST_STEP:
            raise self._error(f"time jumps from t = {previous_t!r} to {t!r}. Give t in seconds, at a steady rate")
        if max(map(abs, sample[4:])) > _FASTEST_TURN:
            raise self._error("the gyro reads more than its range of 35 rad/s. Give rad/s, not degrees")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._line}: {cause}.")

    def _lines(self) -> Iterator[str]:
        while line := self._file.readline(_LONGEST_LINE):
            self._line += 1
            if len(line) == _LONGEST_LINE or "\0" in line:
                raise self._error("this is not a line of CSV text. Export the file as CSV")
            yield line.rstrip("\n\x1a")

    @staticmethod
    def _split(line: str, delimiter: str) -> list[str]:
        if '"' in line:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return line.split(delimiter)

    def _find_header(self, lines: Iterator[str]) -> None:
        for line in islice(lines, _MOST_TITLE_LINES):
            for delimiter in ",;\t|":
                cells = self._split(line, delimiter)
                names = ["_".join(cell.strip("\ufeff#").lower().replace("-", " ").split()) for cell in cells]
                if sum(name in _REQUIRED for name in names) >= 3:
                    self._delimiter = delimiter
                    self._take_header(names)
                    return
        raise InputError(f"{self._path} has no header. It needs the columns {', '.join(_REQUIRED)}.")

    def _take_header(self, names: list[str]) -> None:
        known = [name for name in names if name in (*_REQUIRED, _AGE, *_TRUTH)]
        if repeated := sorted({name for name in known if known.count(name) > 1}):
            raise self._error(f"column {', '.join(repeated)} is there twice. Keep one")
        wanted = _REQUIRED + (_TRUTH if set(known) & set(_TRUTH) else ())
        if missing := [name for name in wanted if name not in known]:
            raise self._error(f"missing column {', '.join(missing)}. Add it to the header and the rows")
        self._columns = {name: names.index(name) for name in known}
        self._header_width = len(names)

    def _numbers(self, cells: list[str], columns: list[int]) -> list[float] | None:
        """A group of columns is given whole or not at all."""
        texts = [cells[column] for column in columns]
        if not any(texts):
            return None
        try:
            return list(map(float, texts))
        except ValueError:
            pass
        if all(text.strip().lower() in _NO_VALUE for text in texts):
            return None
        return [self._typed_number(text, column) for text, column in zip(texts, columns, strict=True)]

    def _typed_number(self, text: str, column: int) -> float:
        try:
            # No sensor value reaches a thousand, so a comma can only be a decimal one.
            return float(text.replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            name = next(name for name, index in self._columns.items() if index == column)
            found = f"is {text.strip()[:40]!r}, not a number" if text.strip() else "is empty, but its group is not"
            raise self._error(f"{name} {found}") from None
