"""The marker as people really print, cut and mount it, and as real cameras see it."""

import math
from pathlib import Path

import cv2
import numpy as np
import pytest

from benchmarks.camera_finding import compare
from cli.app import main
from onboard.camera.detector import Detector
from onboard.camera.lens import Lens, read_lens
from onboard.camera.marker import Marker, aruco_dictionary
from onboard.camera.sources import read_image
from sim.conditions import CONDITIONS
from tests.camera.scenes import PINHOLE, facing, photograph, scene, shot

MARKER = Marker()
PIXELS_PER_METRE = 20000


@pytest.mark.parametrize("name", CONDITIONS)
def test_it_finds_as_many_as_opencv_and_none_falsely(name):
    count = compare(CONDITIONS[name], 14, seed=len(name))
    assert count.false == 0
    assert count.ours >= max(count.opencv, 13 if CONDITIONS[name].in_plain_view else 11)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, conditions in CONDITIONS.items() if conditions.in_plain_view])
def test_it_finds_98_percent_in_plain_view(name):
    count = compare(CONDITIONS[name], 100, seed=700)
    assert (count.ours >= max(count.opencv, 98), count.false) == (True, 0)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "marker.png"
    assert main(["marker", "--out", str(path)]) == 0
    return read_image(path)


def on_a_plate(page, cut, shade):
    """The printed page, cut to a square of that side, on a plate 10 cm wide."""
    half, (row, column) = round(cut / 2 * PIXELS_PER_METRE), np.array(page.shape) // 2
    paper = (page[row - half : row + half, column - half : column + half] * 0.75 + 30).astype(np.uint8)
    plate = np.pad(paper, PIXELS_PER_METRE // 20 - half, constant_values=shade)
    return cv2.resize(plate, (400, 400), interpolation=cv2.INTER_AREA)


@pytest.mark.parametrize("shade", [35, 120, 250])
@pytest.mark.parametrize("cut", [0.048, MARKER.paper_size, 0.064])
def test_the_printed_page_is_found_however_it_is_cut_and_whatever_it_lies_on(page, cut, shade):
    artwork = on_a_plate(page, cut, shade)
    for number, depth in enumerate((0.3, 0.45, 0.55, 0.58, 0.61, 0.8)):
        picture = photograph(artwork, 0.1, (0.01, -0.005, depth), facing(0.3 * number))
        found = Detector(MARKER, PINHOLE).detect(picture)
        assert found.position == pytest.approx((0.01, -0.005, depth), abs=0.01 * depth)


def test_a_sharp_picture_from_another_renderer():
    folder = Path(__file__).parent / "marker-cut"
    found = Detector(MARKER, read_lens(folder / "lens.yml")).detect(read_image(folder / "z565mm.png"))
    assert found.position == pytest.approx((0.010, -0.005, 0.565), abs=0.002)


def test_our_paper_on_a_dark_plate_does_not_pass_for_the_inner_marker(page):
    """With the code smudged out, a dark frame round a pale middle is all that is left, as in the inner marker."""
    artwork = on_a_plate(page, MARKER.paper_size, 35)
    artwork[150:250, 150:250] = 30
    for number, depth in enumerate(np.linspace(0.3, 0.8, 10)):
        assert Detector(MARKER, PINHOLE).detect(photograph(artwork, 0.1, (0, 0, depth), facing(number))) is None


@pytest.mark.parametrize("dictionary", ["5X5_250", "6X6_250"])
def test_look_alikes_do_not_pass_for_our_marker_behind_a_leg(dictionary):
    codes, rng = aruco_dictionary(dictionary), np.random.default_rng(0)
    detector = Detector(MARKER, Lens.pinhole((160, 160), math.radians(17)))
    for ident in range(250):
        artwork = np.pad(codes.generateImageMarker(ident, 168), 28, constant_values=255)
        turn = cv2.getRotationMatrix2D((112, 112), rng.uniform(0, 360), rng.uniform(0.7, 1.7))
        turn[:, 2] += 128
        large = cv2.warpAffine(artwork, turn, (480, 480), borderValue=255)
        picture = cv2.GaussianBlur(cv2.resize(large, (160, 160), interpolation=cv2.INTER_AREA), (0, 0), 1.0)
        assert detector.detect(picture) is None, ident


@pytest.mark.parametrize("depth", [0.08, 0.3, 0.6, 1.1])
def test_a_marker_that_comes_into_view_after_a_long_absence_is_found_within_a_fifth_of_a_second(depth):
    empty, marked = shot((0, 0, -1)), shot((0, 0, depth))
    for absent in range(3, 9):
        detector = Detector(MARKER, scene().lens)
        assert not any(detector.detect(empty) for _ in range(absent))
        assert any(detector.detect(marked) for _ in range(6))
