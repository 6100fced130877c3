import math

import cv2
import numpy as np
import pytest

from estimation.rotations import angle_between, inverse, log, multiply, rotate
from onboard.camera.detector import Detector
from onboard.camera.lens import read_lens
from onboard.camera.marker import Marker, aruco_dictionary, square
from onboard.camera.sources import read_image
from tests.camera.scenes import PINHOLE, facing, photograph, scene, shot
from tests.helpers import shared_data

MARKER = Marker()
ARTWORK = MARKER.draw(336)


def detect(picture, lens=None, marker=MARKER):
    return Detector(marker, lens or scene().lens).detect(picture)


def sharp(position, attitude, artwork=ARTWORK):
    return photograph(artwork, MARKER.paper_size, position, attitude)


@pytest.mark.parametrize("depth", [0.08, 0.12, 0.2, 0.3, 0.6, 0.9, 1.2])
def test_the_pose_is_right_at_every_range_and_heading(depth):
    rng = np.random.default_rng(round(depth * 100))
    for seed in range(3):
        position = (*rng.uniform(-0.25, 0.25, 2) * depth, depth)
        attitude = facing(rng.uniform(0, math.tau), rng.normal(0, 0.05, 2))
        found = detect(shot(position, attitude, seed), scene(seed).lens)
        assert math.dist(found.position, position) < 0.02 * depth
        *tilt, heading = log(multiply(found.attitude, inverse(attitude)))
        assert math.hypot(*tilt) < 0.25
        assert abs(heading) < 0.03


@pytest.mark.parametrize("quarter_turns", range(4))
@pytest.mark.parametrize("depth", [0.08, 0.25, 0.6])
def test_exactly_face_on_and_centred(depth, quarter_turns):
    attitude = facing(quarter_turns * math.pi / 2)
    found = detect(sharp((0, 0, depth), attitude), PINHOLE)
    assert found.position == pytest.approx((0, 0, depth), abs=0.01 * depth)
    assert angle_between(found.attitude, attitude) < 0.1


@pytest.mark.parametrize("failure", ["nan", "nonsense", "error"])
def test_a_failure_of_one_solver_falls_back_and_of_both_gives_nothing(monkeypatch, failure):
    solve, broken = cv2.solvePnP, {cv2.SOLVEPNP_IPPE_SQUARE}

    def failing(*arguments, flags):
        if flags not in broken:
            return solve(*arguments, flags=flags)
        if failure == "error":
            raise cv2.error("degenerate")
        return True, np.full((3, 1), math.nan if failure == "nan" else 2.0), np.array([[0.0], [0.0], [0.5]])

    monkeypatch.setattr(cv2, "solvePnP", failing)
    assert detect(shot((0, 0, 0.5))).position[2] == pytest.approx(0.5, rel=0.01)
    broken.add(cv2.SOLVEPNP_SQPNP)
    assert detect(shot((0, 0, 0.5))) is None


def test_off_the_axis_and_far_the_mirror_pose_is_not_taken():
    """There it is tilted by 45° or more, and fits the picture about as well."""
    errors = []
    for frame, angle in enumerate(np.linspace(0, math.tau, 24)):
        attitude = facing(3 * angle)
        picture = shot((0.45 * math.cos(angle), 0.32 * math.sin(angle), 1.0), attitude, frame=frame)
        noise = np.random.default_rng(frame).normal(0, 8, picture.shape)
        found = detect(np.clip(picture + noise, 0, 255).astype(np.uint8))
        errors += [angle_between(found.attitude, attitude)] if found else []
    assert len(errors) >= 20
    assert max(errors) < 0.3


def test_a_clear_tilt_wins_over_the_expectation_of_a_level_marker():
    """Its mirror pose is nearly level."""
    attitude = facing(0.3, (0.0, 0.58))
    assert angle_between(detect(shot((0.06, 0, 0.2), attitude)).attitude, attitude) < 0.03


def test_the_pose_does_not_jump_from_one_level_to_the_other():
    detector, errors, idents = Detector(MARKER, scene().lens), [], set()
    # By the end, half of the outer level is outside the picture.
    for frame, depth in enumerate(np.geomspace(0.45, 0.08, 60)):
        found = detector.detect(shot((0.036, 0.0, depth), facing(0.4), frame=frame))
        errors.append(np.subtract(found.position, (0.036, 0.0, depth)) / depth)
        idents.add(found.ident)
    assert idents == {MARKER.ident, MARKER.inner_ident}
    assert np.abs(np.diff(errors, axis=0)).max() < 0.004


