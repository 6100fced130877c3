"""Finds the squares in a picture that carry one of our marker's codes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from onboard.camera._codes import Code, is_within
from onboard.camera._outlines import Look, find_outlines, points_within
from onboard.camera.arrays import Array, Picture
from onboard.camera.marker import Level, Marker

WINDOWS = (9, 7)
"""Of the threshold, pixels. The wide one suits the picture as it is, and the narrow one a shrunk picture."""
_SEARCH_MARGIN = 32
"""Pixels that the marker may move from one picture to the next, and still be followed."""
_LEAST_LIKENESS = 0.65
"""Correlation with the code, below which a square gets no close look. A leg across the marker leaves about 0.75."""
_STRONG_LIKENESS = 0.85
"""Above it a square is worth fitting with no close look, which its rough corners might fail."""
_MOST_CLOSE_LOOKS = 4
"""For each level of the marker."""


class Reader:
    def __init__(self, marker: Marker) -> None:
        self._codes = {level.ident: Code(marker, level) for level in marker.levels}
        inset = (1 - marker.size / marker.paper_size) / 2
        corners = [(inset, inset, 1), (1 - inset, inset, 1), (1 - inset, 1 - inset, 1), (inset, 1 - inset, 1)]
        self._corners_on_paper = np.array(corners, np.float32)

    def read(self, picture: Picture, window: int = WINDOWS[0]) -> list[tuple[Level, Array]]:
        """Each square once, with its corners; the largest in the picture first."""
        distinct: list[tuple[Level, Array]] = []
        for level, corners in self.search(picture, [Look(1.0, window), Look(0.3, window)]):
            others = (other for other_level, other in distinct if other_level is level)
            is_new = all(cv2.pointPolygonTest(other, corners.mean(axis=0).tolist(), False) < 0 for other in others)
            if is_new and self._codes[level.ident].is_at(picture, corners):
                distinct.append((level, corners))
        return sorted(distinct, key=lambda each: -cv2.contourArea(each[1]))

    def search(
        self, picture: Picture, looks: Sequence[Look], around: Array | None = None
    ) -> Iterator[tuple[Level, Array]]:
        """Squares that may carry a code: the outer level's first, and of those the likeliest first.

        With `around`, only the neighbourhood of those pixels is searched.
        """
        origin, region = np.zeros(2, np.float32), picture
        if around is not None:
            left, top = np.maximum(around.min(axis=0) - _SEARCH_MARGIN, 0).astype(int)
            right, bottom = (around.max(axis=0) + _SEARCH_MARGIN).astype(int)
            origin, region = np.array([left, top], np.float32), picture[top:bottom, left:right]
        # Smoothing keeps the sensor's noise under the threshold.
        region = cv2.GaussianBlur(region, (3, 3), 0)
        dark, light = find_outlines(region, looks)
        outer, *inner = self._codes.values()
        on_paper = np.dstack(points_within(light, self._corners_on_paper)) if len(light) else light
        for corners in _squares_with(outer, region, np.concatenate([dark, on_paper])):
            yield outer.level, corners + origin
        for code in inner:
            for corners in _squares_with(code, region, dark):
                if outer.surrounds(picture, code.level, corners + origin):
                    yield code.level, corners + origin

    def shows(self, picture: Picture, level: Level, corners: Array) -> bool:
        """Whether that level's code lies exactly there."""
        return self._codes[level.ident].is_at(picture, corners, exactly=True)


def _squares_with(code: Code, picture: Picture, squares: Array) -> Iterator[Array]:
    if not len(squares):
        return
    likeness, top_left = code.likeness(picture, squares)
    for index in np.argsort(-likeness)[:_MOST_CLOSE_LOOKS]:
        if likeness[index] < _LEAST_LIKENESS:
            return
        corners = squares[index, (np.arange(4) + top_left[index]) % 4]
        is_strong = likeness[index] >= _STRONG_LIKENESS and is_within(picture, corners)
        if is_strong or code.is_at(picture, corners):
            yield corners
