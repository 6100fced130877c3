"""A stand-in for picamera2 with that library's refusals and traps, and the serial port of each model."""

import json
import sys
import time
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from cli.app import main
from host.errors import InputError
from onboard.camera import pi_camera, pi_port
from onboard.camera.pi_camera import PiCamera, from_pi_camera
from onboard.camera.sources import read_image
from tests.camera.scenes import scene, shot, write_calibration

READOUT, PROCESSING, BUFFERS = 0.017, 0.006, 6
MODULE = {"Model": "imx219", "Id": "/base/soc/i2c0mux/i2c@1/imx219@10", "Num": 0}
WEBCAM = {"Model": "C270", "Id": "/base/scb/pcie@7d500000/pci@0,0/usb@0,0-1.3:1.0-046d:0825", "Num": 0}


class Request:
    def __init__(self, camera, buffer, metadata):
        self._camera, self._buffer, self._metadata = camera, buffer, metadata

    def make_array(self, name):
        return {"main": self._buffer}[name].copy()

    def get_metadata(self):
        return self._metadata

    def release(self):
        self._camera.held -= 1
        self._buffer = self._metadata = None


class Picamera2:
    def __init__(self, pi, number):
        self.info = pi.cameras[number]
        if pi.in_use:
            raise RuntimeError("Camera __init__ sequence did not complete.") from RuntimeError(
                "Device or resource busy"
            )
        pi.in_use, pi.stalled, pi.opened = True, False, [*pi.opened, self]
        self.pi, self.held, self.jobs, self.started, self.opened_at = pi, 0, 0, False, pi.now
        self.camera_controls = {"ExposureTime": (75, 10**6, None), "FrameDurationLimits": (47183, 10**6, None)}
        if pi.autofocus:
            self.camera_controls |= {"AfMode": (0, 2, 0), "LensPosition": (0.0, 32.0, 1.0)}

    def create_video_configuration(self, main, controls, queue=True):
        width, height = main["size"]
        stream = {"format": "XBGR8888"} | main | {"size": (width - width % 2, height - height % 2)}
        return {"main": stream, "controls": {"FrameDurationLimits": (33333, 33333)} | controls, "queue": queue}

    def configure(self, config):
        for name in config["controls"].keys() - self.camera_controls.keys():
            raise RuntimeError(f"Control {name} is not advertised by libcamera")
        self.config = config
        # The limits are those of the sensor mode, which is chosen only now.
        self.camera_controls["FrameDurationLimits"] = (round(READOUT * 1e6), 10**6, None)

    def camera_configuration(self):
        return self.config

    def start(self):
        self.started = True

    def capture_request(self, wait=None):
        pi, controls = self.pi, self.config["controls"]
        if pi.stalled or pi.dead or self.jobs or self.held == BUFFERS or not self.started:
            assert isinstance(wait, float), "it would wait for ever"
            pi.now, self.jobs = pi.now + wait, self.jobs + 1
            raise TimeoutError
        period, exposure = controls["FrameDurationLimits"][0] / 1e6, controls.get("ExposureTime", 20000)
        count = int((pi.now - READOUT - PROCESSING) / period + 1e-6) + (not self.config["queue"])
        pi.now = max(pi.now, count * period + READOUT + PROCESSING) + pi.held_up
        pi.centre_exposed_at = count * period + READOUT / 2 - exposure / 2e6
        (width, height), self.held = self.config["main"]["size"], self.held + 1
        assert self.config["main"]["format"] == "YUV420"
        buffer = np.random.default_rng(count).integers(0, 255, (height * 3 // 2, -(-width // 64) * 64), np.uint8)
        if pi.picture is not None:
            buffer[1:height, :width] = pi.picture[1:]
        return Request(self, buffer, {"SensorTimestamp": round(count * period * 1e9), "ExposureTime": exposure})

    def cancel_all_and_flush(self):
        self.jobs = 0

    def close(self):
        assert not self.jobs, "it would wait for ever behind the capture that timed out"
        self.pi.in_use = False


@pytest.fixture
def pi(monkeypatch):
    pi = SimpleNamespace(now=500.0, cameras=[MODULE, WEBCAM], opened=[], picture=None, held_up=0.0)
    pi.in_use = pi.stalled = pi.dead = pi.autofocus = False

    class OnThisPi(Picamera2):
        def __init__(self, camera_num=0):
            super().__init__(pi, camera_num)

        @staticmethod
        def global_camera_info():
            return pi.cameras

    monkeypatch.setitem(sys.modules, "picamera2", SimpleNamespace(Picamera2=OnThisPi))
    monkeypatch.setattr(pi_camera, "_REOPEN_AFTER", 0)
    return pi


def watch(pi, size=(64, 48), exposure=None):
    return from_pi_camera(PiCamera(0, size, 30, exposure, 0.25), Counter(), lambda: pi.now)


@pytest.mark.parametrize("exposure", [None, 0.002])
@pytest.mark.parametrize("work", [0.004, 0.05])
def test_each_picture_is_fresh_and_timed_at_the_middle_of_its_exposure(pi, exposure, work):
    for _, frame in zip(range(3 * BUFFERS), watch(pi, (100, 50), exposure), strict=False):
        assert frame.picture.shape == (50, 100)
        assert frame.captured_at == pytest.approx(pi.centre_exposed_at, abs=1e-6)
        assert pi.now - frame.captured_at == pytest.approx(READOUT / 2 + PROCESSING + (exposure or 0.02) / 2)
        pi.now += work


def test_a_picture_that_was_held_up_is_skipped(pi):
    pi.held_up = 0.3
    assert next(watch(pi)) is None


def test_autofocus_is_fixed_and_the_camera_is_freed(pi):
    pi.autofocus = True
    frames = watch(pi)
    next(frames)
    frames.close()
    assert pi.opened[0].config["controls"].items() >= {"AfMode": 0, "LensPosition": 4}.items()
    assert not pi.in_use


def test_a_stalled_camera_is_opened_again_in_a_second(pi):
    frames = watch(pi)
    assert next(frames)
    pi.stalled, stalled_at = True, pi.now
    assert [bool(next(frames)) for _ in range(2)] == [False, True]
    assert pi.opened[1].opened_at - stalled_at == pytest.approx(1)


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ({"cameras": [WEBCAM]}, "no Pi camera 0"),
        ({"in_use": True}, "busy.*one program"),
        ({"dead": True}, "no pictures"),
    ],
)
def test_a_camera_that_cannot_work_stops_with_advice(pi, state, words):
    vars(pi).update(state)
    with pytest.raises(InputError, match=words):
        list(zip(range(100), watch(pi), strict=False))


