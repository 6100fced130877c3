"""What every source of pictures shares. This also runs on the JeVois, and so on Python 3.7."""

from __future__ import annotations

import zlib
from collections import deque
from typing import NamedTuple

import numpy as np

from onboard.camera.arrays import Picture

A_WAIT = 0.002
"""s. A picture that comes quicker than this was lying in the driver's queue."""
_REMEMBERED = 32
"""Pictures: more than any driver has buffers."""


class Frame(NamedTuple):
    picture: Picture
    captured_at: float
    """On the monotonic clock."""
    name: str = ""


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
