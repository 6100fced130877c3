"""`sim.camera=rendered`: pictures through the real camera program, on a thread beside the world's."""

from concurrent.futures import Future, ThreadPoolExecutor

import cv2
import numpy as np

from config.settings import Config
from estimation.rotations import add_scaled, exp, multiply, scale, sub
from onboard.camera.arrays import Picture
from onboard.camera.detector import Detection, Detector, annotate
from onboard.camera.marker import Marker
from onboard.camera.sources import FrozenGuard
from sim.body import Body
from sim.camera_model import FARTHEST, MISSED, NEAREST
from sim.camera_mount import Sighting, TrueMount
from sim.conditions import CONDITIONS
from sim.renderer import Renderer, View

_MOMENT = 1e-3
_JPEG_QUALITY = 70


class RenderedSensor:
    def __init__(self, config: Config, seed: int, rng: np.random.Generator, mount: TrueMount) -> None:
        # Trials already fill every core.
        cv2.setNumThreads(1)
        self._rng, self._mount = rng, mount
        marker = Marker()
        in_plain_view = [conditions for conditions in CONDITIONS.values() if conditions.in_plain_view]
        conditions = in_plain_view[seed % len(in_plain_view)]
        field_of_view = config.camera.field_of_view
        self._renderer = Renderer(seed, marker, field_of_view, config.passive.arm, 1 / mount.scale, conditions)
        self._detector = Detector(marker, self._renderer.lens, (NEAREST, FARTHEST))
        self._guard = FrozenGuard()
        self._worker = ThreadPoolExecutor(1, "camera")
        self._frames = 0
        self._newest: tuple[Picture, Detection | None] | None = None

    def look(self, active: Body, passive: Body, *, stuck: bool) -> Future[Sighting | None] | None:
        self._frames += 1
        if self._rng.random() < MISSED:
            return None
        return self._worker.submit(self._process, None if stuck else self._view(active, passive), self._frames)

    def picture(self) -> bytes | None:
        if self._newest is None:
            return None
        return cv2.imencode(".jpg", annotate(*self._newest), (cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY))[1].tobytes()

    def _view(self, active: Body, passive: Body) -> View:
        now, soon = self._mount.sight(active, passive), self._mount.sight(_moved_on(active), _moved_on(passive))
        velocity = scale(sub(soon.position, now.position), 1 / _MOMENT)
        return View(*now, velocity, self._mount.from_world(active), active.position)

    def _process(self, view: View | None, frame: int) -> Sighting | None:
        """With no view the sensor is stuck, and hands over its last picture again."""
        picture = self._renderer.render(view, frame) if view else self._newest[0] if self._newest else None
        if picture is None:
            return None
        detection = None if self._guard.is_repeat(picture) else self._detector.detect(picture)
        self._newest = (picture, detection)
        return Sighting(detection.position, detection.attitude) if detection else None


def _moved_on(body: Body) -> Body:
    attitude = multiply(body.attitude, exp(scale(body.rate, _MOMENT)))
    return Body(body.mass, body.inertia, add_scaled(body.position, body.velocity, _MOMENT), attitude)
