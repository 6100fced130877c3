"""How often the marker is found in each of the renderer's conditions, beside OpenCV's default detector.

Both get the same pictures, from 0.1 to 0.8 m, and search each afresh. OpenCV counts if it reads either level's id.
"""

import argparse
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from estimation.rotations import exp, from_yaw, inverse, log, multiply
from onboard.camera.arrays import Picture
from onboard.camera.detector import Detection, Detector
from onboard.camera.lens import Lens
from onboard.camera.marker import Marker, aruco_dictionary
from sim.conditions import CONDITIONS, Conditions
from sim.renderer import Renderer, View

LEAST_IN_PLAIN_VIEW = 0.98
_NEAREST, _FARTHEST = 0.1, 0.8
_FACING = (1.0, 0.0, 0.0, 0.0)
_PICTURES_A_SCENE = 20
_FALSE_POSITION, _FALSE_HEADING = 0.08, math.radians(10)
"""A pose is false if it is out by more than this share of its range, or this angle."""


class Count(NamedTuple):
    ours: int
    opencv: int
    false: int
    our_seconds: float
    opencv_seconds: float


def swaying_view(rng: np.random.Generator, depth: float) -> View:
    """As the marker moves in a hover: partly the vehicles' drift, and partly the camera's own turning."""
    x, y = rng.uniform(-0.3, 0.3, 2) * depth
    roll, pitch = rng.normal(0, 0.06, 2)
    vx, vy = rng.normal(0, 0.05 + 0.2 * depth, 2)
    attitude = multiply(exp((roll, pitch, 0.0)), multiply(from_yaw(rng.uniform(0, math.tau)), _FACING))
    return View((x, y, depth), attitude, (vx, vy, 0.0))


def pictures(conditions: Conditions, count: int, seed: int) -> Iterator[tuple[Picture, Lens, View]]:
    rng = np.random.default_rng(seed)
    for first in range(0, count, _PICTURES_A_SCENE):
        renderer = Renderer(seed + first, Marker(), math.radians(60), conditions=conditions)
        for number in range(first, min(first + _PICTURES_A_SCENE, count)):
            view = swaying_view(rng, rng.uniform(_NEAREST, _FARTHEST))
            yield renderer.render(view, number), renderer.lens, view


def is_false(found: Detection, view: View) -> bool:
    heading = log(multiply(found.attitude, inverse(view.attitude)))[2]
    return (
        math.dist(found.position, view.position) > _FALSE_POSITION * view.position[2] or abs(heading) > _FALSE_HEADING
    )


def compare(conditions: Conditions, count: int, seed: int) -> Count:
    marker, rows = Marker(), []
    default = cv2.aruco.ArucoDetector(aruco_dictionary(marker.dictionary), cv2.aruco.DetectorParameters())
    for picture, lens, view in pictures(conditions, count, seed):
        detector = Detector(marker, lens)
        began = time.process_time()
        found = detector.detect(picture)
        between = time.process_time()
        idents = default.detectMarkers(picture)[1]
        seconds = (between - began, time.process_time() - between)
        theirs = idents is not None and bool(np.isin(idents, [level.ident for level in marker.levels]).any())
        false = found is not None and is_false(found, view)
        rows.append((found is not None and not false, theirs, false, *seconds))
    return Count(*map(sum, zip(*rows, strict=True)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=400, help="pictures in each condition")
    parser.add_argument("--seed", type=int, default=500000)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    print(f"{'':28}{'ours':>7}{'OpenCV':>8}{'false':>7}{'our ms':>8}{'OpenCV ms':>11}")
    missed = False
    for index, (name, conditions) in enumerate(CONDITIONS.items()):
        count = compare(conditions, args.n, args.seed + index * args.n)
        least = max(count.opencv, LEAST_IN_PLAIN_VIEW * args.n if conditions.in_plain_view else 0)
        met = count.ours >= least and not count.false
        missed |= not met
        ours, theirs = 1e3 * count.our_seconds / args.n, 1e3 * count.opencv_seconds / args.n
        verdict = "" if met else "  MISSED"
        print(f"{name:28}{count.ours:7}{count.opencv:8}{count.false:7}{ours:8.1f}{theirs:11.1f}{verdict}", flush=True)
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
