import contextlib
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host.errors import InputError
from onboard.camera.lens import Lens, read_lens
from tests.camera.scenes import PINHOLE

GOOD = "camera_matrix: [500, 0, 320, 0, 500, 240, 0, 0, 1]\ndistortion_coefficients: [0.1, 0, 0, 0, 0]\n"


@pytest.mark.parametrize("suffix", [".yml", ".xml", ".json"])
@pytest.mark.parametrize("keys", [("camera_matrix", "distortion_coefficients"), ("cameraMatrix", "dist_coeffs")])
def test_it_reads_what_opencv_writes(tmp_path, suffix, keys):
    path, distortion = tmp_path / f"lens{suffix}", np.linspace(0, 0.01, 8)
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    storage.write(keys[0], PINHOLE.matrix)
    storage.write(keys[1], distortion[:, None])
    storage.release()
    lens = read_lens(path)
    np.testing.assert_allclose(lens.matrix, PINHOLE.matrix)
    np.testing.assert_allclose(lens.distortion, distortion)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no camera_matrix"),
        ("\x00\x01{{", "calibrat"),
        ("- 1\n- 2\n", "calibrat"),
        (GOOD.replace("camera_matrix", "matrix"), "no camera_matrix"),
        (GOOD.replace("500", ".nan"), "finite"),
        (GOOD.replace("500", "-500"), "in pixels"),
        (GOOD.replace("0.1, 0, 0", "0.1"), "4, 5, 8"),
        (GOOD.replace("0, 0]", "0, 0.1]") + "fisheye_model: 1\n", "a fisheye has 4"),
        (GOOD + "image_width: 640\n", "image_height"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, words):
    path = tmp_path / "lens.yml"
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        read_lens(path)


@given(st.integers(0, 300), st.integers(0, 20), st.text("[]{}:,-!\n 01.e", max_size=5))
def test_a_damaged_file_is_refused_or_gives_a_usable_lens(tmp_path_factory, start, length, insert):
    path, text = tmp_path_factory.getbasetemp() / "damaged.yml", PINHOLE.as_yaml(0.1)
    path.write_text(text[:start] + insert + text[start + length :])
    with contextlib.suppress(InputError):
        assert read_lens(path).focal >= 1


def test_it_scales_to_the_same_shape_and_refuses_another():
    np.testing.assert_allclose(PINHOLE.for_size((320, 240)).matrix, Lens.pinhole((320, 240), np.radians(60)).matrix)
    with pytest.raises(InputError, match="1280 × 720"):
        PINHOLE.for_size((1280, 720))
    with pytest.raises(InputError, match="does not suit"):
        Lens(PINHOLE.matrix, PINHOLE.distortion).for_size((1280, 960))


FISHEYE = Lens(
    np.array([[300, 0.5, 322], [0, 298, 236], [0, 0, 1.0]]), np.array([0.05, -0.01, 0.002, 0]), (640, 480), fisheye=True
)


def test_a_fisheye_bends_the_angle_from_its_axis():
    angle = np.radians(60)
    pixels, _ = FISHEYE.project(np.array([[np.sin(angle), 0, np.cos(angle)], [0, 0, 1]]), np.zeros(6))
    radius = 300 * (angle + 0.05 * angle**3 - 0.01 * angle**5 + 0.002 * angle**7)
    np.testing.assert_allclose(pixels, [[322 + radius, 236], [322, 236]])


@given(st.tuples(*[st.floats(-0.5, 0.5)] * 3, *[st.floats(-0.3, 0.3)] * 2, st.floats(0.1, 1)))
def test_a_fisheyes_rays_and_derivatives_agree_with_its_projection(pose):
    pose, points = np.array(pose), np.array([[0, 0, 0], [0.02, 0.02, 0], [-0.02, 0.01, 0]])
    pixels, jacobian = FISHEYE.project(points, pose)
    seen = points @ cv2.Rodrigues(pose[:3])[0].T + pose[3:]
    np.testing.assert_allclose(FISHEYE.rays(pixels), seen[:, :2] / seen[:, 2:], atol=1e-5)
    for column, step in enumerate(np.eye(6) * 1e-6):
        slope = (FISHEYE.project(points, pose + step)[0] - FISHEYE.project(points, pose - step)[0]) / 2e-6
        np.testing.assert_allclose(jacobian[:, :, column], slope, atol=0.01)


def test_a_fisheye_stays_one_when_scaled_or_saved_and_has_a_ray_for_every_pixel(tmp_path):
    (tmp_path / "lens.yml").write_text(FISHEYE.for_size((320, 240)).as_yaml(0.1))
    assert read_lens(tmp_path / "lens.yml").fisheye
    assert replace(FISHEYE, size=None).for_size((640, 480)).fisheye
    assert (FISHEYE.rays(np.array([[5000, 5000]])) > 1).all()
