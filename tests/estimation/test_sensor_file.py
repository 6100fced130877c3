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


def with_units(text, headings):
    header, _, body = text.partition("\n")
    return ",".join(headings.get(name, name) for name in header.split(",")) + "\n" + body


@pytest.mark.parametrize(
    ("name", "heading", "factor"),
    [
        ("t", "t [s]", 1),
        ("t", "Time (ms)", 1e3),
        ("t", "#timestamp [ns]", 1e9),
        ("t", "t/µs", 1e6),
        ("t", "t_us", 1e6),
        ("t", "t（ms）", 1e3),
        ("t", "t in ms", 1e3),
        ("gx", "gyro_x (deg/s)", 180 / np.pi),
        ("gx", "gyro.x [°/s]", 180 / np.pi),
        ("gx", "gx [\ufffd/s]", 180 / np.pi),
        ("gy", "gy_deg_s", 180 / np.pi),
        ("gz", "gz [rad s^-1]", 1),
        ("az", "az [m/s²]", 1),
        ("az", "AccZ(g)", 1 / 9.81),
        ("marker_z", "marker_z [mm]", 1e3),
        ("marker_age", "marker_age_ms", 1e3),
        ("true_x", "true_x (cm)", 1e2),
        ("passive_qw", "passive_qw [-]", 1),
    ],
)
def test_a_stated_unit_is_converted(name, heading, factor):
    rows = ROWS.copy()
    rows[:, COLUMNS.index(name)] *= factor
    np.testing.assert_allclose(read(with_units(text_of(rows), {name: heading})), ROWS)


@pytest.mark.parametrize("heading", ["t [min]", "gx (m/s)", "true_x [furlong]", "marker_age_frames", "true_qx [deg]"])
def test_any_other_unit_is_refused(heading):
    name = max((name for name in COLUMNS if heading.startswith(name)), key=len)
    with pytest.raises(InputError, match=f"line 1: {name} is given in"):
        read(with_units(text_of(ROWS), {name: heading}))


@pytest.mark.parametrize("units", ["ms,m/s2,m/s2,m/s2", "# [ms],,,,rad/s,rad/s,rad/s,-,1"])
def test_a_row_of_units_is_honoured(units):
    rows = ROWS.copy()
    rows[:, T] *= 1e3
    text = text_of(rows).replace("\n", f"\n{units}\n", 1)
    np.testing.assert_allclose(read(text), ROWS)
    with pytest.raises(InputError, match="line 2: t is given in ms, but not in its heading"):
        read(with_units(text, {"t": "t [s]"}))


def test_a_column_under_its_own_name_wins_over_its_likenesses():
    header, *lines = text_of(ROWS).splitlines()
    text = "\n".join([f"timestamp,t_ms,marker_x_std,{header}", *(f"7,8,9,{line}" for line in lines)])
    np.testing.assert_array_equal(read(text), ROWS)


@pytest.mark.parametrize(("factor", "unit"), [(1e3, "milliseconds"), (1e6, "microseconds"), (1e9, "nanoseconds")])
def test_an_unstated_unit_of_time_is_named(factor, unit):
    rows = ROWS.copy()
    rows[:, T] *= factor
    with pytest.raises(InputError, match=unit):
        read(text_of(rows))


@given(st.integers(1, 5000), st.booleans())
def test_a_clock_that_sticks_or_is_too_coarse_is_refused(block, sticks):
    rows = ROWS.copy()
    rows[:, T] = np.minimum(rows[:, T], 0.07) if sticks else rows[:, T].round(2)
    with pytest.raises(InputError, match="t repeats"):
        read(text_of(rows), block)


def test_steps_survive_a_clock_that_counts_from_1970():
    rows = ROWS.copy()
    rows[:, T] += 1.8e9
    steps = np.float32(as_samples(read(text_of(rows)), rows[0, T]))[1:, T]
    np.testing.assert_allclose(steps, 0.002, atol=1e-6)
