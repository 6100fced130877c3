"""A USB camera, through OpenCV's V4L2 back end."""

import math
import os
from collections.abc import Callable
from typing import NamedTuple

import cv2

from host.errors import InputError
from onboard.camera.arrays import Array, Picture
from onboard.camera.capture import A_WAIT, Frame
from onboard.camera.live import STALLED_AFTER, Opening

_OLDEST_STAMP = 3600.0
"""s. An older stamp is on another clock."""
_STALLED_PERIODS = 4
_MANUAL = 1
_AUTOMATIC = (3, 0)
"""V4L2's exposure modes: aperture priority, which is the automatic of most cameras, and fully automatic."""
_EXPOSURE_UNIT = 1e-4
"""s."""
_EXPOSURE_TOLERANCE = 0.1
"""Of the exposure asked for. A sensor rounds it to whole rows."""


class Device(NamedTuple):
    name: int | str
    size: tuple[int, int]
    rate: float
    exposure: float | None = None
    """s; None leaves it to the camera."""
    warn: Callable[[str], None] | None = None

    def open(self) -> cv2.VideoCapture:
        # Otherwise a grab from a stalled camera waits for 10 s.
        os.environ.setdefault("OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT", f"{STALLED_AFTER:.0f}")
        capture = cv2.VideoCapture(self.name, cv2.CAP_ANY if isinstance(self.name, int) else cv2.CAP_V4L2)
        if not capture.isOpened():
            return capture
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, self.size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self.size[1])
        capture.set(cv2.CAP_PROP_FPS, self.rate)
        # Refocusing would change the calibration.
        capture.set(cv2.CAP_PROP_AUTOFOCUS, 0)
        # Controls outlive the program that set them, so the mode is set whichever is wanted.
        if self.exposure is None:
            if not _free_exposure(capture) and self.warn:
                self.warn(f"camera {self.name} stays on manual exposure, as it was last set. Give --exposure.")
        elif refusal := _fix_exposure(capture, self.exposure):
            capture.release()
            raise InputError(f"camera {self.name} {refusal}. Leave out --exposure, or try another.")
        return capture


def _set_mode(capture: cv2.VideoCapture, mode: int) -> bool:
    capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, mode)
    return capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) == mode


def _free_exposure(capture: cv2.VideoCapture) -> bool:
    return any(_set_mode(capture, mode) for mode in _AUTOMATIC) or capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) != _MANUAL


def _fix_exposure(capture: cv2.VideoCapture, exposure: float) -> str | None:
    """What the camera did instead, if anything. A driver clamps a control in silence."""
    has_no_modes = capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) < 0
    if not (has_no_modes or _set_mode(capture, _MANUAL)):
        return "stays on automatic exposure"
    wanted = max(round(exposure / _EXPOSURE_UNIT), 1)
    if not capture.set(cv2.CAP_PROP_EXPOSURE, wanted):
        return "refuses that exposure"
    taken = capture.get(cv2.CAP_PROP_EXPOSURE)
    if abs(taken - wanted) > max(_EXPOSURE_TOLERANCE * wanted, 1):
        return f"exposes for {taken * _EXPOSURE_UNIT:g} s when asked for {exposure:g} s"
    return None


def as_grey(picture: Array) -> Picture:
    return picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def fresh_pictures(device: Device, clock: Callable[[], float]) -> Opening:
    capture = device.open()
    try:
        if not capture.isOpened():
            raise InputError(
                f"cannot open camera {device.name}. Check that it is plugged in and not in use, "
                "and that this user is in the video group."
            )
        yield from _skipping_queued(capture, 1 / device.rate, clock)
    finally:
        capture.release()


def _skipping_queued(capture: cv2.VideoCapture, period: float, clock: Callable[[], float]) -> Opening:
    least_lag, last_stamp = math.inf, -math.inf
    while True:
        asked = clock()
        grabbed = capture.grab()
        arrived = clock()
        waited = arrived - asked > A_WAIT
        # V4L2 stamps each buffer on the monotonic clock. Other drivers give nothing, or a time of their own.
        stamp = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
        if stamp > 0 and 0 <= arrived - stamp < _OLDEST_STAMP and capture.getBackendName() == "V4L2":
            least_lag = arrived - stamp if waited else min(least_lag, arrived - stamp)
            fresh = stamp > last_stamp and (waited or arrived - stamp < min(least_lag, 2 * period) + period)
            last_stamp = stamp
        else:
            # After a long wait, it may be this program that was held up, with the picture ready all along.
            fresh, stamp = waited and arrived - asked < _STALLED_PERIODS * period, arrived - period
        read, picture = capture.retrieve() if grabbed and fresh else (grabbed, None)
        if read and picture is not None:
            yield Frame(as_grey(picture), stamp)
        else:
            yield "stale" if read else "unreadable"
