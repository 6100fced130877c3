"""The upward camera: what it can see, how wrongly, and how late."""

import math
from collections import deque

from config.settings import Config
from config.vision import noise_figures
from estimation.rotations import Quat, Vec3, add, exp, from_yaw, multiply, rotate
from onboard.camera.frames import encode_detection
from sim.body import Body
from sim.camera_mount import TrueMount
from sim.faults import DELAY
from sim.noise import generator, normal_rows

PERIOD = 1 / 30
_LATENCY = 0.03
_MISSED = 0.1
_NEAREST, _FARTHEST = 0.08, 1.2
_LARGE_MARKER, _SMALL_MARKER, _SMALL_MARKER_RANGE = 0.042, 0.010, 0.3
_WRONG_BY = (0.1, 0.0, 0.0)


class Camera:
    def __init__(self, config: Config, seed: int) -> None:
        self._rng = rng = generator(seed, "camera")
        setting = config.sim.camera_noise or config.camera.noise
        noise = noise_figures(setting)
        self._noise = normal_rows(generator(seed, "camera noise"), [*noise.position, *noise.attitude])
        self.mount = TrueMount(config, seed, rng)
        """For scoring only."""
        self._half_width = math.tan(config.camera.field_of_view / 2)
        self._frames = 0
        self._last: tuple[Vec3, Quat] | None = None
        self._on_the_way: deque[tuple[float, float, int, Vec3, Quat]] = deque()
        self.capture_due = 0.0

    def capture(self, t: float, active: Body, passive: Body, faults: set[tuple[str, str]]) -> None:
        self.capture_due += PERIOD
        self._frames += 1
        detection = self._last if ("camera", "stuck") in faults else self._detect(active, passive)
        self._last = detection or self._last
        if detection is None or ("camera", "off") in faults:
            return
        position, attitude = detection
        if ("camera", "wrong") in faults:
            position = add(position, _WRONG_BY)
        if ("camera", "flipped") in faults:
            attitude = multiply(from_yaw(math.pi), attitude)
        if ("camera", "nan") in faults:
            position = (math.nan, math.nan, math.nan)
        age = _LATENCY + DELAY * (("camera", "delayed") in faults)
        self._on_the_way.append((t + age, t, self._frames, position, attitude))

    def read(self, t: float) -> bytes | None:
        """The next frame that has come down the serial line. One that waited behind a late one says so."""
        if not self._on_the_way or self._on_the_way[0][0] > t + 1e-6:
            return None
        _, captured_at, sequence, position, attitude = self._on_the_way.popleft()
        return encode_detection(sequence, t - captured_at, position, attitude)

    def _detect(self, active: Body, passive: Body) -> tuple[Vec3, Quat] | None:
        marker, attitude = self.mount.sight(active, passive)
        x, y, z = marker
        size = _SMALL_MARKER if z < _SMALL_MARKER_RANGE else _LARGE_MARKER
        if not (_NEAREST <= z <= _FARTHEST and self._in_view(marker, attitude, size)) or self._rng.random() < _MISSED:
            return None
        nx, ny, nz, *twist = next(self._noise)
        scale = self.mount.scale
        position = ((x + nx * z) * scale, (y + ny * z) * scale, (z + nz * z) * scale)
        return position, multiply(exp((twist[0], twist[1], twist[2])), attitude)

    def _in_view(self, marker: Vec3, attitude: Quat, size: float) -> bool:
        half = size / 2
        corners = (add(marker, rotate(attitude, (x, y, 0.0))) for x in (-half, half) for y in (-half, half))
        return all(max(abs(x), abs(y)) <= self._half_width * z for x, y, z in corners)
