"""A stand-in driver with a queue of buffers, on a clock of its own."""

import math
from collections import Counter, deque

import numpy as np
import pytest

from onboard.camera import sources

PERIOD, LAG, BUFFERS = 1 / 30, 0.025, 4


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
