import json
import random
import tracemalloc
from itertools import pairwise
from pathlib import Path

import pytest

from cli.app import main
from tests.approaches import DT, approach
from tests.helpers import shared_data, slow_but

POSE = ("x", "y", "z", "qx", "qy", "qz", "qw")
HEADER = ["t", "ax", "ay", "az", "gx", "gy", "gz", *(f"passive_{p}" for p in POSE[3:]), *(f"marker_{p}" for p in POSE)]
CASES = Path(__file__).parent / "estimation" / "cases"
REFERENCE_RMS = {"approach_paper": 0.0467, "approach_typical": 0.0066, "real_imu_climb_typical": 0.0234}


def table(seconds=0.5):
    rows = [HEADER]
    for step, (accelerometer, gyro, passive, detection, *_) in enumerate(approach(0, seconds)):
        cells = [f"{value:.5f}" for value in (step * DT, *accelerometer, *gyro, *passive)]
        rows.append(cells + ([f"{value:.5f}" for value in detection[0] + detection[1]] if detection else [""] * 7))
    return rows


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def estimate(folder, content, *options):
    (folder / "in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return main(["estimate", str(folder / "in.csv"), "--out", str(folder / "out.csv"), *map(str, options)])


@pytest.mark.parametrize(("wild", "allowed"), [(0, 1.1), (0.08, 1.25)])
@pytest.mark.parametrize("name", slow_but(["approach_typical"], REFERENCE_RMS))
def test_the_reference_recordings(tmp_path, capsys, name, wild, allowed):
    rng = random.Random(1)
    rows = [line.split(",") for line in shared_data(f"sensors/{name}.csv").read_text().splitlines()]
    for row in rows[1:]:
        if row[11] and rng.random() < wild:
            row[11:14] = [str(float(cell) + rng.choice([-1, 1]) * rng.uniform(0.3, 1)) for cell in row[11:14]]
    noise = f"camera.noise={name.split('_')[-1]}"
    assert estimate(tmp_path, text_of(rows), "--set", noise, "--json", "--plot", tmp_path / "errors.png") == 0
    assert json.loads(capsys.readouterr().out)["error_rms"] <= allowed * REFERENCE_RMS[name]
    assert (tmp_path / "errors.png").read_bytes().startswith(b"\x89PNG")


def test_one_row_comes_out_for_each_and_is_empty_until_the_start(tmp_path):
    assert estimate(tmp_path, text_of(table())) == 0
    header, *rows = (line.split(",") for line in (tmp_path / "out.csv").read_text().splitlines())
    assert " ".join(header) == "t x y z vx vy vz qx qy qz qw sigma_x sigma_y sigma_z"
    assert [bool(row[1]) for row in rows] == [False] * 16 + [True] * 234
    assert float(rows[-1][3]) == pytest.approx(-0.45, abs=0.02)


@pytest.mark.parametrize(
    "save",
    [
        lambda rows: text_of(rows).replace("\n", "\r\n").encode("utf-8-sig"),
        lambda rows: text_of(rows, "\t").encode("utf-16"),
        lambda rows: ("Flug für 5°\n\n" + text_of(rows, ";").replace(".", ",") + ";;;\n").encode("cp1252"),
        lambda rows: text_of([[f'"{cell.upper()}"' for cell in reversed(row)] for row in rows], ", "),
    ],
    ids=["bom and crlf", "utf-16 with tabs", "title and decimal commas", "quoted, upper case and reordered"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, save):
    estimate(tmp_path, text_of(table()))
    clean = (tmp_path / "out.csv").read_text()
    assert estimate(tmp_path, save(table())) == 0
    assert (tmp_path / "out.csv").read_text() == clean


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: [row[:5] + row[6:] for row in rows], "missing column gy"),
        (lambda rows: [*rows, rows[5]], "line 252: time runs backwards"),
        (lambda rows: [rows[0]] + [[r[0], "0", "0", "1.01", *r[4:]] for r in rows[1:]], "is in g"),
        (lambda rows: [*rows, ["1", "x", *rows[1][2:]]], "line 252: ax is 'x'"),
        (lambda rows: [*rows, ["#REF!", *rows[1][1:]]], "line 252: t is '#REF!'"),
        (lambda rows: [[name.replace("gy", "g_y") for name in rows[0]], *rows[1:]], "Should 'g_y' be gy?"),
        (lambda rows: [*rows, ["#DIV/0!", *rows[1][1:]]], "line 252: t is '#DIV/0!'"),
        (lambda rows: [rows[0], ["clock", *["force"] * 3], *rows[1:]], "line 2: it holds no numbers"),
        (lambda rows: [*rows, ["0.6", *rows[17][1:-1], ""]], "line 252: marker_qw is empty"),
        (lambda rows: [*rows, ["0.6", *rows[1][1:4]]], "line 252: t and the six IMU columns"),
        (lambda rows: [rows[0]] + [[*r[:3], str(float(r[3]) - 9.81), *r[4:]] for r in rows[1:]], "been removed"),
        (lambda rows: [rows[0]] + [[*r[:3], f"-{r[3]}", *r[4:]] for r in rows[1:]], "z-down"),
        (lambda rows: [["t [ms]", *HEADER[1:]], ['"1,002"', *rows[1][1:]]], "can be read two ways"),
        (lambda rows: rows[:1], "no rows"),
        (lambda rows: [], "no header"),
    ],
)
def test_a_bad_file_is_explained_and_the_old_output_kept(tmp_path, capsys, spoil, message):
    (tmp_path / "out.csv").write_text("precious")
    assert estimate(tmp_path, text_of(spoil(table()))) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "out.csv"]
    assert (tmp_path / "out.csv").read_text() == "precious"