@pytest.fixture
def on_the_pi(pi, monkeypatch):
    monkeypatch.setattr(from_pi_camera, "__defaults__", (lambda: pi.now,))
    for command in ("camera", "pictures"):
        monkeypatch.setattr(f"cli.{command}.on_stop_signals", lambda _: None)
    pi.now, pi.picture = time.monotonic(), shot((0.01, 0, 0.4))
    return pi


def test_the_command_finds_the_marker_or_says_how_to_get_picamera2(on_the_pi, tmp_path, capsys, monkeypatch):
    command = ["camera", "picamera", "--calibration", str(write_calibration(tmp_path, scene().lens)), "--json"]
    assert main([*command, "--frames", "2"]) == 0
    assert json.loads(capsys.readouterr().out)["detections"][1]["position"] == pytest.approx((0.01, 0, 0.4), abs=0.008)
    monkeypatch.setitem(sys.modules, "picamera2", None)
    assert main(command) == 2
    assert "install.sh" in capsys.readouterr().err


def test_pictures_for_calibrating_are_saved_untouched_and_never_overwritten(on_the_pi, tmp_path):
    command, started = (
        ["pictures", "picamera:0", "--out", str(tmp_path), "--count", "3", "--every", "0.5"],
        on_the_pi.now,
    )
    assert main(command) == 0
    assert (read_image(tmp_path / "picture-003.png")[1:] == on_the_pi.picture[1:]).all()
    assert on_the_pi.now - started == pytest.approx(1.6, abs=0.15)
    assert main(command) == 2


@pytest.mark.parametrize(
    ("model", "serial0", "console", "header", "port", "trouble"),
    [
        ("4 Model B Rev 1.5", "ttyS0", "tty1", "/dev/serial0", "/dev/ttyS0", None),
        ("4 Model B Rev 1.5", "ttyS0", "tty1", "/dev/serial0", "/dev/ttyAMA0", "not the port on pin 8"),
        ("4 Model B Rev 1.5", "ttyAMA0", "tty1", "/dev/serial0", "/dev/ttyAMA0", None),
        ("Zero 2 W Rev 1.0", "ttyS0", "ttyS0,115200", "/dev/serial0", "/dev/serial0", "console"),
        ("3 Model B Plus Rev 1.3", None, "tty1", "/dev/serial0", "/dev/serial0", "raspi-config"),
        ("3 Model B Plus Rev 1.3", None, "tty1", "/dev/serial0", "/dev/ttyUSB0", None),
        ("5 Model B Rev 1.0", "ttyAMA10", "ttyAMA10,115200", "/dev/ttyAMA0", "/dev/ttyAMA0", None),
        ("Compute Module 5 Rev 1.0", "ttyAMA10", "tty1", "/dev/ttyAMA0", "/dev/serial0", "not the port on pin 8"),
    ],
)
def test_each_model_has_its_port(tmp_path, monkeypatch, model, serial0, console, header, port, trouble):
    monkeypatch.setattr(pi_port, "_ROOT", tmp_path)
    with pytest.raises(InputError, match="not a Raspberry Pi"):
        pi_port.header_port()
    for folder in ("dev", "proc/device-tree"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "proc/device-tree/model").write_text(f"Raspberry Pi {model}\0")
    (tmp_path / "proc/cmdline").write_text(f"coherent_pool=1M console={console} rootwait\n")
    (tmp_path / "dev/ttyAMA0").touch()
    if serial0:
        (tmp_path / "dev" / serial0).touch()
        (tmp_path / "dev/serial0").symlink_to(serial0)
    assert pi_port.header_port() == header
    assert trouble in pi_port.port_trouble(port) if trouble else pi_port.port_trouble(port) is None
