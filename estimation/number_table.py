"""Reads named columns of numbers from a CSV as people save it, a block of rows at a time."""

import csv
import difflib
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Array
from host.errors import InputError

_NO_VALUE = ("", "na", "n/a", "#n/a", "null", "none", "-")
# Not a comment, though it begins like one: #N/A, #DIV/0!, #NAME? or a column too narrow to show its number.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#{2,})[,;\t|]")
_MOST_TITLE_LINES = 50
_LONGEST_LINE = 100_000
_BLOCK_CHARACTERS = 1 << 18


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
        self, path: Path, file: TextIO, columns: Sequence[str], required: Sequence[str], groups: Sequence[Sequence[str]]
    ) -> None:
        """Each of `groups` is given whole or not at all, in the header and in every row."""
        self._path, self._file, self._columns, self._lines_read = path, file, columns, 0
        self._delimiter, self._header = self._find_header(required)
        self._header_line = self._lines_read
        self._check_header([*required, *(name for group in groups if set(group) & set(self._header) for name in group)])
        self._cell_of = {name: self._header.index(name) for name in columns if name in self._header}
        self._groups = [[columns.index(name) for name in group] for group in groups]

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {line}: {cause}.")

    def blocks(self) -> Iterator[Block]:
        while text := self._file.read(_BLOCK_CHARACTERS):
            first = self._lines_read + 1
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

    def _find_header(self, required: Sequence[str]) -> tuple[str, list[str]]:
        for _ in range(_MOST_TITLE_LINES):
            line = self._lines(self._file.readline(_LONGEST_LINE))[0]
            for delimiter in ",;\t|":
                cells = _split(line, delimiter)
                names = ["_".join(cell.strip("\ufeff#").lower().replace("-", " ").split()) for cell in cells]
                if sum(name in required for name in names) >= 3:
                    return delimiter, names
        raise InputError(f"{self._path} has no header. It needs the columns {', '.join(required)}.")

    def _check_header(self, wanted: Sequence[str]) -> None:
        if repeated := [name for name in self._columns if self._header.count(name) > 1]:
            raise self.error(self._header_line, f"column {', '.join(repeated)} is there twice. Keep one")
        if missing := [name for name in self._columns if name in wanted and name not in self._header]:
            unknown = [name for name in self._header if name not in self._columns]
            close = difflib.get_close_matches(missing[0], unknown, n=1)
            fix = f"Should {close[0]!r} be {missing[0]}?" if close else "Add it to the header and the rows."
            raise InputError(f"{self._path}, line {self._header_line}: missing column {', '.join(missing)}. {fix}")

    def _regular_rows(self, text: str, count: int) -> Array | None:
        """All at once, when every line is a full row. Otherwise None, and `_row` takes them one by one."""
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
        if number == self._header_line + 1 and not any(re.match(r"\s*[-+−]?[.,]?\d", cell) for cell in cells):
            raise self.error(number, "it holds no numbers. If it names units, check that they are SI and delete it")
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
        try:
            # No sensor value reaches a thousand, so a comma can only be a decimal one.
            return float(text.replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            raise self.error(line, f"{name} is {text.strip()[:40]!r}, not a number") from None
