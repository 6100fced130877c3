import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimation import number_table
from estimation.sensor_file import AGE, COLUMNS, MARKER, T, as_samples, read_sensors
from host.errors import InputError
from tests.estimation.recordings import approach

ROWS = approach(0, seconds=0.1, delay=0.01)


def text_of(rows, absent=""):
    lines = [",".join(absent if np.isnan(cell) else repr(cell) for cell in row) for row in rows.tolist()]
    return "\n".join([",".join(COLUMNS), *lines]) + "\n"


def read(text, block=1 << 18):
    with tempfile.TemporaryDirectory() as folder, patch.object(number_table, "_BLOCK_CHARACTERS", block):
        (path := Path(folder) / "in.csv").write_text(text, encoding="utf-8")
        return np.vstack(list(read_sensors(path)))


@given(st.integers(1, 5000), st.sampled_from(["", "NaN", "NA", " "]), st.sampled_from(["\n", "\n\n", "\n# note\n"]))
def test_blocks_of_any_size_give_the_same_rows(block, absent, between):
    np.testing.assert_array_equal(read(text_of(ROWS, absent).replace("\n", between), block), ROWS)


@given(st.integers(1, 5000), st.integers(1, len(ROWS) - 1))
def test_an_error_names_its_line_wherever_the_blocks_fall(block, index):
    rows = ROWS.copy()
    rows[index, T] = -1
    with pytest.raises(InputError, match=f"line {index + 2}: time runs backwards"):
        read(text_of(rows), block)


@given(st.integers(0, 3000), st.integers(0, 40), st.text(',;\t"#\n .-e019naif\0é', max_size=8))
def test_the_quick_way_reads_damage_as_the_careful_way_does(where, lost, inserted):
    def outcome():
        try:
            return read(text[:where] + inserted + text[where + lost :]).tobytes()
        except InputError as error:
            return str(error).partition("in.csv")[2]

    text = text_of(ROWS)
    quick = outcome()
    with patch.object(number_table.NumberTable, "_regular_rows", return_value=None):
        assert outcome() == quick


def test_a_detection_that_is_partly_nan_reaches_the_filter_to_be_counted():
    rows = ROWS.copy()
    rows[1, MARKER] = [np.nan, np.inf, 0.5, 1, 0, 0, 0]
    assert read(text_of(rows, "nan"))[1, AGE] == 0


def test_steps_survive_a_clock_that_counts_from_1970():
    rows = ROWS.copy()
    rows[:, T] += 1.8e9
    steps = np.float32(as_samples(read(text_of(rows)), rows[0, T]))[1:, T]
    np.testing.assert_allclose(steps, 0.002, atol=1e-6)
