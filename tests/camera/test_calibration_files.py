"""One lens, as each tool writes it."""

import json
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml

from host.errors import InputError
from onboard.camera.calibration import read_calibration
from tests.helpers import cfdock

K = np.array([[560.0, 0, 322.5], [0, 558, 236.5], [0, 0, 1]])
D = np.array([[-0.1, 0.02, 1e-05, -0.002, 0.0]])
FLAT, FIVE, FOUR = K.ravel().tolist(), D.ravel().tolist(), D.ravel().tolist()[:4]
SIZE = "image_width: 640\nimage_height: 480\n"
BARE = f"camera_matrix: {FLAT}\ndistortion_coefficients: {FIVE}\n"
FOUR_TERMS = f"{SIZE}K: {FLAT}\nD: {FOUR}\n"
ROS = f"""{SIZE}camera_name: up
camera_matrix:
  rows: 3
  cols: 3
  data: {FLAT}
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: {FIVE}
projection_matrix:
  rows: 3
  cols: 4
  data: [500, 0, 300, 0, 0, 500, 200, 0, 0, 0, 1, 0]
"""
ROI = {"x_offset": 0, "y_offset": 0, "height": 0, "width": 0, "do_rectify": False}
INFO = {"header": {"stamp": {"sec": 1}}, "height": 480, "width": 640, "distortion_model": "plumb_bob", "roi": ROI}
ECHO = yaml.safe_dump(INFO | {"d": FIVE, "k": FLAT}, sort_keys=False) + "---\n"
KALIBR = f"""cam0:
  cam_overlaps: []
  camera_model: pinhole
  distortion_coeffs: {FOUR}
  distortion_model: radtan
  intrinsics: [560.0, 558.0, 322.5, 236.5]
  resolution: [640, 480]
"""
NAMED = {"fx": 560, "fy": 558, "cx": 322.5, "cy": 236.5}
TERMS = dict(zip(("k1", "k2", "p1", "p2"), FOUR, strict=True))


def opencv(suffix, flags=0, **more):
    storage = cv2.FileStorage(suffix, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY | flags)
    fields = {"image_width": 640, "image_height": 480, "board_width": 9, "camera_matrix": K, "dist_coeffs": D}
    for key, value in (fields | more).items():
        storage.write(key, value)
    return storage.releaseAndGetString()


