"""The camera program's step: a picture in, a detection down the serial line.

This also runs on the JeVois, and so on Python 3.7.
"""

from __future__ import annotations

import time
from collections import Counter
from typing import TYPE_CHECKING

from onboard.camera.capture import Frame
from onboard.camera.detector import Detection, Detector
from onboard.camera.frames import FRAME_SIZE, encode_detection

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    class Line(Protocol):
        def time_to_send(self, length: int) -> float: ...
        def ready(self) -> bool: ...
        def send(self, frame: bytes) -> bool: ...


_OLDEST = 1.0
"""Far past what the filter accepts, and well within what the frame can say."""


class Program:
    def __init__(
        self,
        detector: Detector,
        line: Line | None,
        latency: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`latency` is from the middle of the exposure to the source's time of capture, and may be negative."""
        self._detector, self._line, self._latency, self._clock = detector, line, latency, clock
        self.counts: Counter[str] = Counter()
        """Of `frames`, `detected`, `sent` and `unsent`."""

    def step(self, frame: Frame) -> tuple[Detection | None, float]:
        """Also gives the age, as it will be when the last byte has arrived."""
        detection, line = self._detector.detect(frame.picture), self._line
        self.counts["frames"] += 1
        self.counts["detected"] += detection is not None
        ready = line is not None and detection is not None and line.ready()
        age = self._clock() - frame.captured_at + self._latency + (line.time_to_send(FRAME_SIZE) if line else 0.0)
        if line and detection:
            data = encode_detection(self.counts["frames"], age, detection.position, detection.attitude)
            self.counts["sent" if ready and age < _OLDEST and line.send(data) else "unsent"] += 1
        return detection, age
