"""Finds the squares in a picture that carry one of our marker's codes."""

import cv2
import numpy as np

from onboard.camera.arrays import Array, Picture
from onboard.camera.marker import Level, Marker, aruco_dictionary

WINDOWS = (11, 7)
"""Of the threshold, pixels. The wide one suits a dim or blurred marker, the narrow one a far marker beside a lamp."""
_THRESHOLD_OFFSET = 4
_SMOOTHING = 0.6
_LEAST_SIDE = 9
_SAMPLES = 3
_MOST_COMPARED = 64
_WORST_CELL, _LEAST_LIKENESS = 0.6, 0.8


class Reader:
    def __init__(self, marker: Marker) -> None:
        self._levels = {level.ident: level for level in marker.levels}
        self._parameters = parameters = cv2.aruco.DetectorParameters()
        # Low, for a marker that is dim against the lamps. Smoothing keeps the noise under it.
        parameters.adaptiveThreshConstant = _THRESHOLD_OFFSET
        parameters.minOtsuStdDev = 2.0
        parameters.polygonalApproxAccuracyRate = 0.05
        parameters.perspectiveRemovePixelPerCell = 5
        parameters.perspectiveRemoveIgnoredMarginPerCell = 0.2
        self._aruco = cv2.aruco.ArucoDetector(aruco_dictionary(marker.dictionary), parameters)

        self._outer = marker.levels[0]
        self._cells = cells = len(self._outer.cells)
        shades = marker.draw(cells + 2)[1:-1, 1:-1] / 255
        self._shades = np.array([np.rot90(shades, -turns).ravel() for turns in range(4)]) - shades.mean()
        self._mixed = np.abs(shades - 0.5) < 0.4
        self._frame = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32) * cells * _SAMPLES - 0.5

    def read(self, picture: Picture, window: int = WINDOWS[0]) -> list[tuple[Level, Array]]:
        """Each with its corners; the largest in the picture first."""
        self._parameters.adaptiveThreshWinSizeMin = self._parameters.adaptiveThreshWinSizeMax = window
        self._parameters.minMarkerPerimeterRate = 4 * _LEAST_SIDE / max(picture.shape)
        self._aruco.setDetectorParameters(self._parameters)
        quads, idents, unread = self._aruco.detectMarkers(cv2.GaussianBlur(picture, (3, 3), _SMOOTHING))
        found = zip(map(int, np.ravel(idents)) if len(quads) else (), quads, strict=True)
        ours = [(self._levels[ident], quad.reshape(4, 2)) for ident, quad in found if ident in self._levels]
        for quad in sorted(unread, key=cv2.contourArea)[-_MOST_COMPARED:]:
            if (corners := self._as_outer(picture, quad.reshape(4, 2))) is not None:
                ours.append((self._outer, corners))
        return sorted(ours, key=lambda each: -cv2.contourArea(each[1]))

    def _as_outer(self, picture: Picture, corners: Array) -> Array | None:
        """OpenCV wants each cell black or white. From afar ours are grey, so they are compared as shades."""
        side = self._cells * _SAMPLES
        flat = cv2.warpPerspective(picture, cv2.getPerspectiveTransform(corners, self._frame), (side, side))
        # The middle of a plain cell is the least blurred; one under the inner marker has only its mean to go by.
        means = cv2.resize(flat, self._mixed.shape, interpolation=cv2.INTER_AREA)
        middles = flat[_SAMPLES // 2 :: _SAMPLES, _SAMPLES // 2 :: _SAMPLES]
        seen = np.where(self._mixed, means, middles).ravel().astype(float)
        seen -= seen.mean()
        turns = int(np.argmax(self._shades @ seen))
        shades = self._shades[turns]
        agreement, spread = shades @ seen, shades @ shades
        if agreement <= _LEAST_LIKENESS * np.sqrt(spread * (seen @ seen)):
            return None
        return (
            np.roll(corners, -turns, axis=0) if np.abs(seen * spread / agreement - shades).max() < _WORST_CELL else None
        )
