"""Fits a lens to views of a board, and judges whether they were good enough to trust it."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera.arrays import Array
from onboard.camera.boards import BoardView
from onboard.camera.lens import Lens
from onboard.camera.lens_solvers import solve_fisheye, solve_pinhole

_LEAST_VIEWS = 6
_SAME_VIEW = 0.005
"""Of the picture's width, as are the two errors below."""
_MOST_ERROR, _NEVER_AN_OUTLIER = 1 / 640, 0.5 / 640
_OUTLIER = 3.0
_GRID, _LEAST_COVERAGE = 5, 0.6
_LEAST_TILT = math.radians(15)
_MOST_SIGMA = 0.01
"""Of the focal length: 1 % of range, or 0.6° of direction."""
_WIDEST_ANGLE = math.radians(80)
"""From a fisheye's axis. No board or marker can be read further out."""


class LensFit(NamedTuple):
    lens: Lens
    rms_error: float
    """Pixels."""
    sigmas: Array
    """Of fx, fy, cx and cy, pixels."""
    errors: dict[str, float]
    """Of each view used."""
    coverage: float
    """The share of the picture that the board visited."""
    tilt_spread: float
    """The widest angle between the board's planes in two views."""
    folds: bool
    """The distortion turns back on itself before the picture's corners."""

    @property
    def field_of_view(self) -> float:
        """Across the width."""
        (width, _), (_, middle, _) = self.lens.size or (0, 0), self.lens.matrix[:, 2]
        return float(np.ptp(np.arctan(self.lens.rays(np.array([[-0.5, middle], [width - 0.5, middle]]))[:, 0])))


def distinct(views: dict[str, BoardView], width: int) -> dict[str, BoardView]:
    """Copies of one view add nothing, but would shrink the stated uncertainty."""
    kept: dict[str, BoardView] = {}
    places: list[Array] = []
    for name, view in views.items():
        place = np.append(view.pixels.min(axis=0), view.pixels.max(axis=0))
        if all(np.abs(place - other).max() > _SAME_VIEW * width for other in places):
            kept[name] = view
            places.append(place)
    return kept


def fit_lens(views: dict[str, BoardView], size: tuple[int, int], *, fisheye: bool = False) -> LensFit | None:
    """Leaves out, one by one, views that fit far worse than the rest. None if there is no solution."""
    views = dict(views)
    while (fit := _solve(views, size, fisheye)) and len(views) > _LEAST_VIEWS:
        worst = max(fit.errors, key=fit.errors.__getitem__)
        usual = float(np.median(list(fit.errors.values())))
        if fit.errors[worst] < max(_OUTLIER * usual, _NEVER_AN_OUTLIER * size[0]):
            break
        del views[worst]
    return fit


def _solve(views: dict[str, BoardView], size: tuple[int, int], fisheye: bool) -> LensFit | None:
    if len(views) < 2:
        return None
    pixels = [view.pixels for view in views.values()]
    solution = (solve_fisheye if fisheye else solve_pinhole)(list(views.values()), size)
    if solution is None:
        return None
    lens, rms, rotations, sigmas, errors = solution
    if not all(np.isfinite(part).all() for part in (lens.matrix, lens.distortion, sigmas, errors)):
        return None
    normals = np.array([cv2.Rodrigues(rotation)[0][:, 2] for rotation in rotations])
    visited = np.unique(np.clip(np.vstack(pixels) / size * _GRID, 0, _GRID - 1).astype(int), axis=0)
    return LensFit(
        lens,
        rms,
        sigmas,
        dict(zip(views, errors.tolist(), strict=True)),
        len(visited) / _GRID**2,
        math.acos(min(np.abs(normals @ normals.T).min(), 1)),
        _folds(lens, size),
    )


def _folds(lens: Lens, size: tuple[int, int]) -> bool:
    centre = lens.matrix[:2, 2]
    corner = np.hypot(*np.maximum(centre, size - centre)) / lens.focal
    radii = np.linspace(0, _WIDEST_ANGLE if lens.fisheye else 3 * corner, 600)
    radial_terms = lens.distortion if lens.fisheye else lens.distortion[:2]
    bent = radii * np.polyval([*radial_terms[::-1], 1], radii**2)
    rising = np.logical_and.accumulate(np.diff(bent) > 0)
    # A fisheye's circle may end before the picture's corners.
    return not ((bent[1:][rising] >= corner).any() or (lens.fisheye and rising.all()))


def shortcomings(fit: LensFit | None, views: int) -> list[str]:
    """Why the fit must not be flown on, each with its fix."""
    if views == 0:
        return ["the board was found in no image. Check its kind, its counts and its dictionary"]
    if views < _LEAST_VIEWS:
        return [f"only {views} of the images show the board in distinct places. Take 15 or more, moving it each time"]
    if fit is None:
        return ["no lens fits these views. Take them again, with the board tilted in different directions"]
    width, sigma = (fit.lens.size or (0, 0))[0], float(fit.sigmas.max())
    remedy = "a flat board, a still camera and one fixed focus"
    if not fit.lens.fisheye:
        remedy += ", and --fisheye for a very wide lens"
    checks = {
        f"corners miss the fit by {fit.rms_error:.2f} px. Use {remedy}": (fit.rms_error > _MOST_ERROR * width),
        f"the board's tilt varies by only {math.degrees(fit.tilt_spread):.0f}°. Tilt it about 30° each way": (
            fit.tilt_spread < _LEAST_TILT
        ),
        f"the board visited only {fit.coverage:.0%} of the picture. Show it at the edges and in the corners too": (
            fit.coverage < _LEAST_COVERAGE
        ),
        f"the focal length or the centre is uncertain by {sigma:.1f} px. Take more views, closer and more tilted": (
            sigma > _MOST_SIGMA * fit.lens.focal
        ),
        "the fitted distortion makes no sense in the picture's corners. Show the board there": fit.folds,
    }
    return [reason for reason, failed in checks.items() if failed]
