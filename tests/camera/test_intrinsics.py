import json
import math

import cv2
import numpy as np
import pytest

from cli.app import main
from config.files import load_config
from onboard.camera.boards import CharucoBoard
from onboard.camera.lens import Lens, read_lens
from onboard.camera.marker import aruco_dictionary
from onboard.camera.sources import read_image
from tests.camera.scenes import facing, photograph
from tests.helpers import shared_data, slow, slow_but

TRUE = Lens(
    np.array([[560, 0, 326], [0, 558, 234], [0, 0, 1.0]]), np.array([-0.15, 0.04, 0.001, -0.001, 0]), (640, 480)
)
BOARDS = {"chessboard": ("--chessboard", "7x5"), "charuco": ("--charuco", "8x6"), "legacy": ("--charuco", "8x6")}
SPREAD = [(x, y) for x in (-0.28, -0.1, 0.1, 0.28) for y in (-0.2, 0.0, 0.2)]


def artwork(kind):
    if kind == "chessboard":
        return np.kron(np.indices((6, 8)).sum(axis=0) % 2 * 255, np.ones((60, 60))).astype(np.uint8)
    board = cv2.aruco.CharucoBoard((8, 6), 1, 0.7, aruco_dictionary("6X6_250"))
    board.setLegacyPattern(kind == "legacy")
    return board.generateImage((640, 480))


def take_images(folder, kind="chessboard", places=SPREAD, tilt=0.45, warped=(), lens=TRUE, depth=0.42):
    rng = np.random.default_rng(1)
    for number, (x, y) in enumerate(places):
        attitude = facing(rng.normal(0, 0.1), (tilt * math.cos(2.4 * number), tilt * math.sin(2.4 * number)))
        picture = photograph(artwork(kind), 0.2, (depth * x, depth * y, depth), attitude, lens)
        if number in warped:
            columns, rows = np.meshgrid(np.arange(640, dtype=np.float32), np.arange(480, dtype=np.float32))
            picture = cv2.remap(picture, columns + 2.2 * np.sin(rows / 25), rows, cv2.INTER_LINEAR, borderValue=255)
        noisy = cv2.GaussianBlur(picture, (0, 0), 0.7) * 0.7 + 30 + rng.normal(0, 2, picture.shape)
        cv2.imwrite(str(folder / f"{number:02d}.png"), noisy.astype(np.uint8))


def calibrate(folder, capsys, board=BOARDS["chessboard"]):
    status = main(["calibrate", "intrinsics", str(folder), *board, "--out", str(folder / "lens.yml"), "--json"])
    return status, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("kind", slow_but(["charuco"], BOARDS))
def test_it_recovers_the_lens_and_leaves_out_a_bent_view(tmp_path, capsys, kind):
    take_images(tmp_path, kind, warped=[4])
    status, result = calibrate(tmp_path, capsys, BOARDS[kind])
    assert status == 0, result["problems"]
    assert str(tmp_path / "04.png") not in result["fit"]["errors"]
    lens = read_lens(tmp_path / "lens.yml")
    assert lens.size == (640, 480)
    np.testing.assert_allclose(lens.matrix, TRUE.matrix, atol=3)
    assert lens.distortion[0] == pytest.approx(-0.15, abs=0.02)
    assert math.degrees(load_config(tmp_path / "lens.config.yaml").camera.field_of_view) == pytest.approx(61.8, abs=0.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"places": SPREAD[:3]}, "only 3"),
        slow({"tilt": 0.0}, "tilt"),
        slow({"places": [(x / 8, y / 8) for x, y in SPREAD]}, "visited only"),
        slow({"warped": range(12)}, "miss the fit"),
    ],
)
def test_poor_data_is_refused_and_the_old_calibration_kept(tmp_path, capsys, options, words):
    take_images(tmp_path, **options)
    (tmp_path / "lens.yml").write_text("old")
    status, result = calibrate(tmp_path, capsys)
    assert status == 1
    assert words in " ".join(result["problems"])
    assert (tmp_path / "lens.yml").read_text() == "old"
    assert not (tmp_path / "lens.config.yaml").exists()


def test_it_fits_a_fisheye(tmp_path, capsys):
    wide = Lens(np.array([[290, 0, 326], [0, 289, 234], [0, 0, 1.0]]), np.array([-0.03, 0.005, 0, 0]), (640, 480), True)
    take_images(tmp_path, places=[(2.8 * x, 2.2 * y) for x, y in SPREAD], lens=wide, depth=0.19)
    status, result = calibrate(tmp_path, capsys, (*BOARDS["chessboard"], "--fisheye"))
    assert status == 0, result["problems"]
    lens = read_lens(tmp_path / "lens.yml")
    assert lens.fisheye
    assert np.abs(lens.matrix - wide.matrix).max() < min(2, 5 * max(result["fit"]["sigmas"]))
    assert lens.distortion[0] == pytest.approx(-0.03, abs=0.015)


def test_copies_count_once_and_the_wrong_board_is_named(tmp_path, capsys):
    take_images(tmp_path, places=SPREAD[:1])
    for number in range(8):
        (tmp_path / f"copy{number}.png").write_bytes((tmp_path / "00.png").read_bytes())
    assert "only 1" in calibrate(tmp_path, capsys)[1]["problems"][0]
    assert "no image" in calibrate(tmp_path, capsys, BOARDS["charuco"])[1]["problems"][0]


def test_images_of_two_sizes_are_bad_input(tmp_path, capsys):
    for side in (100, 200):
        cv2.imwrite(str(tmp_path / f"{side}.png"), np.zeros((side, side), np.uint8))
    status, result = calibrate(tmp_path, capsys)
    assert (status, "one size" in result["error"]) == (2, True)


def test_the_real_charuco_board_is_found():
    assert len(CharucoBoard((5, 7), "6X6_250", 0.5).find(read_image(shared_data("aruco/choriginal.jpg"))).pixels) == 24
