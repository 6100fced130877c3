"""The nested marker: a large ArUco square for range, and a small one at its centre for the last centimetres.

Its frame is OpenCV's: origin at the centre, x to the right and y up as printed, z out of the paper.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import cv2
import numpy as np

from host.errors import InputError
from onboard.camera.arrays import Array, Picture

_DICTIONARIES = {name[5:].upper(): getattr(cv2.aruco, name) for name in dir(cv2.aruco) if name.startswith("DICT_")}
_SURROUND = 1.4
"""The white square behind the inner marker, over its side. In the default marker that is the four central cells."""
_SMALLEST, _LARGEST = 0.002, 2.0


def _short_name(dictionary: str) -> str:
    return dictionary.upper().replace("DICT_", "", 1)


def aruco_dictionary(name: str) -> cv2.aruco.Dictionary:
    key = _short_name(name)
    if key not in _DICTIONARIES:
        raise InputError(f"unknown dictionary {name!r}. Choose from {', '.join(_DICTIONARIES)}.")
    return cv2.aruco.getPredefinedDictionary(_DICTIONARIES[key])


def square(side: float) -> Array:
    """Corners in ArUco's order: clockwise from the top left."""
    return np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]], float) * side / 2


class Patch(NamedTuple):
    """A rectangle of ink or of bare paper, m."""

    left: float
    bottom: float
    right: float
    top: float
    white: bool


class Level(NamedTuple):
    ident: int
    size: float
    cells: Array
    """True where white, the border included; rows from the top."""

    @property
    def cell(self) -> float:
        return self.size / len(self.cells)

    def patches(self) -> list[Patch]:
        """A black square, then the runs of white on it."""
        half, cell = self.size / 2, self.cell
        patches = [Patch(-half, -half, half, half, False)]
        for row, colours in enumerate(self.cells):
            left, top = -half, half - row * cell
            for white, run in groupby(colours):
                right = left + cell * len(list(run))
                if white:
                    patches.append(Patch(left, top - cell, right, top, True))
                left = right
        return patches


@lru_cache(maxsize=64)
def _level(dictionary: str, ident: int, size: float) -> Level:
    codes = aruco_dictionary(dictionary)
    return Level(ident, size, codes.generateImageMarker(ident, codes.markerSize + 2) > 0)


@dataclass(frozen=True)
class Marker:
    """The default outer id is white in its four central cells, and the inner one is mostly white.

    So from afar the inner marker blurs to a light grey, and any ArUco reader reads the outer one.
    Neither looks like its mirror image, so a camera that flips its picture finds nothing instead of a wrong heading.
    """

    dictionary: str = "4X4_50"
    ident: int = 45
    size: float = 0.042
    inner_ident: int | None = 24
    """None for a plain marker."""
    inner_size: float = 0.010

    def __post_init__(self) -> None:
        count = len(aruco_dictionary(self.dictionary).bytesList)
        for ident, size in self._squares:
            if not 0 <= ident < count:
                raise InputError(f"dictionary {self.dictionary} has no id {ident}. Choose from 0 to {count - 1}.")
            if not _SMALLEST <= size <= _LARGEST:
                raise InputError(f"a marker cannot be {size:g} m wide. Give metres, such as 0.042.")
        if self.inner_ident == self.ident:
            raise InputError(f"both levels have id {self.ident}. Give the inner one another.")
        if 2 * self.surround > self.size / 2:
            most = self.size / 2 / _SURROUND
            raise InputError(f"the inner marker would hide the outer one. Make it {most:.4g} m or less.")

    @classmethod
    def chosen(
        cls, dictionary: str | None, ident: int | None, size: float | None, inner: int | None, inner_size: float | None
    ) -> Marker:
        """Defaults for what is None. Only the default marker has an inner one unless it is asked for."""
        if inner is None and _short_name(dictionary or cls.dictionary) == cls.dictionary:
            inner = cls.inner_ident if ident in (None, cls.ident) else None
        if inner is None and inner_size is not None:
            raise InputError("this marker has no inner one for --inner-size to measure. Give --inner-id too.")
        size = cls.size if size is None else size
        inner_size = cls.inner_size * size / cls.size if inner_size is None else inner_size
        return cls(dictionary or cls.dictionary, cls.ident if ident is None else ident, size, inner, inner_size)

    @property
    def _squares(self) -> list[tuple[int, float]]:
        return [(self.ident, self.size)] + ([] if self.inner_ident is None else [(self.inner_ident, self.inner_size)])

    @property
    def levels(self) -> tuple[Level, ...]:
        """The outer one first."""
        return tuple(_level(self.dictionary, ident, size) for ident, size in self._squares)

    @property
    def surround(self) -> float:
        """Half the side of the white square behind the inner marker."""
        return 0.0 if self.inner_ident is None else self.inner_size * _SURROUND / 2

    @property
    def paper_size(self) -> float:
        """With the white margin that a reader needs, one cell wide."""
        return self.size + 2 * self.levels[0].cell

    def patches(self) -> list[Patch]:
        """To be painted in this order, on white."""
        patches = self.levels[0].patches()
        for inner in self.levels[1:]:
            half = self.surround
            patches += [Patch(-half, -half, half, half, True), *inner.patches()]
        return patches

    def draw(self, pixels: int) -> Picture:
        """`paper_size` across, with grey where an edge crosses a pixel."""
        fine = pixels * math.ceil(2048 / pixels)
        picture = np.full((fine, fine), 255, np.uint8)
        paint(picture, self.patches(), (fine / 2, fine / 2), fine / self.paper_size)
        return cv2.resize(picture, (pixels, pixels), interpolation=cv2.INTER_AREA)


def paint(picture: Picture, patches: list[Patch], origin: tuple[float, float], pixels_per_metre: float) -> None:
    """`origin` is in pixels from the picture's top left corner."""
    for patch in patches:
        left, right = (round(origin[0] + x * pixels_per_metre) for x in (patch.left, patch.right))
        top, bottom = (round(origin[1] - y * pixels_per_metre) for y in (patch.top, patch.bottom))
        picture[top:bottom, left:right] = 255 * patch.white
