"""Finds our marker in a picture, and gives one pose whichever of its levels can be read."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera import pose as poses
from onboard.camera.arrays import Array, Picture
from onboard.camera.edges import EdgeFinder
from onboard.camera.lens import Lens
from onboard.camera.marker import Level, Marker, square
from onboard.camera.reader import WINDOWS, Reader

_SEARCH_MARGIN = 32
_PASSES = 2
_LEAST_EDGES, _LEAST_SHARE_FOUND = 16, 0.6
_MOST_RESIDUAL = 0.8


class Detection(NamedTuple):
    position: tuple[float, float, float]
    """The marker's centre in the camera frame (x right, y down, z forward), m."""
    attitude: tuple[float, float, float, float]
    """R_CM as x, y, z, w."""
    ident: int
    """Of the level whose code was read. The pose rests on the edges of both."""
    outline: Array
    """That level's corners, pixels."""
    residual: float
    """RMS distance of the edges from the pose, pixels."""


class Detector:
    def __init__(self, marker: Marker, lens: Lens, ranges: tuple[float, float] = (0.0, math.inf)) -> None:
        """A marker is reported only between the two `ranges`, along the optical axis."""
        self._calibrated = lens
        self._nearest, self._farthest = ranges
        self._lens: Lens | None = None
        self._edges = EdgeFinder(marker)
        self._reader = Reader(marker)
        self._last: Array | None = None
        self._misses = 0

    def detect(self, picture: Picture) -> Detection | None:
        """Looks first where the marker last was, which is quicker and keeps to it if a copy comes into view."""
        size = (picture.shape[1], picture.shape[0])
        if self._lens is None or self._lens.size != size:
            self._lens, self._last = self._calibrated.for_size(size), None
        last, self._last = self._last, None
        for origin, region, window in _searches(picture, last, self._misses):
            for level, corners in self._reader.read(region, window):
                if detection := self._locate(picture, self._lens, level, corners + origin):
                    self._last, self._misses = detection.outline, 0
                    return detection
        self._misses += 1
        return None

    def _locate(self, picture: Picture, lens: Lens, level: Level, corners: Array) -> Detection | None:
        pose = poses.from_corners(corners, level.size, lens)
        for remaining in reversed(range(_PASSES)):
            edges = None if pose is None else self._edges.measure(picture, lens, pose)
            if pose is None or edges is None or len(edges.points) < _LEAST_EDGES:
                return None
            starts = [pose] if remaining else [pose, poses.mirrored(pose)]
            fits = [poses.fit(edges, lens, start, steps=2 if remaining else 3) for start in starts]
            fits = [each for each in fits if poses.usable(each.pose)]
            if not fits:
                return None
            best = poses.likelier(fits)
            pose = best.pose
        if edges is None or edges.share_found < _LEAST_SHARE_FOUND or best.residual > _MOST_RESIDUAL:
            return None
        x, y, z = best.pose[3:].tolist()
        if not self._nearest <= z <= self._farthest:
            return None
        outline = lens.project(square(level.size), best.pose)[0]
        return Detection((x, y, z), poses.quaternion(best.pose), level.ident, outline, best.residual)


def _searches(picture: Picture, last: Array | None, misses: int) -> Iterator[tuple[Array, Picture, int]]:
    """A region's origin, the region, and the threshold's window. There is time for the whole picture only once."""
    if last is not None:
        left, top = origin = np.maximum(last.min(axis=0) - _SEARCH_MARGIN, 0).astype(int)
        right, bottom = (last.max(axis=0) + _SEARCH_MARGIN).astype(int)
        for window in WINDOWS:
            yield origin.astype(float), picture[top:bottom, left:right], window
    yield np.zeros(2), picture, WINDOWS[misses % len(WINDOWS)]


def annotate(picture: Picture, detection: Detection | None) -> Array:
    """In colour, with the outline, a dot on its first corner, and the range."""
    drawn = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    text, colour = "no marker", (60, 60, 255)
    if detection:
        text, colour = f"id {detection.ident} at {detection.position[2]:.3f} m", (0, 255, 0)
        outline = np.round(detection.outline).astype(np.int32)
        cv2.polylines(drawn, [outline], True, colour, 2, cv2.LINE_AA)
        cv2.circle(drawn, outline[0].tolist(), 3, (0, 0, 255), -1)
    cv2.rectangle(drawn, (0, 0), (210, 28), (0, 0, 0), -1)
    cv2.putText(drawn, text, (8, 20), cv2.FONT_HERSHEY_SIMPLEX, 0.6, colour, 1, cv2.LINE_AA)
    return drawn