@pytest.mark.parametrize("depth", [0.1, 0.3, 0.6])
def test_a_dim_marker_is_found(depth):
    assert detect(shot((0, 0, depth)) // 5).position[2] == pytest.approx(depth, rel=0.01)


def test_white_that_bleeds_into_black_does_not_read_as_range():
    picture = cv2.GaussianBlur(sharp((0, 0, 0.6), facing(0.3)), (0, 0), 1.0)
    overexposed = cv2.convertScaleAbs(picture, alpha=1.8)
    assert detect(overexposed, PINHOLE).position[2] == pytest.approx(0.6, rel=0.01)


@pytest.mark.parametrize("dictionary", ["4X4_250", "5X5_50"])
def test_other_markers_are_ignored(dictionary):
    codes, detector = aruco_dictionary(dictionary), Detector(MARKER, PINHOLE)
    ours = {MARKER.ident} if dictionary == "4X4_250" else set()
    for ident in sorted(set(range(len(codes.bytesList))) - ours):
        picture = np.full((480, 640), 255, np.uint8)
        picture[200:242, 300:342] = codes.generateImageMarker(ident, 42)
        assert detector.detect(cv2.GaussianBlur(picture, (0, 0), 0.8)) is None, ident


def test_a_mirror_image_and_an_empty_scene_give_nothing():
    for depth in (0.08, 0.15, 0.3, 0.6, 1.1):
        assert detect(np.ascontiguousarray(shot((0, 0, depth))[:, ::-1])) is None
    assert [detect(shot((0, 0, -1), seed=seed)) for seed in range(3)] == [None] * 3
    assert detect(np.zeros((480, 640), np.uint8)) is None


def test_it_keeps_to_its_marker_when_a_copy_comes_into_view():
    ours, copy = sharp((-0.1, 0, 0.6), facing()), sharp((0.1, 0, 0.4), facing())
    detector = Detector(MARKER, PINHOLE)
    detector.detect(ours)
    assert detector.detect(np.minimum(ours, copy)).position[2] == pytest.approx(0.6, rel=0.01)


def test_a_marker_out_of_range_is_not_reported():
    detector = Detector(MARKER, scene().lens, (0.2, 0.5))
    assert [bool(detector.detect(shot((0, 0, depth)))) for depth in (0.15, 0.3, 0.6)] == [False, True, False]


def real_detections(image, calibration, idents):
    picture, lens = read_image(shared_data(f"aruco/{image}")), read_lens(shared_data(f"aruco/{calibration}"))
    return picture, lens, {ident: detect(picture, lens, Marker("6X6_250", ident, 0.02, None)) for ident in idents}


def test_real_markers_on_one_sheet_agree_with_opencv_and_with_each_other():
    idents = (23, 40, 62, 98, 124, 203)
    picture, lens, found = real_detections("singlemarkersoriginal.jpg", "tutorial_camera_params.yml", (*idents, 24))
    assert found.pop(24) is None
    parameters = cv2.aruco.DetectorParameters()
    parameters.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
    quads, read, _ = cv2.aruco.ArucoDetector(aruco_dictionary("6X6_250"), parameters).detectMarkers(picture)
    for quad, ident in zip(quads, read.ravel(), strict=True):
        position = cv2.solvePnP(square(0.02), quad, lens.matrix, lens.distortion)[2].ravel()
        assert math.dist(found[ident].position, position) < 0.04 * position[2]
    normals = np.array([rotate(found[ident].attitude, (0, 0, 1)) for ident in idents])
    assert (normals @ normals.T).min() > math.cos(math.radians(8))


def test_real_markers_on_one_board_lie_in_one_plane():
    _, _, found = real_detections("choriginal.jpg", "tutorial_camera_charuco.yml", range(17))
    centres = np.array([detection.position for detection in found.values()])
    centres -= centres.mean(axis=0)
    normal = np.linalg.svd(centres)[2][2]
    assert np.abs(centres @ normal).max() < 0.004
    # The rest are too small and jagged to tell from their mirror pose, which is nearer to level.
    agreeing = [abs(normal @ rotate(each.attitude, (0, 0, 1))) > math.cos(0.1) for each in found.values()]
    assert sum(agreeing) >= 14
