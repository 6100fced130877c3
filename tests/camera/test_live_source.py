"""A stand-in driver with a queue of buffers, on a clock of its own."""

import math
import os
from collections import Counter, deque

import cv2
import numpy as np
import pytest

from host.errors import InputError
from onboard.camera import sources

PERIOD, LAG, BUFFERS = 1 / 30, 0.025, 4
SELECT_TIMEOUT = "OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT"


class Driver:
    def __init__(self, *, stamps):
        self.now, self.stamps, self.frozen, self.plugged = 1000.0, stamps, False, True
        self.rate, self.name = 30, "stand-in"
        self._queue, self._next = deque(), math.ceil(self.now / PERIOD)
        self.taken_at = None

    def pass_time(self, seconds):
        self.now += seconds
        while self._next * PERIOD + LAG <= self.now + 1e-9:
            if len(self._queue) < BUFFERS:
                self._queue.append(self._next * PERIOD)
            self._next += 1

    def grab(self):
        if self.plugged:
            self.pass_time(1e-4 if self._queue else self._next * PERIOD + LAG - self.now)
            self.taken_at = self._queue.popleft()
        return self.plugged

    def retrieve(self):
        seed = round(self.taken_at / PERIOD) % (BUFFERS if self.frozen else 10**9)
        return True, np.random.default_rng(seed).integers(0, 255, (8, 8, 3), np.uint8)

    def get(self, _):
        return self.taken_at * 1000 if self.stamps else 0.0

    def open(self):
        return self

    def isOpened(self):
        return self.plugged

    def getBackendName(self):
        return "V4L2"

    def release(self):
        pass


def watch(driver):
    dropped = Counter()
    return sources.from_device(driver, dropped, lambda: driver.now), dropped


@pytest.mark.parametrize("stamps", [True, False])
@pytest.mark.parametrize("work", [0.004, 0.045, 0.5])
def test_queued_pictures_never_pass_as_fresh(stamps, work):
    driver, used = Driver(stamps=stamps), 0
    for _, frame in zip(range(100), watch(driver)[0], strict=False):
        if frame:
            used += 1
            assert frame.captured_at == pytest.approx(driver.taken_at, abs=1e-6 if stamps else 0.01)
            assert driver.now - driver.taken_at < LAG + PERIOD + 1e-3
            driver.pass_time(work)
    assert used >= {0.004: 100, 0.045: 45, 0.5: 19}[work]


def test_a_program_held_up_while_it_waits_does_not_trust_an_unstamped_picture():
    driver = Driver(stamps=False)
    frames, grab = watch(driver)[0], driver.grab
    driver.grab = lambda: (grab(), driver.pass_time(1.0))[0]
    assert next(frames) is None


@pytest.mark.parametrize("stamps", [True, False])
def test_a_frozen_camera_gives_nothing_until_it_recovers(stamps):
    driver = Driver(stamps=stamps)
    frames, dropped = watch(driver)
    driver.frozen = True
    assert not any([next(frames) for _ in range(100)][BUFFERS:])
    assert dropped["frozen"] == 100 - BUFFERS
    driver.frozen = False
    assert next(frames)


def test_a_camera_that_is_unplugged_is_opened_again(monkeypatch):
    monkeypatch.setattr(sources, "REOPEN_AFTER", 0)
    driver = Driver(stamps=True)
    frames, dropped = watch(driver)
    assert next(frames)
    driver.plugged = False
    assert not any(next(frames) for _ in range(10))
    assert dropped["unreadable"] == 10
    driver.plugged = True
    assert next(frames)


class Webcam(Driver):
    """As `cv2.VideoCapture`. Its controls outlive an opening, and it clamps them in silence."""

    def __init__(self):
        super().__init__(stamps=True)
        self.modes, self.mode, self.exposure = (1, 3), 3, 156
        self.stalled, self.start_takes, self.opened_at = False, 0.0, []
        self.taken_at = 0.0

    def __call__(self, _name, _backend):
        self.opened_at.append(self.now)
        self.stalled = False
        self._queue.clear()
        return self

    def grab(self):
        if self.stalled or self.now < self.opened_at[-1] + self.start_takes:
            self.pass_time(int(os.environ.get(SELECT_TIMEOUT, 10)))
            self._queue.clear()
            return False
        return super().grab()

    def set(self, control, value):
        if control == cv2.CAP_PROP_AUTO_EXPOSURE and value in self.modes:
            self.mode = value
        if control == cv2.CAP_PROP_EXPOSURE and self.mode == 1:
            self.exposure = min(max(value, 20), 330)
        return True

    def get(self, control):
        controls = {cv2.CAP_PROP_AUTO_EXPOSURE: self.mode, cv2.CAP_PROP_EXPOSURE: self.exposure}
        return controls[control] if control in controls else super().get(control)

    def frames(self, **options):
        return sources.from_device(
            sources.Device("/dev/video0", (640, 480), 30, **options), Counter(), lambda: self.now
        )


@pytest.fixture
def webcam(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(sources, "REOPEN_AFTER", 0)
    monkeypatch.setattr(cv2, "VideoCapture", camera := Webcam())
    return camera


@pytest.mark.parametrize("automatic", [0, 3])
def test_a_fixed_exposure_does_not_outlive_its_run(webcam, automatic):
    webcam.modes = (1, automatic)
    assert next(webcam.frames(exposure=0.004))
    assert (webcam.mode, webcam.exposure) == (1, 40)
    assert next(webcam.frames())
    assert webcam.mode == automatic


@pytest.mark.parametrize(("modes", "words"), [((1, 3), "0.002 s when asked for 0.0005"), ((3,), "stays on automatic")])
def test_an_exposure_that_did_not_take_is_refused(webcam, modes, words):
    webcam.modes = modes
    with pytest.raises(InputError, match=words):
        next(webcam.frames(exposure=0.0005))


def test_a_camera_that_stays_on_manual_is_used_with_a_warning(webcam):
    webcam.modes, webcam.mode, warnings = (1,), 1, []
    assert next(webcam.frames(warn=warnings.append))
    assert "stays on manual" in warnings[0]


@pytest.mark.parametrize("fault", ["stalled", "frozen"])
def test_a_camera_that_hangs_is_opened_again_in_about_a_second(webcam, fault):
    frames = webcam.frames()
    assert next(frames)
    setattr(webcam, fault, True)
    hung_at = webcam.now
    while len(webcam.opened_at) == 1 and webcam.now < hung_at + 20:
        next(frames)
    assert webcam.opened_at[1] - hung_at < 1.25


def test_a_camera_that_is_slow_to_start_is_waited_for(webcam):
    webcam.start_takes = 2.5
    frames = webcam.frames()
    assert any(next(frames) for _ in range(5))
    assert len(webcam.opened_at) == 1


@pytest.mark.parametrize("failure_takes", [0, 1])
def test_a_camera_that_never_gives_a_picture_stops_with_advice(webcam, failure_takes):
    webcam.grab = lambda: webcam.pass_time(failure_takes)
    with pytest.raises(InputError, match="give `picamera`"):
        list(zip(range(1000), webcam.frames(), strict=False))
    assert webcam.now - webcam.opened_at[0] < 10
