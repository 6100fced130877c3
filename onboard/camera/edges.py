"""Measures where the marker's black and white edges lie in a picture, to a fraction of a pixel."""

from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera.arrays import Array, Picture
from onboard.camera.lens import Lens
from onboard.camera.marker import Level, Marker

_ALONG_A_CELL = (-0.2, 0.2)
_ACROSS = np.linspace(-1, 1, 11)
_BETWEEN = (_ACROSS[1:] + _ACROSS[:-1]) / 2
_REACH_CELLS, _LONGEST_REACH = 0.6, 7.0
_LEAST_CELL, _FULL_CELL = 1.5, 3.5
"""Pixels. Between them a level's weight fades in, so that the pose does not step as it becomes legible."""
_LEAST_CONTRAST = 5.0
_WEAK = 0.25


class Edges(NamedTuple):
    points: Array
    """On the marker, m."""
    pixels: Array
    normals: Array
    """In the picture, from black to white."""
    weights: Array
    share_found: float
    """Of the edges that should have been in view."""


def _level_edges(level: Level) -> Array:
    """Rows of x, y, the direction from black to white as x, y, and the cell's size."""
    white = np.pad(level.cells, 1, constant_values=True).astype(int)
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
        self._cells = table[:, 4]

    def measure(self, picture: Picture, lens: Lens, pose: Array) -> Edges | None:
        """Searches across each edge of both levels, near where `pose` puts it. None if none is in view."""
        rotation = cv2.Rodrigues(pose[:3])[0]
        cell_pixels = self._cells * (lens.focal * abs(rotation[:, 2] @ pose[3:]) / np.linalg.norm(pose[3:]) / pose[5])
        legible = np.flatnonzero(cell_pixels > _LEAST_CELL)
        if not len(legible):
            return None
        points, cell_pixels = self._points[legible], cell_pixels[legible]
        expected, jacobian = lens.project(points, pose)
        tangents = np.einsum("nij,nj->ni", jacobian[:, :, 3:], self._tangents[legible] @ rotation.T)
        normals = tangents[:, ::-1] * (-1, 1) / np.hypot(*tangents.T)[:, None]
        reach = np.minimum(_REACH_CELLS * cell_pixels, _LONGEST_REACH)
        room = np.minimum(expected, np.array(picture.shape[::-1]) - 1 - expected).min(axis=1)
        fade = np.minimum((cell_pixels - _LEAST_CELL) / (_FULL_CELL - _LEAST_CELL), 1) ** 2 * (room > reach)
        if not fade.any():
            return None

        samples = expected[:, None] + (normals * reach[:, None])[:, None] * _ACROSS[:, None]
        profiles = _sample(picture, samples, fade > 0)
        rises = np.maximum(np.diff(profiles, axis=1), 0) ** 2
        offsets = reach * (rises @ _BETWEEN) / (rises.sum(axis=1) + 1e-9)
        contrast = profiles[:, -1] - profiles[:, 0]
        found = fade * (contrast > max(_LEAST_CONTRAST, _WEAK * float(np.median(contrast[fade > 0]))))
        kept = found > 0
        pixels = expected + normals * offsets[:, None]
        return Edges(points[kept], pixels[kept], normals[kept], found[kept], float(found.sum() / fade.sum()))


def _sample(picture: Picture, samples: Array, wanted: Array) -> Array:
    """Through floats, since whole grey levels would swamp the slope of a dim edge."""
    corners = samples[wanted][:, (0, -1)].reshape(-1, 2)
    (left, top), (right, bottom) = corners.min(axis=0).astype(int), corners.max(axis=0).astype(int) + 2
    region = picture[top:bottom, left:right].astype(np.float32)
    where = (samples - (left, top)).astype(np.float32)
    return cv2.remap(region, where[..., 0], where[..., 1], cv2.INTER_LINEAR)
