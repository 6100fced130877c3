"""Where pictures come from, each with its time of capture."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import cv2

from host.errors import InputError
from onboard.camera.capture import Frame, FrozenGuard
from onboard.camera.image_files import read_image, require_usable_size
from onboard.camera.live import Frames, keep_open
from onboard.camera.usb import Device, as_grey, fresh_pictures

__all__ = [
    "Device",
    "Frame",
    "Frames",
    "FrozenGuard",
    "from_device",
    "from_images",
    "from_video",
    "image_paths",
    "is_image",
    "read_image",
]

_IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
REOPEN_AFTER = 0.5
"""s between tries at a camera that has gone."""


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
        require_usable_size(path, int(video.get(cv2.CAP_PROP_FRAME_WIDTH)), int(video.get(cv2.CAP_PROP_FRAME_HEIGHT)))
        own_rate = video.get(cv2.CAP_PROP_FPS)
        for count, taken in enumerate(_pace((rate or (own_rate if own_rate >= 1 else 30)) if paced else None)):
            read, picture = video.read()
            if not read and count == 0:
                raise InputError(f"{path} is not a video that OpenCV reads. Convert it to MP4 or AVI.")
            if not read:
                return
            yield Frame(as_grey(picture), taken)
    finally:
        video.release()


def from_device(device: Device, dropped: Counter[str], clock: Callable[[], float] = time.monotonic) -> Frames:
    """Fresh pictures only; the others are counted in `dropped`. A camera that stalls or vanishes is opened again."""
    advice = (
        f"camera {device.name} opens, but gives no fresh pictures. For a Raspberry Pi's camera module, give `picamera` "
        "as the source. For a USB camera, try its name in /dev/v4l/by-id, another socket, or a lower --resolution."
    )
    return keep_open(lambda: fresh_pictures(device, clock), dropped, advice, REOPEN_AFTER, clock)
