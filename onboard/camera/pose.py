"""From corners and edges to a pose: a rotation vector and a translation, marker to camera."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera.arrays import Array
from onboard.camera.edges import Edges
from onboard.camera.lens import Lens
from onboard.camera.marker import square

_CORNER_ERROR = 0.1
"""Of a side: a solution that misses the corners by more is the solver's failure."""
_OUTLIER = 0.5
"""Pixels."""
_TILT_DAMPING = 3.0
"""Square pixels for each square radian. Face-on, tilt has no first-order effect, and a bare step would run away."""
_LEAST_NOISE = 0.03
_SAME_ERROR = 6.0
"""About this many edge samples share one error, since blur and the pixel grid are common to neighbours."""
_USUAL_TILT = 0.2


class Fit(NamedTuple):
    pose: Array
    cost: float
    residual: float
    """Robust RMS distance from the edges, pixels."""


def usable(pose: Array) -> bool:
    """Finite, in front of the camera, and seen from its printed side."""
    return bool(np.isfinite(pose).all() and pose[5] > 0 and cv2.Rodrigues(pose[:3])[0][:, 2] @ pose[3:] < 0)


def from_corners(corners: Array, side: float, lens: Lens) -> Array | None:
    """A first guess. IPPE can give NaN, or nonsense, for a marker exactly face-on: the docking position."""
    points, most = square(side), _CORNER_ERROR * math.dist(corners[0], corners[1])
    for method in (cv2.SOLVEPNP_IPPE_SQUARE, cv2.SOLVEPNP_SQPNP):
        try:
            solved, rotation, translation = cv2.solvePnP(points, corners, lens.matrix, lens.distortion, flags=method)
        except cv2.error:
            continue
        pose = np.append(rotation, translation) if solved else np.full(6, np.nan)
        if usable(pose) and np.abs(lens.project(points, pose)[0] - corners).max() < most:
            return pose
    return None


def fit(edges: Edges, lens: Lens, pose: Array, steps: int) -> Fit:
    """Gauss-Newton. A seventh unknown is how far white bleeds into black, which would otherwise read as range."""
    unknowns = np.append(pose, 0.0)
    damping = np.diag([_TILT_DAMPING] * 3 + [1e-6] * 3 + [1e-3])
    design = np.ones((len(edges.points), 7))
    weights = edges.weights
    for _ in range(steps):
        pixels, jacobian = lens.project(edges.points, unknowns[:6])
        design[:, :6] = np.einsum("ni,nij->nj", edges.normals, jacobian)
        misses = np.einsum("ni,ni->n", edges.normals, edges.pixels - pixels) - unknowns[6]
        weighted = design.T * weights
        step = np.linalg.solve(weighted @ design + damping, weighted @ misses)
        unknowns = unknowns + step
        excess = ((misses - design @ step) / _OUTLIER) ** 2
        weights = edges.weights / (1 + excess)
    cost = float(edges.weights @ np.log1p(excess)) * _OUTLIER**2
    return Fit(unknowns[:6], cost, math.sqrt(cost / edges.weights.sum()))


def mirrored(pose: Array) -> Array:
    """The other pose that looks almost the same: tilted as much from the line of sight, the opposite way."""
    sight = pose[3:] / np.linalg.norm(pose[3:])
    rotation = (np.eye(3) - 2 * np.outer(sight, sight)) @ cv2.Rodrigues(pose[:3])[0] * (1, 1, -1)
    return np.append(cv2.Rodrigues(rotation)[0], pose[3:])


def likelier(fits: list[Fit]) -> Fit:
    """The picture decides where it can. Where it cannot, two hovering vehicles are nearly parallel.

    No earlier frame has a say, so one wrong choice cannot persist.
    """
    variance = _SAME_ERROR * max(min(each.residual for each in fits), _LEAST_NOISE) ** 2

    def surprise(each: Fit) -> float:
        tilt = math.acos(min(max(-cv2.Rodrigues(each.pose[:3])[0][2, 2], -1), 1))
        return each.cost / variance + 4 * math.log1p((tilt / _USUAL_TILT) ** 2)

    return min(fits, key=surprise)


def quaternion(pose: Array) -> tuple[float, float, float, float]:
    angle = math.hypot(*pose[:3])
    x, y, z = (pose[:3] * np.sinc(angle / math.tau) / 2).tolist()
    return (x, y, z, math.cos(angle / 2))
