"""Proposes places in a picture where a marker's black square might be, from the outlines of what is dark.

OpenCV's finder is not used. It merges squares that lie close together, so the paper's edge displaces the marker, and
it needs all four sides whole.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera.arrays import Array, Picture

_BACKLIT_CONTRAST = 20
"""Grey levels above its darkest neighbour that any pixel counts as, at most."""
_GROWTH = 0.8
"""Pixels that each corner is moved outwards."""
_LEAST_SIDE = 8
"""Pixels. A marker of six cells cannot be read any smaller."""
_QUADRILATERAL_TOLERANCE = 0.045
"""Of an outline's length. It lets blur round the corners."""
_LEAST_LONE_SIDE = 13
"""Pixels. A shorter side alone says too little about the square's angle."""
_SIDE_TOLERANCE = 2.0
"""Pixels that a straight side may wander."""
_LEAST_CORNER_SINE = 0.75
"""A lone side must end in turns of 50° to 130°, as a square's side does."""
_MOST_OUTLINES = 1500
"""The longest are kept. This bounds the time that a perforated ceiling takes."""


class Look(NamedTuple):
    """One way of telling dark from light."""

    scale: float
    """The picture is shrunk by this, which is quicker and sharpens a near, blurred marker."""
    window: int
    """The side, in pixels, of the neighbourhood that each pixel is compared with."""
    darker_by: int = 3
    """Grey levels under that neighbourhood's mean. Less finds a dimmer marker, but the noise then takes more time."""
    backlit: bool = False
    """Against a bright ceiling even the paper is darker than its neighbourhood, so what is bright is discounted."""


class Outlines(NamedTuple):
    """Each holds n × 4 corners in pixels, clockwise from any one."""

    dark: Array
    """Dark quadrilaterals, and the squares that would stand on a single dark side."""
    light: Array
    """Light quadrilaterals on a dark ground, such as the marker's paper."""


def find_outlines(picture: Picture, looks: Sequence[Look]) -> Outlines:
    """`looks` run from fine to coarse."""
    (height, width), view, dark, light = picture.shape, picture, [], []
    for look in looks:
        view = cv2.resize(view, (math.ceil(width * look.scale), math.ceil(height * look.scale)))
        enlargement = np.array([width / view.shape[1], height / view.shape[0]], np.float32)
        outlines = _outlines_of(_dark_parts(view, look))
        dark.append((outlines.dark + 0.5) * enlargement - 0.5)
        light.append((outlines.light + 0.5) * enlargement - 0.5)
    return Outlines(np.concatenate(dark), np.concatenate(light))


def _outlines_of(dark: Picture) -> Outlines:
    quadrilaterals, polygons = [], []
    contours = cv2.findContours(dark, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    # A diagonal step covers √2 pixels, so a square on its corner has only about three steps for each pixel of side.
    long_enough = [contour for contour in contours if len(contour) >= 3 * _LEAST_SIDE]
    for contour in sorted(long_enough, key=len)[-_MOST_OUTLINES:]:
        polygon = contour
        if len(contour) >= 3 * _LEAST_LONE_SIDE:
            polygon = cv2.approxPolyDP(contour, _SIDE_TOLERANCE, True)
            polygons.append(polygon)
        if len(polygon) >= 4:
            polygon = cv2.approxPolyDP(polygon, _QUADRILATERAL_TOLERANCE * len(contour), True)
            if len(polygon) == 4 and cv2.isContourConvex(polygon):
                quadrilaterals.append(polygon)
    whole = np.array(quadrilaterals, np.float32).reshape(-1, 4, 2)
    # OpenCV walks with the dark on its left: anticlockwise round a dark shape, and clockwise round a light one.
    clockwise = cross(whole[:, 1] - whole[:, 0], whole[:, 2] - whole[:, 1]) > 0
    return Outlines(_grown(np.concatenate([whole[~clockwise, ::-1], _squares_on_sides(polygons)])), whole[clockwise])


def _grown(squares: Array) -> Array:
    """An outline runs through the outermost dark pixels, and blur takes more off its corners."""
    diagonals = squares - squares[:, (2, 3, 0, 1)]
    grown: Array = squares + diagonals * (_GROWTH / np.hypot(diagonals[..., :1], diagonals[..., 1:]))
    return grown


def _dark_parts(picture: Picture, look: Look) -> Picture:
    around, window = picture, look.window
    if look.backlit:
        darkest = cv2.erode(picture, np.ones((window + 2, window + 2), np.uint8))
        around = cv2.min(picture, cv2.add(darkest, _BACKLIT_CONTRAST))
    under_mean = cv2.subtract(cv2.blur(around, (window, window)), picture)
    dark = cv2.threshold(under_mean, look.darker_by, 1, cv2.THRESH_BINARY)[1]
    # The median takes out the noise's specks, which would take most of the time.
    return cv2.medianBlur(dark, 3)


def _squares_on_sides(polygons: list[Array]) -> Array:
    """A leg or a blade across the marker spoils its outline, but seldom every side of it."""
    if not polygons:
        return np.zeros((0, 4, 2), np.float32)
    starts = np.concatenate(polygons).reshape(-1, 2).astype(np.float32)
    counts = np.array([len(polygon) for polygon in polygons])
    following = np.arange(1, len(starts) + 1)
    following[counts.cumsum() - 1] -= counts
    sides = starts[following] - starts
    lengths = np.hypot(sides[:, 0], sides[:, 1])
    ends_in_corner = cross(sides[following], sides) > _LEAST_CORNER_SINE * lengths * lengths[following]
    starts_in_corner = np.empty_like(ends_in_corner)
    starts_in_corner[following] = ends_in_corner
    kept = starts_in_corner & ends_in_corner & (lengths >= _LEAST_LONE_SIDE)
    start, side = starts[kept], sides[kept]
    into_the_dark = side[:, ::-1] * np.array([1, -1], np.float32)
    return np.stack([start + side, start, start + into_the_dark, start + side + into_the_dark], axis=1)


def cross(first: Array, second: Array) -> Array:
    """Of rows of x and y. It is positive where the second turns clockwise from the first, as a picture is shown."""
    product: Array = first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
    return product


def points_within(quadrilaterals: Array, places: Array) -> tuple[Array, Array]:
    """Columns and rows, each n × m, of m places given as (across, down, 1) in a unit square seen in perspective."""
    first, second, third, fourth = quadrilaterals.transpose(1, 0, 2)
    right, bottom, skew = second - third, fourth - third, first - second + third - fourth
    area = cross(right, bottom)
    mapping = np.ones((3, len(area), 3), np.float32)
    # How the distance from the camera changes along each of the square's two axes.
    mapping[2, :, 0], mapping[2, :, 1] = cross(skew, bottom) / area, cross(right, skew) / area
    mapping[:2, :, 0] = second.T * (1 + mapping[2, :, 0]) - first.T
    mapping[:2, :, 1] = fourth.T * (1 + mapping[2, :, 1]) - first.T
    mapping[:2, :, 2] = first.T
    columns, rows, depths = mapping @ places.T
    return columns / depths, rows / depths
