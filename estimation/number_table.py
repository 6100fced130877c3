"""Reads named columns of numbers from a CSV as people save it, a block of rows at a time."""

import csv
import difflib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Array
from estimation.column_units import Quantity, plain_unit, readings
from host.errors import InputError

_NO_VALUE = ("", "na", "n/a", "#n/a", "null", "none", "-")
# These begin like a comment but are cells: #N/A, #DIV/0!, #NAME? or a column too narrow to show its number.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#{2,})[,;\t|]")
_BEGINS_AS_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")
_GROUPED_THOUSANDS = re.compile(r"\s*[-−]?[1-9]\d{0,2},\d{3}\s*")
_MOST_TITLE_LINES = 50  # lines in which the header is looked for; assumed to outlast any logger's preamble
_LONGEST_LINE = 100_000  # characters; far more than any row of numbers, and it bounds the memory used
_BLOCK_CHARACTERS = 1 << 18  # characters read at a time; enough for numpy to be quick, in little memory


class Block(NamedTuple):
    rows: Array
    """NaN stands for an empty cell, and for a column that the file lacks."""
    lines: Sequence[int]
    """Each row's line in the file."""


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


class NumberTable:
    def __init__(
        self,
        path: Path,
        file: TextIO,
        columns: Sequence[str],
        required: Sequence[str],
        groups: Sequence[Sequence[str]],
        quantities: Mapping[str, Quantity] | None = None,
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        """Each of `groups` is given whole or not at all, in the header and in every row.

        A unit in a heading, or in the row under the header, is converted by that column's entry in `quantities`,
        or else refused. `aliases` gives the column that another name stands for.
        """
        self._path, self._file, self._columns, self._lines_read = path, file, columns, 0
        self._quantities, self._aliases = quantities or {}, aliases or {}
        self._delimiter, self._header, units = self._find_header(required)
        self._header_line = self._lines_read
        self._check_header([*required, *(name for group in groups if set(group) & set(self._header) for name in group)])
        self._cell_of = {name: self._header.index(name) for name in columns if name in self._header}
        self._groups = [[columns.index(name) for name in group] for group in groups]
        self._counts: dict[str, float] = {}
        """For each column whose unit is stated, how many of that make the SI unit."""
        self._take_units(units)
        self._unread = self._skip_row_of_units()

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {line}: {cause}.")

    def blocks(self) -> Iterator[Block]:
        """Gives the rows a block at a time, in SI units."""
        counts = np.array([self._counts.get(name, 1) for name in self._columns])
        for rows, lines in self._blocks_as_written():
            yield Block(rows / counts, lines)

    def _blocks_as_written(self) -> Iterator[Block]:
        while text := self._unread + self._file.read(_BLOCK_CHARACTERS):
            first, self._unread = self._lines_read + 1, ""
            text += self._file.readline(_LONGEST_LINE)
            lines = self._lines(text)
            rows = self._regular_rows(text, len(lines))
            if rows is not None:
                # The quick way cannot tell an empty cell from a NaN, and in a partial group that matters.
                for index in self._with_partial_groups(rows).tolist():
                    self._row(lines[index], first + index)
                yield Block(rows, range(first, first + len(lines)))
            elif kept := {n: row for n, line in enumerate(lines, first) if (row := self._row(line, n))}:
                yield Block(np.array(list(kept.values())), list(kept))

    def _lines(self, text: str) -> list[str]:
        lines = text.removesuffix("\n").rstrip("\x1a").split("\n")
        for number, line in enumerate(lines, self._lines_read + 1):
            if len(line) >= _LONGEST_LINE or "\0" in line:
                raise self.error(number, "this is not a line of CSV text. Export the file as CSV")
        self._lines_read += len(lines)
        return lines

    def _find_header(self, required: Sequence[str]) -> tuple[str, list[str], list[str]]:
        for _ in range(_MOST_TITLE_LINES):
            line = self._lines(self._file.readline(_LONGEST_LINE))[0]
            for delimiter in ",;\t|":
                names, units = self._names_and_units(_split(line, delimiter))
                if sum(name in required for name in names) >= 3:
                    return delimiter, names, units
        raise InputError(f"{self._path} has no header. It needs the columns {', '.join(required)}.")

    def _names_and_units(self, cells: Sequence[str]) -> tuple[list[str], list[str]]:
        possible = [readings(cell) for cell in cells]
        literal = [each[0] for each in possible]
        # Beside a column `t`, a `timestamp` or a `t_ms` is just another column.
        unclaimed = set(self._columns) - {name for name, _ in literal}
        chosen = []
        for each, as_written in zip(possible, literal, strict=True):
            meant = ((self._aliases.get(name, name), unit) for name, unit in each)
            chosen.append(next((reading for reading in meant if reading[0] in unclaimed), as_written))
        return [name for name, _ in chosen], [unit for _, unit in chosen]

    def _take_units(self, units: Sequence[str]) -> None:
        for name, unit in zip(self._header, units, strict=False):
            if not unit or name not in self._cell_of:
                continue
            quantity = self._quantities.get(name, Quantity("SI units", {}))
            if unit not in quantity.counts:
                cause = (
                    f"{name} is given in {unit[:40]!r}, which is not a unit known for it. Give it in {quantity.unit}"
                )
                raise self.error(self._lines_read, cause)
            if self._counts.setdefault(name, quantity.counts[unit]) != quantity.counts[unit]:
                raise self.error(self._lines_read, f"{name} is given in {unit}, but not in its heading. Keep one unit")

    def _skip_row_of_units(self) -> str:
        """Takes the units from the line under the header if it states them, and else gives that line back."""
        line = self._file.readline(_LONGEST_LINE)
        cells = _split(line.replace("\0", "").lstrip("#"), self._delimiter)
        units = [plain_unit(cell) for cell in cells]
        names_a_unit = any(
            unit in self._quantities[name].counts and not unit.isdigit()
            for name, unit in zip(self._header, units, strict=False)
            if name in self._quantities
        )
        if not names_a_unit or any(_BEGINS_AS_NUMBER.match(cell) and cell.strip() != "1" for cell in cells):
            return line
        self._lines(line)
        self._take_units(units)
        return ""

    def _check_header(self, wanted: Sequence[str]) -> None:
        if repeated := [name for name in self._columns if self._header.count(name) > 1]:
            raise self.error(self._header_line, f"column {', '.join(repeated)} is there twice. Keep one")
        if missing := [name for name in self._columns if name in wanted and name not in self._header]:
            unknown = [name for name in self._header if name not in self._columns]
            close = difflib.get_close_matches(missing[0], unknown, n=1)
            fix = f"Should {close[0]!r} be {missing[0]}?" if close else "Add it to the header and the rows."
            raise InputError(f"{self._path}, line {self._header_line}: missing column {', '.join(missing)}. {fix}")

    def _regular_rows(self, text: str, count: int) -> Array | None:
        """Parses a block at once if every line is a full row. Returns None if not, and `_row` then takes each line."""
        delimiter = self._delimiter
        if '"' in text or "#" in text or text.count(delimiter) != count * (len(self._header) - 1):
            return None
        if delimiter != ",":
            text = text.replace(",", ".").replace(delimiter, ",")
        # A last cell after each line shows up a short row, which a long one could have hidden from the count.
        text = text.removesuffix("\n").replace("\n", ",0\n") + ",0"
        lines = text.replace(",,", ",nan,").replace(",,", ",nan,").split("\n")
        try:
            cells = np.loadtxt(lines, delimiter=",", usecols=[*self._cell_of.values(), len(self._header)], ndmin=2)
        except ValueError:
            return None
        rows = np.full((count, len(self._columns)), np.nan)
        rows[:, [self._columns.index(name) for name in self._cell_of]] = cells[:, :-1]
        return None if np.isnan(rows).all(axis=1).any() else rows

    def _with_partial_groups(self, rows: Array) -> NDArray[np.intp]:
        absent = [np.isnan(rows[:, group]) for group in self._groups]
        return np.flatnonzero(np.any([part.any(axis=1) & ~part.all(axis=1) for part in absent], axis=0))

    def _row(self, line: str, number: int) -> list[float] | None:
        cells, width = _split(line, self._delimiter), len(self._header)
        if not "".join(cells).strip() or (line.startswith("#") and not _SPREADSHEET_ERROR.match(line)):
            return None
        if "".join(cells[width:]).strip():
            raise self.error(number, f"it has more cells than the header's {width}. Use decimal points")
        if number == self._header_line + 1 and not any(_BEGINS_AS_NUMBER.match(cell) for cell in cells):
            raise self.error(number, "it holds no numbers. Delete it, and put any units in the header, like `t [s]`")
        cells += [""] * (width - len(cells))
        values = [
            self._number(cells[self._cell_of[name]], name, number) if name in self._cell_of else None
            for name in self._columns
        ]
        for group in self._groups:
            if 0 < len(empty := [column for column in group if values[column] is None]) < len(group):
                raise self.error(number, f"{self._columns[empty[0]]} is empty, but its group is not. Give all or none")
        return [math.nan if value is None else value for value in values]

    def _number(self, text: str, name: str, line: int) -> float | None:
        if text.strip().lower() in _NO_VALUE:
            return None
        if self._delimiter == "," and self._counts.get(name, 1) > 1 and _GROUPED_THOUSANDS.fullmatch(text):
            raise self.error(line, f"{name} is {text.strip()!r}, which can be read two ways. Write it without a comma")
        try:
            # In SI units no sensor value reaches a thousand, so a comma can only be a decimal one.
            return float(text.replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            raise self.error(line, f"{name} is {text.strip()[:40]!r}, not a number") from None
