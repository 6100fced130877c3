import json
import re
import shutil
import subprocess
import sys

import cv2
import numpy as np
import pytest

from cli.app import main
from onboard.camera.detector import Detector
from onboard.camera.marker import Marker, aruco_dictionary
from tests.camera.scenes import PINHOLE, facing, photograph, scene, shot, write_calibration
from tests.helpers import ROOT, cfdock, shared_data, slow

PER_MM = 10
"""Pixels, in the rasterised page."""


@pytest.fixture
def still(tmp_path, monkeypatch):
    monkeypatch.setattr("cli.camera.on_stop_signals", lambda _: None)
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("still.png", shot((0, 0, 0.4)))
    return "--calibration", str(write_calibration(tmp_path, scene().lens))


def test_it_runs_without_the_ground_stations_packages(still):
    absent = ("PyQt6", "cflib", "pydantic", "yaml", "scipy", "matplotlib", "cffi", "_cfdock_core", "mcap", "tqdm")
    code = f"import sys; sys.modules.update(dict.fromkeys({absent})); sys.path.insert(0, {str(ROOT)!r}); "
    # A copy, so that it finds no environment of the Makefile's beside it.
    code += f"import runpy; runpy.run_path({shutil.copy(ROOT / 'main.py', '.')!r}, run_name='__main__')"

    def run(*arguments):
        return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)

    done = run("camera", "still.png", *still)
    assert (done.returncode, "id 45" in done.stdout) == (0, True), done.stderr
    refused = run("fly")
    assert (refused.returncode, "is not installed here. Run `make setup`" in refused.stderr) == (2, True)


def test_a_real_photograph_with_another_dictionary(tmp_path):
    folder = shared_data("aruco")
    options = ("--calibration", folder / "tutorial_camera_params.yml", "--dictionary", "DICT_6X6_250", "--json")
    done = cfdock("camera", folder, *options, "--id", 40, "--size", 0.05, "--annotate", tmp_path)
    (detection,) = json.loads(done.stdout)["detections"]
    assert (detection["id"], detection["frame"]) == (40, 2)
    assert detection["position"][2] == pytest.approx(0.67, abs=0.02)
    assert len(list(tmp_path.glob("*.jpg"))) == 2


def test_finding_nothing_is_a_failure(still):
    assert main(["camera", "still.png", *still, "--id", "3"]) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("missing.png", "cannot read"),
        ("missing.mp4", "there is no"),
        ("lens.yml", "not a video"),
        ("still.png lens.yml", "not an image"),
        ("still.png --port missing", "serial port"),
        ("still.png --port lens.yml", "serial port"),
        ("still.png --dictionary 9X9", "unknown dictionary"),
        ("still.png --id 50", "no id 50"),
        ("still.png --size 42", "Give metres"),
        ("still.png --size nan", "Give metres"),
        ("still.png --inner-id 45", "both levels"),
        ("still.png --inner-size 0.03", "would hide"),
        ("still.png --range 1 0.1", "nearer"),
        ("still.png --annotate lens.yml", "cannot write"),
    ],
)
def test_bad_input_names_its_cause(still, capsys, arguments, words):
    assert main(["camera", *arguments.split(), *still]) == 2
    assert words in capsys.readouterr().err


@pytest.fixture(params=["pdf", slow("png")], scope="module")
def page(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("marker") / f"marker.{request.param}"
    assert main(["marker", "--out", str(path)]) == 0
    if request.param == "png":
        per_metre = int.from_bytes(path.read_bytes().partition(b"pHYs")[2][:4])
        scale = PER_MM * 1000 / per_metre
        return cv2.resize(cv2.imread(str(path), 0), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    if not shutil.which("gs"):
        pytest.skip("rasterising the PDF needs Ghostscript")
    options = ("-q", "-sDEVICE=pnggray", f"-r{PER_MM * 25.4}", "-dGraphicsAlphaBits=4")
    subprocess.run(["gs", *options, "-o", path.with_suffix(".png"), path], check=True)
    return cv2.imread(str(path.with_suffix(".png")), 0)


def around_the_centre(page, mm):
    row, column, half = page.shape[0] // 2, page.shape[1] // 2, mm * PER_MM // 2
    return page[row - half : row + half, column - half : column + half]


@pytest.mark.parametrize(("crop", "ident", "side"), [(56, 45, 42), (14, 24, 10)])
def test_opencvs_stock_reader_finds_each_printed_level_at_true_size(page, crop, ident, side):
    """It reports only the innermost marker that it can read, so the outer one is seen as from afar."""
    picture = cv2.GaussianBlur(
        cv2.resize(around_the_centre(page, crop), (48, 48), interpolation=cv2.INTER_AREA), (0, 0), 0.8
    )
    quads, idents, _ = cv2.aruco.ArucoDetector(aruco_dictionary("4X4_50")).detectMarkers(picture)
    quad = quads[idents.ravel().tolist().index(ident)].reshape(4, 2)
    assert quad[0, 0] < quad[1, 0] - 30, "printed upright"
    inked = around_the_centre(page, side + 2) < 128
    assert [inked.any(axis).sum() / PER_MM for axis in (0, 1)] == pytest.approx([side] * 2, abs=0.11)


@pytest.mark.parametrize(("position", "ident"), [((0.0, 0.0, 0.5), 45), ((0.035, 0.0, 0.08), 24)])
def test_the_printed_page_gives_the_true_pose(page, position, ident):
    picture = photograph(around_the_centre(page, 200), 0.2, position, facing(0.2))
    found = Detector(Marker(), PINHOLE).detect(picture)
    assert found.ident == ident
    assert found.position == pytest.approx(position, abs=0.005 * position[2])


def test_both_rulers_are_100_mm_long(page):
    area = around_the_centre(page, 104) < 200
    for across_the_ticks in (area[-10], area[::-1, 10]):
        ticks = np.flatnonzero(np.diff(across_the_ticks.astype(int)) > 0)
        assert len(ticks) == 101
        assert (ticks[-1] - ticks[0]) / PER_MM == pytest.approx(100, abs=0.11)


def test_the_svg_has_the_papers_size(tmp_path):
    assert main(["marker", "--out", str(tmp_path / "marker.svg"), "--paper", "letter"]) == 0
    size = re.search(r'width="([\d.]+)pt" height="([\d.]+)pt"', (tmp_path / "marker.svg").read_text()).groups()
    assert [float(points) / 72 for points in size] == pytest.approx([8.5, 11])


@pytest.mark.parametrize("arguments", ["--out marker.doc", "--out missing/marker.pdf", "--size 0.3"])
def test_a_marker_that_cannot_be_printed_leaves_no_file(tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    assert main(["marker", *arguments.split()]) == 2
    assert not list(tmp_path.iterdir())
