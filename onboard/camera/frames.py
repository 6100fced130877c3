"""The serial frame that carries one detection from the camera to the flight core.

This also runs on the JeVois, and so on Python 3.7.
"""

from __future__ import annotations

import binascii
import struct
from collections.abc import Sequence

SYNC = b"\xa5\x5a"
VERSION = 1
AGE_UNIT = 1e-4
BITS_A_BYTE = 10
"""On the wire, with the start and stop bits."""
_BODY = struct.Struct("<BBH7f")
FRAME_SIZE = len(SYNC) + _BODY.size + 2


def encode_detection(sequence: int, age: float, position: Sequence[float], attitude: Sequence[float]) -> bytes:
    """`position` is the marker's origin in the camera frame, `attitude` is R_CM as x, y, z, w.

    `sequence` counts camera frames, and `age` is the time since capture in seconds.
    """
    ticks = min(max(round(age / AGE_UNIT), 0), 0xFFFF)
    body = _BODY.pack(VERSION, sequence & 0xFF, ticks, *position, *attitude)
    return SYNC + body + struct.pack("<H", binascii.crc_hqx(body, 0xFFFF))
