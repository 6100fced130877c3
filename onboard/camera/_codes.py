"""Tells whether a square in a picture carries the code of one level of our marker."""

from __future__ import annotations

import cv2
import numpy as np

from onboard.camera._outlines import points_within
from onboard.camera.arrays import Array, Picture
from onboard.camera.marker import Level, Marker

_WITHIN_A_CELL = (0.22, 0.5, 0.78)
"""Where each cell is sampled, across and down. A leg narrower than half a cell cannot hide all nine places."""
_MIDDLE = 4
_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32)
_LEAST_CONTRAST = 5.0
"""Grey levels between paper and ink."""
_CLEARLY, _BARELY = 0.25, 0.5
"""How far from its true shade a cell may be, as a share of that contrast: at its best places, or at its middle."""
_LEAST_CLEAR = 2
"""Places that must be clearly right in a cell whose middle is hidden. Blur from the next cell can explain one."""
_LEAST_AROUND = 0.8
"""The share of the outer level's cells in view that must be right, when only the inner level is read."""
_WRONG = 0.6
"""A place this far from its true shade, as a share of the contrast, is more than blur explains."""
_WIDEST_BAND = 0.2
"""Of the marker's side: 8 mm on the default one."""
_BAND_NORMALS = np.array([np.cos(np.arange(24) * np.pi / 24), np.sin(np.arange(24) * np.pi / 24)])
_MOST_STRAY = 2
"""Wrong places outside the band. Rendered markers of ours show up to two, and look-alikes four or more."""
_MOST_BORDER_HIDDEN = 0.3
"""The share of the black border that something light may cover. Every cell of the code must show."""


class Code:
    def __init__(self, marker: Marker, level: Level) -> None:
        self.level = level
        cells = len(level.cells)
        shades = marker.draw(cells + 2)[1:-1, 1:-1] / 255 if level.ident == marker.ident else level.cells.astype(float)
        self._shades = shades.ravel()
        # The cells under the inner marker are neither black nor white, and look grey from afar.
        self._plain = np.abs(self._shades - 0.5) > 0.4
        self._border = np.pad(np.zeros((cells - 2, cells - 2), bool), 1, "constant", constant_values=True).ravel()
        places = [
            ((column + across) / cells, (row + down) / cells, 1)
            for row in range(cells)
            for column in range(cells)
            for down in _WITHIN_A_CELL
            for across in _WITHIN_A_CELL
        ]
        self._places = np.array(places, np.float32).reshape(cells**2, -1, 3)
        self._middles = middles = self._places[self._plain, _MIDDLE]
        # Glare from a lamp slopes across the marker, and can outweigh its contrast.
        self._without_glare = (np.eye(len(middles)) - middles @ np.linalg.pinv(middles)).astype(np.float32)
        turned = np.array([np.rot90(shades, -turns).ravel()[self._plain] for turns in range(4)]) @ self._without_glare
        self._turned = turned / np.linalg.norm(turned[0])
        self._to_glare_and_contrast = np.linalg.pinv(np.column_stack([middles, self._shades[self._plain]]))

    def likeness(self, picture: Picture, squares: Array) -> tuple[Array, Array]:
        """A quick look at many squares: each one's correlation with the code, and which corner is its top left."""
        seen = _greys(picture, *points_within(squares, self._middles)) @ self._without_glare
        agreement = seen @ self._turned.T
        return agreement.max(axis=1) / (np.sqrt((seen**2).sum(axis=1)) + 1), agreement.argmax(axis=1)

    def is_at(self, picture: Picture, corners: Array, *, exactly: bool = False) -> bool:
        """A close look at one square, whose corners run clockwise from its top left.

        With `exactly` the corners are trusted, so whatever differs from the code must be something lying across it.
        """
        if not is_within(picture, corners):
            return False
        mapped = self._places @ cv2.getPerspectiveTransform(_UNIT_SQUARE, corners.astype(np.float32)).T.astype(
            np.float32
        )
        seen = _greys(picture, mapped[..., 0] / mapped[..., 2], mapped[..., 1] / mapped[..., 2])
        *glare, contrast = self._to_glare_and_contrast @ seen[self._plain, _MIDDLE]
        if contrast < _LEAST_CONTRAST:
            return False
        errors = (seen - self._places @ glare) / contrast - self._shades[:, None]
        wrongness = np.where(self._shades[:, None] < 0.5, errors, -errors)
        shows = (wrongness[:, _MIDDLE] < _BARELY) | ((wrongness < _CLEARLY).sum(axis=1) >= _LEAST_CLEAR)
        shows = np.where(self._plain, shows, np.abs(errors.sum(axis=1)) < _BARELY * errors.shape[1])
        hidden = ~shows
        if hidden[~self._border].any() or hidden.sum() > _MOST_BORDER_HIDDEN * self._border.sum():
            return False
        return not exactly or _in_one_band(self._places[(wrongness > _WRONG) & self._plain[:, None]][:, :2])

    def surrounds(self, picture: Picture, inner: Level, corners: Array) -> bool:
        """Whether this level lies round an inner one that has those corners, as far as the picture reaches.

        The inner code is mostly white, so our paper on a dark plate can pass for it, as can a stranger's marker.
        """
        across, down = (
            corners[1] - corners[0] + corners[2] - corners[3],
            corners[3] - corners[0] + corners[2] - corners[1],
        )
        steps = np.array([across, down]) * (self.level.size / inner.size / 2)
        pixels = ((self._middles[:, :2] - 0.5) @ steps + corners.mean(axis=0)).astype(np.float32)
        in_view = ((pixels >= 0) & (pixels < picture.shape[::-1])).all(axis=1)
        seen, white = (
            _greys(picture, pixels[None, :, 0], pixels[None, :, 1])[0, in_view],
            self._shades[self._plain][in_view] > 0.5,
        )
        if white.all() or not white.any():
            return False
        ink, paper = seen[~white].mean(), seen[white].mean()
        return bool(paper - ink >= _LEAST_CONTRAST and ((seen > (ink + paper) / 2) == white).mean() >= _LEAST_AROUND)


def is_within(picture: Picture, corners: Array) -> bool:
    return bool(corners.min() >= -1 and (corners.max(axis=0) <= picture.shape[::-1]).all())


def _in_one_band(places: Array) -> bool:
    """A leg or a blade spoils a straight band of the marker. Another marker differs from ours all over."""
    if len(places) <= _MOST_STRAY:
        return True
    along = np.sort(places @ _BAND_NORMALS, axis=0)
    # The narrowest band at each angle that leaves out no more than the strays.
    return bool((along[-1 - _MOST_STRAY :] - along[: _MOST_STRAY + 1]).min() <= _WIDEST_BAND)


def _greys(picture: Picture, columns: Array, rows: Array) -> Array:
    return cv2.remap(picture, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(np.float32)
