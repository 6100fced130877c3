"""Reads and writes pictures. One that is too large is refused by its header, before it fills the memory."""

import contextlib
import re
import struct
from pathlib import Path

import cv2
import numpy as np

from host.errors import InputError
from onboard.camera.arrays import Array, Picture

_MOST_PIXELS = 65_000_000
"""The largest camera module has 64 megapixels."""
_LONGEST_SIDE = 16_384
_MOST_BYTES = 400_000_000
"""The largest picture in 16-bit colour, uncompressed."""
_SENSOR_BITS = (8, 10, 12, 14, 16)
_JPEG_FRAME_MARKS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_MOST_JPEG_SEGMENTS = 1000
_PNM_SIZE = re.compile(rb"P[1-6](?:\s|#.*+)++(\d{1,9})(?:\s|#.*+)++(\d{1,9})")
_TIFF_WIDTH, _TIFF_HEIGHT, _TIFF_SHORT = 256, 257, 3


def read_image(path: Path) -> Picture:
    """As the sensor lay, whatever rotation the file asks for, since that is what a calibration describes."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over {_MOST_BYTES // 10**6} MB, too large for a picture. Check the name.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the name.") from None
    with contextlib.suppress(struct.error, LookupError):
        require_usable_size(path, *_stated_size(data))
    with contextlib.suppress(cv2.error):
        flags = cv2.IMREAD_GRAYSCALE | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
        if (picture := cv2.imdecode(np.frombuffer(data, np.uint8), flags)) is not None:
            require_usable_size(path, picture.shape[1], picture.shape[0])
            return _in_eight_bits(picture)
    raise InputError(f"{path} is not an image that OpenCV reads. Give PNG or JPEG files.")


def write_image(path: Path, picture: Array) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(cv2.imencode(path.suffix, picture)[1].tobytes())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another folder.") from None


def require_usable_size(path: Path, width: int, height: int) -> None:
    if width * height > _MOST_PIXELS or max(width, height) > _LONGEST_SIDE:
        raise InputError(
            f"{path} is {width} × {height}, over the limit of {_MOST_PIXELS // 10**6} megapixels and "
            f"{_LONGEST_SIDE} pixels a side. Take pictures at the resolution that will fly."
        )


def _in_eight_bits(picture: Array) -> Picture:
    """A 16-bit file does not say how many bits the sensor filled, so the brightest pixel tells."""
    if picture.dtype == np.uint8:
        return picture
    if picture.dtype == np.uint16:
        bits = next(bits for bits in _SENSOR_BITS if int(picture.max()) < 2**bits)
        return (picture >> (bits - 8)).astype(np.uint8)
    shades = np.nan_to_num(picture, posinf=0).clip(0)
    return cv2.convertScaleAbs(shades, alpha=255 / (float(shades.max()) or 1))


def _stated_size(data: bytes) -> tuple[int, int]:
    """Zeros for a format that is not known here."""
    width = height = 0
    if data.startswith(b"\x89PNG"):
        width, height = struct.unpack_from(">II", data, 16)
    elif data.startswith(b"\xff\xd8"):
        width, height = _jpeg_size(data)
    elif data.startswith((b"II*\0", b"MM\0*")):
        width, height = _tiff_size(data)
    elif data.startswith(b"BM") and data[14] >= 40:
        width, height = map(abs, struct.unpack_from("<ii", data, 18))
    elif header := _PNM_SIZE.match(data[:1000]):
        width, height = map(int, header.groups())
    return width, height


def _jpeg_size(data: bytes) -> tuple[int, int]:
    at = 2
    for _ in range(_MOST_JPEG_SEGMENTS):
        if data[at + 1] in _JPEG_FRAME_MARKS:
            height, width = struct.unpack_from(">HH", data, at + 5)
            return width, height
        is_padding = data[at + 1] == 0xFF
        at += 1 if is_padding else 2 + struct.unpack_from(">H", data, at + 2)[0]
    return 0, 0


def _tiff_size(data: bytes) -> tuple[int, int]:
    order = "<" if data.startswith(b"II") else ">"
    (start,) = struct.unpack_from(order + "I", data, 4)
    tags = {}
    for index in range(struct.unpack_from(order + "H", data, start)[0]):
        tag, kind, _count, value = struct.unpack_from(order + "HHI4s", data, start + 2 + 12 * index)
        (tags[tag],) = struct.unpack_from(order + ("H" if kind == _TIFF_SHORT else "I"), value)
    return tags[_TIFF_WIDTH], tags[_TIFF_HEIGHT]
