"""Finds our marker in a picture, and gives one pose whichever of its levels can be read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera import pose as poses
from onboard.camera._outlines import Look
from onboard.camera.arrays import Array, Picture
from onboard.camera.edges import SHARP_REACH, EdgeFinder, skewed
from onboard.camera.lens import Lens
from onboard.camera.marker import Level, Marker, square
from onboard.camera.reader import WINDOWS, Reader

_BEST_SIDE = 45
"""Pixels. A marker that is followed is shrunk to this before its outline is sought."""
_MIDDLE, _NEAR, _FAR = Look(2 / 3, WINDOWS[1]), Look(1 / 4, WINDOWS[1]), Look(1.0, WINDOWS[0])
_THOROUGH = ([_MIDDLE, _NEAR], [_MIDDLE._replace(darker_by=1, backlit=True)], [_FAR])
_THOROUGH_MISSES = 2
"""For this many pictures after a loss, each is searched in every way. Then the ways take turns, to save time."""
_BACKLIT = Look(1 / 2, WINDOWS[1], darker_by=2, backlit=True)
_TURNS = ([_MIDDLE], [_BACKLIT, _NEAR], [_MIDDLE], [_BACKLIT], [_MIDDLE], [_FAR])
_FIRST_REACH = 20.0
"""Pixels. The corners of a near, blurred marker can be this far out."""
_LEAST_EDGES = 16
"""The fit has eleven unknowns."""
_LEAST_SHARE_FOUND = 0.7
"""Of the edges in view. A leg across the marker leaves about 0.85."""
_MOST_RESIDUAL, _MOST_RESIDUAL_CELLS = 0.8, 0.1
"""RMS distance of the edges from the fit, in pixels and in the outer level's cells. It must exceed both to fail."""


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
        self._look = _MIDDLE
        self._cell = marker.levels[0].cell

    def detect(self, picture: Picture) -> Detection | None:
        """Looks first where the marker last was, which is quicker and keeps to it if a copy comes into view."""
        size = (picture.shape[1], picture.shape[0])
        if self._lens is None or self._lens.size != size:
            self._lens, self._last = self._calibrated.for_size(size), None
        last, self._last = self._last, None
        for looks, around in self._searches(last):
            for level, corners in self._reader.search(picture, looks, around):
                detection = self._locate(picture, self._lens, level, corners)
                if detection:
                    self._last, self._misses, self._look = detection.outline, 0, looks[0]
                    return detection
        self._misses += 1
        return None

    def _searches(self, last: Array | None) -> Iterator[tuple[Sequence[Look], Array | None]]:
        """How to look, and around which pixels, if not everywhere."""
        if last is not None:
            scale = min(_BEST_SIDE / math.hypot(*(last[0] - last[1])), 1.0)
            yield [self._look._replace(scale=scale, window=WINDOWS[0])], last
        thorough = self._misses < _THOROUGH_MISSES
        for looks in _THOROUGH if thorough else [_TURNS[self._misses % len(_TURNS)]]:
            yield looks, None

    def _locate(self, picture: Picture, lens: Lens, level: Level, corners: Array) -> Detection | None:
        guess = poses.from_corners(corners, level.size, lens)
        best = None if guess is None else self._fit(picture, lens, guess)
        if best is None:
            return None
        x, y, z = best.pose[3:].tolist()
        outline = skewed(lens.project(square(level.size), best.pose)[0], best.skew)
        # Rough corners can make another marker look like ours, so the code is read again where the fit puts it.
        if not (self._nearest <= z <= self._farthest and self._reader.shows(picture, level, outline)):
            return None
        return Detection((x, y, z), poses.quaternion(best.pose), level.ident, outline, best.residual)

    def _fit(self, picture: Picture, lens: Lens, guess: Array) -> poses.Fit | None:
        """A rough fit to a wide search for the edges, then a fine one from both poses that look alike."""
        edges = self._edges.measure(picture, lens, guess, longest_reach=_FIRST_REACH)
        if edges is None or len(edges.points) < _LEAST_EDGES:
            return None
        rough = poses.fit(edges, lens, guess, steps=2)
        if not poses.usable(rough.pose):
            return None
        edges = self._edges.measure(picture, lens, rough.pose, rough.skew, max(SHARP_REACH, edges.blur), edges.blur)
        if edges is None or len(edges.points) < _LEAST_EDGES or edges.share_found < _LEAST_SHARE_FOUND:
            return None
        fits = [poses.fit(edges, lens, rough.pose, steps=2)]
        if poses.is_ambiguous(fits[0].pose):
            fits.append(poses.fit(edges, lens, poses.mirrored(fits[0].pose), steps=3))
        fits = [each for each in fits if poses.usable(each.pose)]
        if not fits:
            return None
        best = poses.likelier(fits)
        cell_pixels = self._cell * lens.focal / best.pose[5]
        return best if best.residual <= max(_MOST_RESIDUAL, _MOST_RESIDUAL_CELLS * cell_pixels) else None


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