CORNERS = np.random.default_rng(0).uniform(0, 480, (100, 200, 2)).astype(np.float32)
PINHOLES = {
    "ros": ROS,
    "ros with tabs": ROS.replace("  ", "\t"),
    "ros in utf-16": ROS.replace("\n", "\r\n").encode("utf-16"),
    "ros in a code page": ROS.replace("up", "камера").encode("cp1251"),
    "ros under a title": "Upward camera\n\n" + ROS,
    "ros 1 echo": yaml.safe_dump(INFO | {"D": FIVE, "K": FLAT}, default_flow_style=None),
    "ros 2 echo, long and cut short": ECHO * 500 + ECHO[:150],
    "ros 2 echo, cut in its second message": ECHO + ECHO[:-30],
    "ros crop": yaml.safe_dump(
        INFO
        | {"width": 800, "height": 600, "d": FIVE, "k": [560, 0, 422.5, 0, 558, 286.5, 0, 0, 1]}
        | {"roi": {"x_offset": 100, "y_offset": 50, "width": 640, "height": 480}}
    ),
    "ros ost.txt": "# oST version 5.0\n\n[image]\n\nwidth\n; in pixels\n640\n\nheight\n480\n\n[narrow_stereo]\n\n"
    "camera matrix\n560 0 322.5\n0 558 236.5\n0 0 1\n\ndistortion\n-0.1 0.02 0.00001 -0.002 0\n",
    "kalibr": KALIBR,
    "pyyaml lists": yaml.dump({"camera_matrix": K.tolist(), "dist_coeff": D.tolist(), "image_size": (640, 480)}),
    "pyyaml arrays": yaml.dump({"mtx": np.asfortranarray(K), "dist": D, "w": np.int64(640), "h": np.int64(480)}),
    "json": json.dumps({"mtx": K.tolist(), "dist": D.tolist(), "resolution": "640x480"}, indent="\t"),
    "json under a comment": "// up\n" + json.dumps({"K": FLAT, "D": FIVE, "size": [640, 480]}),
    "json with a shape": json.dumps({"K": FLAT, "D": FIVE, "image_shape": [480, 640, 3]}),
    "json with the height first": json.dumps({"K": FLAT, "D": FIVE, "image_size": [480, 640]}),
    "json by columns": json.dumps({"intrinsic_matrix": K.T.tolist(), "dist": FIVE, "width": 640, "height": 480}),
    "python's repr": repr({"K": K.tolist(), "D": FIVE, "DIM": [640, 480]}),
    "sections": yaml.dump(
        {"board": {"width": 90, "height": 60}, "image": {"width": 640, "height": 480}}
        | {"camera": {"intrinsics": NAMED, "distortion": TERMS, "model": "Logitech C270"}}
    ),
    "orb-slam": "%YAML:1.0\n"
    + "".join(f"Camera.{key}:{value}\n" for key, value in (NAMED | TERMS | {"width": 640, "height": 480}).items()),
    "jevois": opencv(".yml", sensor="ov9650", lens="standard", fisheye=0),
    **{f"opencv {kind} with corners": opencv(kind, image_points=CORNERS) for kind in (".yml", ".xml", ".json")},
    **{f"opencv {kind} in base 64": opencv(kind, cv2.FILE_STORAGE_BASE64) for kind in (".yml", ".xml", ".json")},
    "opencv xml in utf-16": opencv(".xml").encode("utf-16"),
}
FISHEYES = {
    "kalibr": KALIBR.replace("radtan", "equidistant"),
    "ros, padded to five": ROS.replace("plumb_bob", "equidistant"),
    "camera_model": FOUR_TERMS + "camera_model: fisheye\n",
    "jevois": FOUR_TERMS + "fisheye: 1\n",
    "opencv": opencv(".xml", fisheye_model=1, dist_coeffs=D[:, :4]),
    "json": json.dumps({"K": FLAT, "D": FOUR, "DIM": [640, 480], "is_fisheye": True}),
    "vins": f"%YAML:1.0\n---\nmodel_type: KANNALA_BRANDT\n{SIZE}projection_parameters:\n"
    "  {k2: -0.1, k3: 0.02, k4: 1e-05, k5: -0.002, mu: 560, mv: 558, u0: 322.5, v0: 236.5}\n",
}
REFUSED = {
    "failed fit": (BARE.replace("560.0", "125"), "focal lengths, 125 and 558"),
    "millimetres": (BARE.replace("560.0", "3.6").replace("558.0", "3.6"), "in pixels"),
    "endless focal length": (BARE.replace("560.0", "1e300").replace("558.0", "1e300"), "focal lengths"),
    "centre outside": (SIZE + BARE.replace("322.5", "960"), "centre"),
    "skew": (BARE.replace("560.0, 0.0", "560, 90"), "skew"),
    "folding distortion": (BARE.replace("-0.1", "-6"), "distortion coefficients"),
    "exploding distortion": (BARE.replace("0.02", "4e4"), "distortion coefficients"),
    "uncalibrated": (f"K: {[0] * 9}\nD: []\n", "not been calibrated"),
    "key twice": (BARE + BARE, "line 3: camera_matrix is given twice"),
    "key twice in json": ('{"K": [1], "K": [2]}', "given twice"),
    "key twice in xml": ("<a><K>1</K><K>2</K></a>", "given twice"),
    "matrix under two names": (BARE + "K: [500, 500, 320, 240]\n", "given twice"),
    "size under two names": (SIZE + BARE + "resolution: [800, 600]\n", "given twice"),
    "two documents": (ECHO + ECHO.replace("560.0", "570.0"), "different calibrations"),
    "two cameras": (KALIBR + KALIBR.replace("cam0", "cam1"), "'cam0', 'cam1'.*--section"),
    "two models": (ROS + "fisheye: true\n", "two models"),
    "omnidirectional": (KALIBR.replace("pinhole", "omni"), "camera_model is 'omni'"),
    "unknown model": (KALIBR.replace("radtan", "division"), "distortion_model is 'division'"),
    "unnamed fisheye": (yaml.dump(NAMED | {"k1": 0.1, "k2": 0, "k3": 0, "k4": 0.01}), "look like a fisheye"),
    "no distortion": (f"K: {FLAT}\n", "no distortion_coefficients"),
    "no size": (BARE + "resolution: [0, 0]\n", "size in pixels"),
    "pickle": (b"\x80\x04\x95", "numpy.savez"),
    "entities": ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
    "long list": (f"K: {[1.5] * 500_000}\n", "more than 64 numbers"),
    "long block list": ("K:\n" + "- 1.5\n" * 500_000, "more than 20000 values"),
    "long file": ("#" * 5_000_000, "over 4000000 characters"),
    "deep yaml": ("K: " + "[" * 5000, "nested more than 20"),
    "deep json": ("[" * 5000, "nested more than 20"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, section=None):
        (tmp_path / "lens").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_calibration(tmp_path / "lens", section)

    return read


def assert_is_the_lens(lens, *, fisheye=False):
    np.testing.assert_allclose(lens.matrix, K)
    np.testing.assert_allclose(lens.distortion[:4], FOUR)
    assert (lens.size, lens.fisheye) == ((640, 480), fisheye)


@pytest.mark.parametrize("form", PINHOLES)
def test_each_tools_file_gives_the_same_lens(read, form):
    assert_is_the_lens(read(PINHOLES[form]).lens)


@pytest.mark.parametrize("form", FISHEYES)
def test_each_way_of_saying_fisheye_is_obeyed(read, form):
    assert_is_the_lens(read(FISHEYES[form]).lens, fisheye=True)


@pytest.mark.timeout(30)
@pytest.mark.parametrize("fault", REFUSED)
def test_a_fault_is_refused_with_its_cause(read, fault):
    content, cause = REFUSED[fault]
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_numpy_archive(tmp_path):
    np.savez(tmp_path / "lens.npz", mtx=K, dist=D, image_size=(640, 480), rvecs=np.array([None]), corners=CORNERS)
    assert_is_the_lens(read_calibration(tmp_path / "lens.npz").lens)


def test_one_of_two_cameras_is_chosen_with_its_own_model_and_size(read):
    other = KALIBR.replace("radtan", "equidistant").replace("640", "700")
    assert_is_the_lens(read(other + KALIBR.replace("cam0", "cam1"), "cam1").lens)


def test_a_python_tag_is_never_run(read, tmp_path):
    assert_is_the_lens(read(ROS + f"more: !!python/object/apply:os.mkdir [{tmp_path / 'made'}]\n").lens)
    assert not (tmp_path / "made").exists()


def test_opencvs_own_yaml_needs_no_pyyaml(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "onboard.camera.calibration.yaml_documents", None)
    assert_is_the_lens(read(opencv(".yml", image_points=CORNERS)).lens)
    with pytest.raises(InputError, match="given twice"):
        read(BARE + BARE)


def test_it_says_what_it_assumes(read):
    assert "assumed to be for 640 × 480. With" in read(BARE).assumed_for((640, 480))
    assert "suggests about 646 × 474" in read(BARE).assumed_for((800, 600))
    assert "scaled to 320 × 240" in read(ROS).assumed_for((320, 240))
    assert "names no model" in read(FOUR_TERMS).notes[0]
    assert (read(KALIBR).assumed_for((640, 480)), read(KALIBR).notes) == (None, [])


@pytest.mark.parametrize(
    ("case", "position", "warning"), [("fisheye", (0.09, 0.04, 0.15), ""), ("lens-size", (0.03, -0.02, 0.3), "scaled")]
)
def test_the_command_puts_the_marker_where_it_was_drawn(case, position, warning):
    folder = Path(__file__).with_name("lenses") / case
    done = cfdock("camera", folder / "marker.png", "--calibration", folder / "lens.yaml", "--json", "--latency", -0.008)
    assert json.loads(done.stdout)["detections"][0]["position"] == pytest.approx(position, abs=0.01 * position[2])
    assert warning in done.stderr
