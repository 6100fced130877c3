"""The camera program's errors on rendered pictures of a swaying marker, each searched afresh."""

import math

import cv2
import numpy as np

from benchmarks.camera_finding import swaying_view
from estimation.rotations import inverse, log, multiply
from onboard.camera.detector import Detector
from onboard.camera.marker import Marker
from sim.renderer import Renderer

_SEEDS, _PICTURES = range(10000, 10010), 100


def main() -> None:
    cv2.setNumThreads(1)
    marker, rng = Marker(), np.random.default_rng(_SEEDS[0])
    renderers = [Renderer(seed, marker, math.radians(60)) for seed in _SEEDS]
    print("range m  found   RMS: sideways mm  range mm  tilt °  heading °   worst tilt °")
    for depth in (0.08, 0.15, 0.3, 0.6, 0.9, 1.2):
        errors = []
        for number in range(_PICTURES):
            renderer, view = renderers[number % len(renderers)], swaying_view(rng, depth)
            if found := Detector(marker, renderer.lens).detect(renderer.render(view, number)):
                x, y, z = np.subtract(found.position, view.position) * 1000
                roll, pitch, yaw = np.degrees(log(multiply(found.attitude, inverse(view.attitude))))
                errors.append((math.hypot(x, y), z, math.hypot(roll, pitch), yaw))
        sideways, along, tilt, heading = np.sqrt(np.mean(np.square(errors), axis=0))
        print(
            f"{depth:7.2f}{len(errors) / _PICTURES:7.0%}{sideways:19.1f}{along:10.1f}{tilt:8.1f}{heading:11.1f}"
            f"{np.max(errors, axis=0)[2]:15.1f}"
        )


if __name__ == "__main__":
    main()
