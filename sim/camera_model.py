"""`sim.camera=model`: the true pose with noise, whenever the marker could be read."""

import math
import operator
from concurrent.futures import Future

import numpy as np

from config.settings import Config
from config.vision import noise_figures
from estimation.rotations import Quat, Vec3, add, exp, multiply, rotate
from sim.body import Body
from sim.camera_mount import Sighting, TrueMount
from sim.errors import draw_errors
from sim.noise import Wander, generator, normal_rows
from sim.sizes import marker_share

MISSED = 0.1
NEAREST, FARTHEST = 0.08, 1.2
_SLOW_SHARE, _SLOW_TIME = 0.5, 0.5  # of the white noise's σ; s
_LARGE_MARKER, _SMALL_MARKER, _SMALL_MARKER_RANGE = 0.042, 0.010, 0.3


class ModelSensor:
    def __init__(self, config: Config, seed: int, rng: np.random.Generator, mount: TrueMount) -> None:
        self._rng, self._mount = rng, mount
        noise = noise_figures(config.sim.camera_noise or config.camera.noise)
        sigmas, draw = [*noise.position, *noise.attitude], draw_errors(config, seed)
        self._noise = normal_rows(generator(seed, "camera noise"), sigmas)
        slow = [sigma * _SLOW_SHARE * draw.ordinary for sigma in sigmas]
        self._slow_error = Wander(generator(seed, "camera drift"), slow, _SLOW_TIME)
        self._period = 1 / draw.camera_rate if draw.camera_rate else 0.0
        self._marker_share = marker_share(config.passive)
        self._half_width = math.tan(config.camera.field_of_view / 2)
        self._last: Future[Sighting | None] | None = None

    def look(self, active: Body, passive: Body, *, stuck: bool) -> Future[Sighting | None] | None:
        if not stuck:
            if (sighting := self._detect(*self._mount.sight(active, passive))) is None:
                return None
            self._last = Future()
            self._last.set_result(sighting)
        return self._last

    def picture(self) -> bytes | None:
        return None

    def _detect(self, marker: Vec3, attitude: Quat) -> Sighting | None:
        (x, y, z), slow_error = marker, self._slow_error.step(self._period)
        share = self._marker_share
        size = share * (_SMALL_MARKER if z < share * _SMALL_MARKER_RANGE else _LARGE_MARKER)
        if (
            not (NEAREST <= z <= share * FARTHEST and self._in_view(marker, attitude, size))
            or self._rng.random() < MISSED
        ):
            return None
        nx, ny, nz, *twist = map(operator.add, next(self._noise), slow_error)
        scale = self._mount.scale
        position = ((x + nx * z) * scale, (y + ny * z) * scale, (z + nz * z) * scale)
        return Sighting(position, multiply(exp((twist[0], twist[1], twist[2])), attitude))

    def _in_view(self, marker: Vec3, attitude: Quat, size: float) -> bool:
        half = size / 2
        corners = (add(marker, rotate(attitude, (x, y, 0.0))) for x in (-half, half) for y in (-half, half))
        return all(max(abs(x), abs(y)) <= self._half_width * z for x, y, z in corners)
