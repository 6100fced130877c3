"""Where pictures come from, each with its time of capture."""

import contextlib
import math
import time
import zlib
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from host.errors import InputError
from onboard.camera.arrays import Array, Picture

_IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
_REMEMBERED = 32
_A_WAIT = 0.002
"""A picture that comes quicker than this was lying in the driver's queue."""
_OLDEST_STAMP = 3600.0
_STALLED_PERIODS = 4
_FAILURES_TO_REOPEN = 3
REOPEN_AFTER = 0.5


class Frame(NamedTuple):
    picture: Picture
    captured_at: float
    """On the monotonic clock."""
    name: str = ""


Frames = Generator[Frame | None, None, None]
"""None stands for a picture that could not be used, so that the reader is never kept waiting for a good one."""


class FrozenGuard:
    """No sensor gives the same picture twice, bit for bit. A hung one repeats its last, or cycles its buffers."""

    def __init__(self) -> None:
        self._seen: deque[int] = deque(maxlen=_REMEMBERED)

    def is_repeat(self, picture: Picture) -> bool:
        digest = zlib.crc32(np.ascontiguousarray(picture).data)
        if digest in self._seen:
            return True
        self._seen.append(digest)
        return False


def _grey(picture: Array) -> Picture:
    return picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def image_paths(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the images in it, by name."""
    found = []
    for path in paths:
        try:
            inside = sorted(filter(is_image, path.iterdir())) if path.is_dir() else [path]
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}. Check its permissions.") from None
        if not inside:
            raise InputError(f"{path} holds no images. Give a folder of PNG or JPEG files.")
        found += inside
    return found


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGE_SUFFIXES and not path.name.startswith(".")


def read_image(path: Path) -> Picture:
    """As the sensor lay, whatever rotation the file asks for, since that is what a calibration describes."""
    try:
        data = np.frombuffer(path.read_bytes(), np.uint8)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the name.") from None
    with contextlib.suppress(cv2.error):
        if (picture := cv2.imdecode(data, cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION)) is not None:
            return picture
    raise InputError(f"{path} is not an image that OpenCV reads. Give PNG or JPEG files.")


def _pace(rate: float | None) -> Iterator[float]:
    """The moments at which recorded pictures count as taken. After a stall it goes on from there, with no burst."""
    while True:
        taken = time.monotonic()
        yield taken
        if rate:
            time.sleep(max(taken + 1 / rate - time.monotonic(), 0.0))


def from_images(paths: Sequence[Path], rate: float | None) -> Frames:
    """With no rate, as fast as they are asked for."""
    for path, taken in zip(image_paths(paths), _pace(rate), strict=False):
        yield Frame(read_image(path), taken, str(path))


def from_video(path: Path, rate: float | None, *, paced: bool) -> Frames:
    """Paced with no rate, it plays at its own."""
    if not path.is_file():
        raise InputError(f"there is no {path}. Give a camera such as /dev/video0, a video, or images.")
    # An absolute path cannot be mistaken for a URL.
    video = cv2.VideoCapture(str(path.resolve()))
    try:
        own_rate = video.get(cv2.CAP_PROP_FPS)
        for count, taken in enumerate(_pace((rate or (own_rate if own_rate >= 1 else 30)) if paced else None)):
            read, picture = video.read()
            if not read and count == 0:
                raise InputError(f"{path} is not a video that OpenCV reads. Convert it to MP4 or AVI.")
            if not read:
                return
            yield Frame(_grey(picture), taken)
    finally:
        video.release()


class Device(NamedTuple):
    name: int | str
    size: tuple[int, int]
    rate: float
    exposure: float | None = None
    """s; None leaves it to the camera."""

    def open(self) -> cv2.VideoCapture:
        capture = cv2.VideoCapture(self.name, cv2.CAP_ANY if isinstance(self.name, int) else cv2.CAP_V4L2)
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, self.size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, self.size[1])
        capture.set(cv2.CAP_PROP_FPS, self.rate)
        # Refocusing would change the calibration.
        capture.set(cv2.CAP_PROP_AUTOFOCUS, 0)
        if self.exposure and capture.isOpened():
            # V4L2 calls manual exposure 1, and counts in 0.1 ms.
            capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, 1)
            if not capture.set(cv2.CAP_PROP_EXPOSURE, max(round(self.exposure * 1e4), 1)):
                capture.release()
                raise InputError(f"camera {self.name} refuses that exposure. Leave out --exposure, or try another.")
        return capture


def from_device(device: Device, dropped: Counter[str], clock: Callable[[], float] = time.monotonic) -> Frames:
    """Fresh pictures only; the others are counted in `dropped`. A camera that vanishes is opened again."""
    capture, guard = device.open(), FrozenGuard()
    try:
        if not capture.isOpened():
            raise InputError(
                f"cannot open camera {device.name}. Check that it is plugged in and not in use, "
                "and that this user is in the video group."
            )
        while True:
            yield from _until_lost(capture, 1 / device.rate, guard, dropped, clock)
            capture.release()
            time.sleep(REOPEN_AFTER)
            with contextlib.suppress(InputError):
                capture = device.open()
    finally:
        capture.release()


def _until_lost(
    capture: cv2.VideoCapture, period: float, guard: FrozenGuard, dropped: Counter[str], clock: Callable[[], float]
) -> Frames:
    failures, least_lag, last_stamp = 0, math.inf, -math.inf
    while failures < _FAILURES_TO_REOPEN:
        asked = clock()
        grabbed = capture.grab()
        arrived = clock()
        waited = arrived - asked > _A_WAIT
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
        failures = 0 if read else failures + 1
        if not read or picture is None:
            dropped["stale" if read else "unreadable"] += 1
            yield None
        elif guard.is_repeat(grey := _grey(picture)):
            dropped["frozen"] += 1
            yield None
        else:
            yield Frame(grey, stamp)
