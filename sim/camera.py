"""The upward camera: when it looks, how late its answer comes, and its faults."""

import math
from collections import deque
from concurrent.futures import Future
from typing import Protocol

from config.settings import Config
from estimation.rotations import add, from_yaw, multiply
from onboard.camera.frames import encode_detection
from sim.body import Body
from sim.camera_model import ModelSensor
from sim.camera_mount import Sighting, TrueMount
from sim.errors import draw_errors
from sim.faults import DELAY
from sim.noise import generator

PERIOD = 1 / 30
_LATENCY = 0.03
_UNREPORTED = 0.02  # s of a drawn delay, such as the exposure and the sensor's read-out
_WRONG_BY = (0.1, 0.0, 0.0)


class Sensor(Protocol):
    def look(self, active: Body, passive: Body, *, stuck: bool) -> Future[Sighting | None] | None:
        """None when it is known at once that nothing will come of this frame."""

    def picture(self) -> bytes | None: ...


class Camera:
    def __init__(self, config: Config, seed: int) -> None:
        rng = generator(seed, "camera")
        self.mount = TrueMount(config, seed, rng)
        """For scoring only."""
        self._sensor: Sensor
        if config.sim.camera == "rendered":
            # Imported here, since the model needs no OpenCV.
            from sim.camera_rendered import RenderedSensor

            self._sensor = RenderedSensor(config, seed, rng, self.mount)
        else:
            self._sensor = ModelSensor(config, seed, rng, self.mount)
        self.waits = True
        """A picture that is not done when it is due holds up the world, which keeps a flight repeatable.

        Against the wall clock set it False: the detection then arrives late, and says so, and frames are skipped.
        """
        draw = draw_errors(config, seed)
        self._period = 1 / draw.camera_rate if draw.camera_rate else PERIOD
        self._latency = _LATENCY if draw.camera_delay is None else draw.camera_delay
        self._unreported = min(_UNREPORTED, draw.camera_delay or 0.0)
        self._frames = 0
        self._pending: Future[Sighting | None] | None = None
        self._on_the_way: deque[tuple[float, float, int, Future[Sighting | None], set[str]]] = deque()
        self.capture_due = 0.0

    def capture(self, t: float, active: Body, passive: Body, faults: set[tuple[str, str]]) -> None:
        self.capture_due += self._period
        self._frames += 1
        modes = {mode for part, mode in faults if part == "camera"}
        if self._pending and not self._pending.done():
            if not self.waits:
                return
            self._pending.result()
        sighting = self._pending = self._sensor.look(active, passive, stuck="stuck" in modes)
        if sighting and "off" not in modes:
            age = self._latency + DELAY * ("delayed" in modes)
            self._on_the_way.append((t + age, t + self._unreported, self._frames, sighting, modes))

    def read(self, t: float) -> bytes | None:
        """The next frame that has come down the serial line. One that waited behind a late one says so."""
        queue = self._on_the_way
        while queue and queue[0][0] <= t + 1e-6 and (self.waits or queue[0][3].done()):
            _, captured_at, sequence, pending, modes = queue.popleft()
            if sighting := pending.result():
                return encode_detection(sequence, max(t - captured_at, 0.0), *_spoiled(sighting, modes))
        return None

    def picture(self) -> bytes | None:
        """The newest, as JPEG, with the detected outline. The model has none."""
        return self._sensor.picture()


def _spoiled(sighting: Sighting, modes: set[str]) -> Sighting:
    position, attitude = sighting
    if "wrong" in modes:
        position = add(position, _WRONG_BY)
    if "flipped" in modes:
        attitude = multiply(from_yaw(math.pi), attitude)
    if "nan" in modes:
        position = (math.nan, math.nan, math.nan)
    return Sighting(position, attitude)