def case(name, *, truth=True):
    rows = [line.split(",") for line in (CASES / f"sensors-{name}.csv").read_text().splitlines()]
    return rows if truth else [row[: len(HEADER)] for row in rows]


@pytest.mark.parametrize("truth", [True, False])
@pytest.mark.parametrize(("name", "message"), [("degrees", "deg/s"), ("clock", "t repeats")])
def test_a_gyro_in_degrees_and_a_stopped_clock_are_refused(tmp_path, capsys, name, message, truth):
    assert estimate(tmp_path, text_of(case(name, truth=truth))) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()


def test_radians_and_degrees_that_are_stated_pass_in_silence(tmp_path, capsys):
    header, *rows = case("degrees")
    header[4:7] = [f"gyro_{axis} (deg/s)" for axis in "xyz"]
    for each in (case("radians"), [header, *rows]):
        assert estimate(tmp_path, text_of(each), "--json") == 0
        out, err = capsys.readouterr()
        assert (json.loads(out)["yaw_error_max_deg"] < 0.1, err) == (True, "")


@pytest.mark.parametrize("filler", ["0 0 0 0 0 0 0", "0 0 0 0 0 0 1", "-999 " * 7, None])
def test_a_filler_for_not_seen_is_named_and_changes_nothing(tmp_path, capsys, filler):
    header, *rows = case("radians", truth=False)
    estimate(tmp_path, text_of([header, *rows]))
    clean = (tmp_path / "out.csv").read_text()
    for before, row in pairwise(rows):
        row[11:] = row[11:] if row[11] else filler.split() if filler else before[11:]
    assert estimate(tmp_path, text_of([header, *rows])) == 0
    assert (tmp_path / "out.csv").read_text() == clean
    said = capsys.readouterr().err
    assert ('"not seen" in the marker columns' if filler else "repeat the detection") in said
    assert "camera.noise" not in said


def test_a_mistake_in_the_truth_costs_only_the_score(tmp_path, capsys):
    header, *rows = case("radians")
    assert estimate(tmp_path, text_of([header, *([*r[:-4], r[-1], *r[-4:-1]] for r in rows)]), "--json") == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["yaw_error_max_deg"] is None
    assert "true quaternion looks w-first" in err


def test_a_row_that_is_written_twice_is_only_remarked_on(tmp_path, capsys):
    rows = table()
    assert estimate(tmp_path, text_of([*rows[:9], *rows[8:]])) == 0
    assert "t repeats in 1 " in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--out", "--plot"])
def test_no_output_may_be_the_input_under_another_name(tmp_path, capsys, option):
    (tmp_path / "link.png").symlink_to(tmp_path / "in.csv")
    assert estimate(tmp_path, text_of(table()), option, tmp_path / "link.png") == 2
    assert "is the sensor file itself" in capsys.readouterr().err
    assert (tmp_path / "in.csv").read_text() == text_of(table())


def test_a_long_dropout_is_written_through_with_a_growing_sigma(tmp_path):
    header, *rows = table(7)
    assert estimate(tmp_path, text_of([header, *rows[:1000], *(row[:11] + [""] * 7 for row in rows[1000:])])) == 0
    sigmas = [float(line.split(",")[11]) for line in (tmp_path / "out.csv").read_text().splitlines()[1001:]]
    assert len(sigmas) == 2500
    assert sigmas == sorted(sigmas)


@pytest.mark.slow
def test_more_rows_take_no_more_memory(tmp_path):
    def peak(seconds):
        (tmp_path / "in.csv").write_text(text_of(table(seconds)))
        tracemalloc.start()
        main(["estimate", str(tmp_path / "in.csv"), "--out", str(tmp_path / "out.csv")])
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(0.5)
    assert peak(40) < 1.2 * peak(9)
