"""From corners and edges to a pose: a rotation vector and a translation, marker to camera."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera.arrays import Array
from onboard.camera.edges import Edges
from onboard.camera.lens import Lens
from onboard.camera.marker import square

_CORNER_ERROR = 0.15
"""Of a side: a solution that misses the corners by more is the solver's failure."""
_OUTLIER = 0.5
"""Pixels from the fit at which a sharp edge counts half."""
_OUTLIER_OVER_BLUR = 0.25
"""A blurred edge is allowed this share of its width instead, if that is more."""
_TILT_DAMPING = 3.0
"""Square pixels for each square radian. Face-on, tilt has no first-order effect, and a bare step would run away."""
_DAMPING = np.array([_TILT_DAMPING] * 3 + [1e-6] * 3 + [0.0] * 5)
_CENTRE = np.zeros((1, 3))
_LEAST_NOISE = 0.03
"""Pixels. No edge is trusted more than this, however well it fits."""
_SAME_ERROR = 6.0
"""About this many edge samples share one error, since blur and the pixel grid are common to neighbours."""
_USUAL_TILT = 0.2
"""rad between two hovering vehicles."""
_FACE_ON = 0.05
"""rad from the line of sight. Within it, the two poses that look alike are one, as far as the fit can tell."""
_USUAL_SLIP = 1e-5
"""m that the marker moves between one row's exposure and the next: 0.25 m/s, with a readout of 20 ms."""


class Fit(NamedTuple):
    pose: Array
    cost: float
    residual: float
    """Robust RMS distance from the edges, pixels."""
    skew: tuple[float, float] = (0.0, 0.0)
    """How far a rolling shutter has moved each row of the marker from the one above, in pixels right and down."""


def usable(pose: Array) -> bool:
    """Finite, in front of the camera, and seen from its printed side."""
    return bool(np.isfinite(pose).all() and pose[5] > 0 and cv2.Rodrigues(pose[:3])[0][:, 2] @ pose[3:] < 0)


def from_corners(corners: Array, side: float, lens: Lens) -> Array | None:
    """A first guess. IPPE can give NaN, or nonsense, for a marker exactly face-on: the docking position."""
    points, most = square(side), _CORNER_ERROR * float(np.linalg.norm(corners[0] - corners[1]))
    rays = lens.rays(corners)
    for method in (cv2.SOLVEPNP_IPPE_SQUARE, cv2.SOLVEPNP_SQPNP):
        try:
            solved, rotation, translation = cv2.solvePnP(points, rays, np.eye(3), np.zeros(4), flags=method)
        except cv2.error:
            continue
        pose = np.append(rotation, translation) if solved else np.full(6, np.nan)
        if usable(pose) and np.abs(lens.project(points, pose)[0] - corners).max() < most:
            return pose
    return None


def fit(edges: Edges, lens: Lens, pose: Array, steps: int) -> Fit:
    """Gauss-Newton, on the pose and on what the camera does to the edges, which would otherwise read as pose.

    That is how far white bleeds into black (one unknown for focus, two for the direction of a motion blur), and the
    skew of a rolling shutter (two).
    """
    right, down = edges.normals.T
    measured = right * edges.pixels[:, 0] + down * edges.pixels[:, 1]
    rows = edges.pixels[:, 1] - lens.project(_CENTRE, pose)[0][0, 1]
    design = np.ones((11, len(rows)))
    design[7:] = right**2 - down**2, 2 * right * down, right * rows, down * rows
    outlier = max(_OUTLIER, _OUTLIER_OVER_BLUR * edges.blur)
    usual_skew = _USUAL_SLIP * lens.focal / pose[5]
    prior = np.array([0.0] * 6 + [1e-3, 1.0, 1.0] + [(outlier / usual_skew) ** 2] * 2)
    damping = np.diag(prior + _DAMPING)
    unknowns, weights = np.concatenate([pose, np.zeros(5)]), edges.weights
    for _ in range(steps):
        pixels, jacobian = lens.project(edges.points, unknowns[:6])
        design[:6] = right * jacobian[:, 0].T + down * jacobian[:, 1].T
        misses = measured - right * pixels[:, 0] - down * pixels[:, 1] - unknowns[6:] @ design[6:]
        weighted = design * weights
        gradient = weighted @ misses - prior * unknowns
        step = cv2.solve(weighted @ design.T + damping, gradient[:, None])[1].ravel()
        unknowns = unknowns + step
        excess = ((misses - step @ design) / outlier) ** 2
        weights = edges.weights / (1 + excess)
    cost = float(edges.weights @ np.log1p(excess)) * outlier**2
    skew = (float(unknowns[9]), float(unknowns[10]))
    return Fit(unknowns[:6], cost + float(prior @ unknowns**2), math.sqrt(cost / edges.weights.sum()), skew)


def is_ambiguous(pose: Array) -> bool:
    """Whether the mirrored pose is worth a fit of its own."""
    facing = -cv2.Rodrigues(pose[:3])[0][:, 2] @ pose[3:] / math.sqrt(pose[3:] @ pose[3:])
    return bool(facing < math.cos(_FACE_ON))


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
    angle = float(np.linalg.norm(pose[:3]))
    x, y, z = (pose[:3] * np.sinc(angle / math.tau) / 2).tolist()
    return (x, y, z, math.cos(angle / 2))
