"""Finds the corners of a calibration board. Their unit is one square, since a lens does not depend on the size."""

from typing import NamedTuple

import cv2
import numpy as np

from host.errors import InputError
from onboard.camera.arrays import Array, Picture
from onboard.camera.marker import aruco_dictionary

_LEAST_CORNERS = 8


class BoardView(NamedTuple):
    points: Array
    pixels: Array


class Chessboard:
    def __init__(self, corners: tuple[int, int]) -> None:
        self._corners = corners
        self._points = np.array([(x, y, 0) for y in range(corners[1]) for x in range(corners[0])], np.float32)

    def find(self, picture: Picture) -> BoardView | None:
        """The whole board must be in view."""
        found, pixels = cv2.findChessboardCornersSB(picture, self._corners, flags=cv2.CALIB_CB_EXHAUSTIVE)
        return BoardView(self._points, pixels.reshape(-1, 2)) if found else None


class CharucoBoard:
    def __init__(self, squares: tuple[int, int], dictionary: str, marker_ratio: float) -> None:
        codes = aruco_dictionary(dictionary)
        if squares[0] * squares[1] // 2 > len(codes.bytesList):
            raise InputError(f"dictionary {dictionary} has too few ids for that board. Check both.")
        # OpenCV 4.6 changed the layout of boards with an even number of rows, and both are still in use.
        self._boards = [cv2.aruco.CharucoBoard(squares, 1.0, marker_ratio, codes) for _ in range(2 - squares[1] % 2)]
        for board in self._boards[1:]:
            board.setLegacyPattern(True)

    def find(self, picture: Picture) -> BoardView | None:
        """Part of the board is enough."""
        for board in self._boards:
            pixels, idents, _, _ = cv2.aruco.CharucoDetector(board).detectBoard(picture)
            if idents is not None and len(idents) >= _LEAST_CORNERS and not board.checkCharucoCornersCollinear(idents):
                return BoardView(np.asarray(board.getChessboardCorners())[idents.ravel()], pixels.reshape(-1, 2))
        return None
