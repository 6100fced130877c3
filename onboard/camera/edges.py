"""Measures where the marker's black and white edges lie in a picture, to a fraction of a pixel."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera.arrays import Array, Picture
from onboard.camera.lens import Lens
from onboard.camera.marker import Level, Marker

_ALONG_A_CELL = (-0.2, 0.2)
"""Where each cell's edge is measured, from its middle. Blur spoils it nearer the corners."""
_ACROSS = np.linspace(-1, 1, 11)
_BETWEEN = (_ACROSS[1:] + _ACROSS[:-1]) / 2
_REACH_CELLS = 0.6
"""How far to either side an edge is sought. The next one is a whole cell away."""
SHARP_REACH = 7.0
"""Pixels. Eleven samples over more than this would step across a sharp edge."""
_LEAST_CELL, _FULL_CELL = 1.5, 3.5
"""Pixels. Between them a level's weight fades in, so that the pose does not step as it becomes legible."""
_LEAST_CONTRAST = 5.0
"""Grey levels across an edge."""
_WEAK = 0.25
"""Of the usual contrast. A weaker edge is hidden or blurred away."""
_STRONG = 1.5
"""Of the usual contrast. Whatever is brighter still is not the paper."""


class Edges(NamedTuple):
    points: Array
    """On the marker, m."""
    pixels: Array
    normals: Array
    """In the picture, from black to white."""
    weights: Array
    share_found: float
    """Of the edges that should have been in view."""
    blur: float = 0.0
    """The width of the wider edges, pixels."""


def _level_edges(level: Level) -> Array:
    """Rows of x, y, the direction from black to white as x, y, and the cell's size."""
    white = np.pad(level.cells, 1, "constant", constant_values=True).astype(int)
    centre = (len(white) - 1) / 2
    rows = []
    for axis, (down, right) in enumerate(((1, 0), (0, 1))):
        steps = np.diff(white, axis=axis)
        for row, column in np.argwhere(steps):
            for along in _ALONG_A_CELL:
                x, y = column + right / 2 + down * along - centre, centre - row - down / 2 + right * along
                step = steps[row, column]
                rows.append((x * level.cell, y * level.cell, right * step, -down * step, level.cell))
    return np.array(rows)


class EdgeFinder:
    def __init__(self, marker: Marker) -> None:
        outer, *inner = map(_level_edges, marker.levels)
        if inner:
            # The search across an outer edge must not run into the inner marker.
            outer = outer[np.abs(outer[:, :2]).max(axis=1) > marker.surround + 0.25 * outer[:, 4]]
        table = np.vstack([outer, *inner])
        self._points = np.column_stack([table[:, :2], np.zeros(len(table))])
        self._tangents = np.column_stack([-table[:, 3], table[:, 2], np.zeros(len(table))])
        self._outer_count = len(outer)
        self._cells = table[:, 4]

    def measure(
        self,
        picture: Picture,
        lens: Lens,
        pose: Array,
        skew: tuple[float, float] = (0.0, 0.0),
        longest_reach: float = SHARP_REACH,
        blur: float = 0.0,
    ) -> Edges | None:
        """Searches across each edge of both levels, near where `pose` and `skew` put it. None if none is in view.

        The inner level is left out if its cells are narrower than `blur`, in pixels.
        """
        rotation = cv2.Rodrigues(pose[:3])[0]
        pixels_per_metre = lens.focal * abs(rotation[:, 2] @ pose[3:]) / math.sqrt(pose[3:] @ pose[3:]) / pose[5]
        if self._cells[0] * pixels_per_metre <= _LEAST_CELL:
            return None
        inner_legible = self._cells[-1] * pixels_per_metre > max(_LEAST_CELL, blur)
        legible = slice(None if inner_legible else self._outer_count)
        points, cell_pixels = self._points[legible], self._cells[legible] * pixels_per_metre
        expected, jacobian = lens.project(points, pose)
        expected = skewed(expected, skew)
        right, down = np.einsum("nij,nj->in", jacobian[:, :, 3:], self._tangents[legible] @ rotation.T)
        normals = np.array([-down, right]) / np.hypot(right, down)
        reach = np.minimum(_REACH_CELLS * cell_pixels, longest_reach)
        (columns, rows), (height, width) = expected.T, picture.shape
        room = np.minimum(np.minimum(columns, width - 1 - columns), np.minimum(rows, height - 1 - rows))
        fade = np.minimum((cell_pixels - _LEAST_CELL) / (_FULL_CELL - _LEAST_CELL), 1) ** 2 * (room > reach)
        if not fade.any():
            return None

        profiles = _sample(picture, expected.T, normals * reach)
        # To the brightest point and not the last, since a margin that was cut narrow ends within the reach.
        contrast = profiles.max(axis=0) - profiles[0]
        usual_contrast = _quantile(contrast[fade > 0], 0.5)
        # Past the paper's edge may lie a lamp, whose rise would pass for the ink's.
        profiles = np.minimum(profiles, profiles[0] + _STRONG * usual_contrast)
        steps = np.maximum(profiles[1:] - profiles[:-1], 0)
        rises = steps**2
        offsets = reach * (_BETWEEN @ rises) / (rises.sum(axis=0) + 1e-9)
        found = fade * (contrast > max(_LEAST_CONTRAST, _WEAK * usual_contrast))
        kept = np.flatnonzero(found)
        if not len(kept):
            return None
        widths = (profiles.max(axis=0) - profiles[0]) / (steps.max(axis=0) + 1e-9) * reach * (_ACROSS[1] - _ACROSS[0])
        pixels = expected + (normals * offsets).T
        share_found = float(found.sum() / fade.sum())
        return Edges(
            points[kept], pixels[kept], normals.T[kept], found[kept], share_found, _quantile(widths[kept], 0.75)
        )


def skewed(pixels: Array, skew: tuple[float, float]) -> Array:
    """Where a rolling shutter puts points that lie evenly about the marker's centre."""
    rows = pixels[:, 1:]
    moved: Array = pixels + (rows - rows.sum() / len(rows)) * skew
    return moved


def _quantile(values: Array, share: float) -> float:
    """NumPy's own takes ten times as long on so few."""
    return float(np.sort(values)[int(share * len(values))])


def _sample(picture: Picture, middles: Array, reaches: Array) -> Array:
    """A column of greys across each edge. It goes through floats, since whole levels would swamp a dim edge's slope."""
    spread, size = np.abs(reaches), picture.shape[::-1]
    left, top = origin = np.maximum(np.minimum((middles - spread).min(axis=1), size) - 1, 0).astype(int)
    right, bottom = np.maximum((middles + spread).max(axis=1) + 2, 1).astype(int)
    region = picture[top:bottom, left:right].astype(np.float32)
    columns, rows = ((middles - origin[:, None])[:, None] + reaches[:, None] * _ACROSS[:, None]).astype(np.float32)
    return cv2.remap(region, columns, rows, cv2.INTER_LINEAR)
