"""The camera program's step: a picture in, a detection down the serial line."""

import time
from collections import Counter
from collections.abc import Callable

from onboard.camera.detector import Detection, Detector
from onboard.camera.frames import FRAME_SIZE, encode_detection
from onboard.camera.line import SerialLine
from onboard.camera.sources import Frame

_OLDEST = 1.0
"""Far past what the filter accepts, and well within what the frame can say."""


class Program:
    def __init__(
        self,
        detector: Detector,
        line: SerialLine | None,
        latency: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`latency` is from the middle of the exposure to the source's time of capture."""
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
