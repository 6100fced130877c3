"""The camera program as a JeVois module, on its Python 3.7. `cfdock jevois` puts it on the card."""

from __future__ import annotations

import importlib
import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from onboard.camera.capture import A_WAIT, Frame, FrozenGuard
from onboard.camera.detector import Detection, Detector, annotate
from onboard.camera.frames import BITS_A_BYTE
from onboard.camera.lens import Lens
from onboard.camera.marker import Marker
from onboard.camera.program import Program

if TYPE_CHECKING:
    from collections.abc import Callable

SETTINGS_FILE = "settings.json"
_BAUD = 115200
_REPORT_EVERY = 5.0
"""s."""


class _Uart:
    """The engine owns the port. It ends each message with CR LF, which the flight core's decoder skips."""

    def __init__(self, engine: Any) -> None:
        self._engine = engine

    def time_to_send(self, length: int) -> float:
        return length * BITS_A_BYTE / _BAUD

    def ready(self) -> bool:
        return True

    def send(self, frame: bytes) -> bool:
        # Boost.Python hands bytes over as they are. A str would go out as UTF-8, with each high byte doubled.
        self._engine.sendSerial(frame)
        return True


class CameraModule:
    """The engine calls `process` when a computer takes video from it, and `processNoUSB` in flight."""

    def __init__(self, folder: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self._engine = importlib.import_module("libjevois")
        settings = json.loads((folder / SETTINGS_FILE).read_text())
        width, height = settings["size"]
        lens = Lens(
            np.array(settings["matrix"]), np.array(settings["distortion"]), (width, height), settings["fisheye"]
        )
        nearest, farthest = settings["ranges"]
        detector = Detector(Marker(**settings["marker"]), lens, (nearest, farthest))
        self._program = Program(detector, _Uart(self._engine), settings["latency"], clock)
        self._guard, self._clock = FrozenGuard(), clock
        self._reported_at = clock()
        self._last_detection: Detection | None = None

    def processNoUSB(self, inframe: Any) -> None:
        self._step(inframe)

    def process(self, inframe: Any, outframe: Any) -> None:
        outframe.sendCv(annotate(self._step(inframe).picture, self._last_detection))

    def _step(self, inframe: Any) -> Frame:
        asked = self._clock()
        # True flushes the cache, without which the engine's turbo mode can leave stripes of an older picture.
        inframe.get(True)
        arrived = self._clock()
        frame, counts = Frame(inframe.getCvGRAY(), arrived), self._program.counts
        if arrived - asked < A_WAIT:
            # Python gets no time stamp, so only a picture that we waited for has a known age.
            counts["stale"] += 1
        elif self._guard.is_repeat(frame.picture):
            counts["frozen"] += 1
            self._last_detection = None
        else:
            self._last_detection, _ = self._program.step(frame)
        if arrived - self._reported_at > _REPORT_EVERY:
            self._reported_at = arrived
            self._engine.LINFO("So far: " + ", ".join(f"{count} {name}" for name, count in counts.items()))
        return frame
