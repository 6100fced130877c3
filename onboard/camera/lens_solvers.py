"""Solves for each model of lens, from views of a board."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera.arrays import Array
from onboard.camera.boards import BoardView
from onboard.camera.lens import Lens

_STARTING_VIEWS = (math.radians(110), math.radians(170))
"""Across the width. A fisheye's fit starts from each, and the better is kept."""
_LENS_UNKNOWNS = 6
"""fx, fy, cx, cy, k1 and k2. Further terms run wild in the corners, where boards seldom reach."""
_MOST_STEPS = 100
_FIRST_DAMPING = 1e-3
_SETTLED = 1e-9
"""Of the cost: a step that gains less ends the fit."""


class Solution(NamedTuple):
    lens: Lens
    rms_error: float
    """Pixels, as are the sigmas and the errors."""
    rotations: list[Array]
    """Of the board in each view."""
    sigmas: Array
    """Of fx, fy, cx and cy."""
    errors: Array
    """Of each view."""


def solve_pinhole(views: list[BoardView], size: tuple[int, int]) -> Solution | None:
    points, pixels = zip(*views, strict=True)
    try:
        # A third radial term runs wild in the corners, where boards seldom reach.
        rms, matrix, distortion, rotations, _, sigmas, _, errors = cv2.calibrateCameraExtended(
            points, pixels, size, np.eye(3), np.zeros(5), flags=cv2.CALIB_FIX_K3
        )
    except cv2.error:
        return None
    return Solution(Lens(matrix, distortion.ravel(), size), rms, list(rotations), sigmas.ravel()[:4], errors.ravel())


def solve_fisheye(views: list[BoardView], size: tuple[int, int]) -> Solution | None:
    """Not by `cv2.fisheye.calibrate`, which gives no uncertainties to judge the fit by."""
    try:
        fits = [_refined(_first_guess(views, size, start), views) for start in _STARTING_VIEWS]
        best = min(fits, key=lambda unknowns: _cost(unknowns, views))
        slopes = _slopes(best, views)
        variance = _cost(best, views) / (len(slopes) - len(best))
        sigmas = np.sqrt(np.abs(np.linalg.inv(slopes.T @ slopes).diagonal()[:4]) * variance)
    except (cv2.error, np.linalg.LinAlgError):
        return None
    squares = (_misses(best, views).reshape(-1, 2) ** 2).sum(axis=1)
    by_view = np.split(squares, np.cumsum([len(view.pixels) for view in views])[:-1])
    errors = np.sqrt([each.mean() for each in by_view])
    rotations = [pose[:3] for pose in best[_LENS_UNKNOWNS:].reshape(-1, 6)]
    return Solution(_fisheye(best, size), math.sqrt(squares.mean()), rotations, sigmas, errors)


def _refined(unknowns: Array, views: list[BoardView]) -> Array:
    """Levenberg-Marquardt. SciPy has one, but the camera's side of cfdock does without SciPy."""
    damping, cost = _FIRST_DAMPING, _cost(unknowns, views)
    for _ in range(_MOST_STEPS):
        slopes = _slopes(unknowns, views)
        normal = slopes.T @ slopes
        tried = unknowns - np.linalg.solve(
            normal + damping * np.diag(normal.diagonal()), slopes.T @ _misses(unknowns, views)
        )
        gain = cost - _cost(tried, views)
        if abs(gain) < _SETTLED * cost:
            break
        if gain > 0:
            unknowns, cost = tried, cost - gain
        damping *= 0.1 if gain > 0 else 10
    return unknowns


def _cost(unknowns: Array, views: list[BoardView]) -> float:
    return float(np.square(_misses(unknowns, views)).sum())


def _fisheye(unknowns: Array, size: tuple[int, int] | None = None) -> Lens:
    fx, fy, cx, cy, k1, k2 = unknowns[:_LENS_UNKNOWNS]
    return Lens(np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), np.array([k1, k2, 0, 0]), size, fisheye=True)


def _first_guess(views: list[BoardView], size: tuple[int, int], field_of_view: float) -> Array:
    """The lens's unknowns, and then each view's pose."""
    focal = size[0] / field_of_view
    parts = [np.array([focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2, 0, 0])]
    for points, pixels in views:
        rays = _fisheye(parts[0]).rays(pixels)
        _, rotation, translation = cv2.solvePnP(
            points.astype(float), rays, np.eye(3), np.zeros(4), flags=cv2.SOLVEPNP_SQPNP
        )
        parts.append(np.append(rotation, translation))
    return np.concatenate(parts)


def _projections(unknowns: Array, views: list[BoardView]) -> list[tuple[Array, Array]]:
    lens, poses = _fisheye(unknowns), unknowns[_LENS_UNKNOWNS:].reshape(-1, 6)
    return [
        cv2.fisheye.projectPoints(
            view.points.astype(float).reshape(-1, 1, 3), pose[:3], pose[3:], lens.matrix, lens.distortion
        )
        for view, pose in zip(views, poses, strict=True)
    ]


def _misses(unknowns: Array, views: list[BoardView]) -> Array:
    projected = np.concatenate([pixels.ravel() for pixels, _ in _projections(unknowns, views)])
    return np.asarray(projected - np.concatenate([view.pixels.ravel() for view in views]))


def _slopes(unknowns: Array, views: list[BoardView]) -> Array:
    blocks = []
    for index, (_, jacobian) in enumerate(_projections(unknowns, views)):
        by_pose = np.zeros((len(jacobian), len(views), 6))
        # OpenCV's columns are fx, fy, cx, cy, four coefficients, the pose and the skew.
        by_pose[:, index] = jacobian[:, 8:14]
        blocks.append(np.hstack([jacobian[:, :_LENS_UNKNOWNS], by_pose.reshape(len(jacobian), -1)]))
    return np.vstack(blocks)
