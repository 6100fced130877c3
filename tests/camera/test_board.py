"""What a Linux board needs before the first picture: a usable OpenCV, and the service."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.helpers import ROOT

UNIT = (ROOT / "onboard/linux/cfdock-camera.service").read_text()


@pytest.mark.parametrize(
    ("opencv", "words"),
    [
        ("__version__ = '4.6.0'", "OpenCV is 4.6.0"),
        ("__version__ = '4.10.0'", "without its ArUco"),
        ("raise ImportError('numpy.core.multiarray failed to import')", "cannot be loaded"),
    ],
)
def test_an_opencv_that_will_not_do_is_named_with_the_fix(tmp_path, opencv, words):
    (tmp_path / "cv2.py").write_text(opencv)
    command = [sys.executable, "-m", "cli.app", "camera", "0.png", "--calibration", "lens.yml"]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert (done.returncode, words in done.stderr, "4.10.0.84" in done.stderr) == (2, True, True), done.stderr


def test_the_files_that_the_installer_copies_are_enough(tmp_path):
    for name in re.search(r"-cf - (.*) \|", (ROOT / "onboard/linux/install.sh").read_text())[1].split():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).symlink_to(ROOT / name)
    # -S leaves out an editable install of cfdock, which would supply whatever is missing.
    path = os.pathsep.join([str(tmp_path), sysconfig.get_path("platlib")])
    case = ROOT / "tests/camera/lenses/lens-size"
    command = [sys.executable, "-S", "-m", "cli.app", "camera", case, "--calibration", case / "lens.yaml"]
    done = subprocess.run(command, cwd=tmp_path, env={"PYTHONPATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_systemd_accepts_the_unit(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd")
    (tmp_path / "cfdock-camera.service").write_text(UNIT.replace("/usr/local/bin/cfdock", "/bin/true"))
    done = subprocess.run(
        ["systemd-analyze", "verify", tmp_path / "cfdock-camera.service"], capture_output=True, text=True
    )
    assert (done.returncode, "cfdock-camera" in done.stderr) == (0, False), done.stderr


def test_the_unit_waits_for_the_camera_and_then_the_port(tmp_path):
    waiting = re.search("ExecStartPre=(.*)", UNIT)[1].replace("$$", "$").replace("/dev/", f"{tmp_path}/")
    devices = {"CAMERA": tmp_path / "video0", "PORT": tmp_path / "serial0"}
    with subprocess.Popen(shlex.split(waiting), env=os.environ | devices, stdout=subprocess.PIPE, text=True) as shell:
        for device in devices.values():
            said, has_ended = shell.stdout.readline(), shell.poll()
            device.touch()
            assert (said, has_ended) == (f"Waiting for {device}\n", None)
    assert shell.returncode == 0
