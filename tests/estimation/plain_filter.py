"""The paper's filter, corrected and with nothing added, as a yardstick. It runs many recordings side by side."""

import numpy as np
from scipy.spatial.transform import Rotation

from config.vision import NOISE_PRESETS
from estimation.sensor_file import AGE, IMU, MARKER, PASSIVE, T
from tests.estimation.recordings import CAMERA, MARKER_FROM_PASSIVE, MARKER_IN_PASSIVE, UP

P, V, D = slice(0, 3), slice(3, 6), slice(6, 9)
EYE = np.eye(3)


def _skew(vectors):
    return np.cross(EYE, vectors[:, None])


def _exp(vectors):
    return Rotation.from_rotvec(vectors).as_matrix()


def _times(matrices, vectors):
    return np.einsum("nij,nj->ni", matrices, vectors)


def plain_positions(recordings, noise):
    """For recordings of one length and rate. It starts level, at the first detection's position and heading."""
    recordings, figures = np.array(recordings), NOISE_PRESETS[noise]
    count, dt = len(recordings), recordings[0, 1, T] - recordings[0, 0, T]
    first = recordings[np.arange(count), np.isnan(recordings[:, :, AGE]).argmin(axis=1)]
    seen = (
        Rotation.from_quat(first[:, PASSIVE])
        * (Rotation.from_quat(first[:, MARKER][:, 3:]) * MARKER_FROM_PASSIVE).inv()
    )
    R = _exp(np.outer(2 * np.arctan2(*seen.as_quat()[:, 2:].T), [0, 0, 1]))
    p, v = MARKER_IN_PASSIVE - _times(R, first[:, MARKER][:, :3] + CAMERA), np.zeros((count, 3))
    covariance = np.tile(np.diag([0.3] * 3 + [0.2] * 3 + [0.1] * 3) ** 2, (count, 1, 1))
    W, A = np.diag([0] * 3 + [0.5 * dt] * 3 + [0.1 * dt] * 3) ** 2, np.tile(np.eye(9), (count, 1, 1))
    positions = []
    for rows in recordings.swapaxes(0, 1):
        a, turn = rows[:, IMU][:, :3], _exp(rows[:, IMU][:, 3:] * dt)
        A[:, P, V], A[:, V, D], A[:, D, D] = EYE * dt, -R @ _skew(a) * dt, turn.mT
        p, v, R, covariance = p + v * dt, v + (_times(R, a) - UP) * dt, R @ turn, A @ covariance @ A.mT + W
        if (i := np.flatnonzero(~np.isnan(rows[:, AGE]))).size:
            passive, marker = Rotation.from_quat(rows[i, PASSIVE]), rows[i, MARKER]
            u = _times(R[i].mT, p[i] - passive.apply(MARKER_IN_PASSIVE))
            expected = MARKER_FROM_PASSIVE * passive.inv() * Rotation.from_matrix(R[i])
            e = np.hstack([marker[:, :3] + u + CAMERA, -(Rotation.from_quat(marker[:, 3:]) * expected).as_rotvec()])
            H = np.zeros((len(i), 6, 9))
            H[:, :3, P], H[:, :3, D], H[:, 3:, D] = -R[i].mT, -_skew(u), EYE
            sigma = np.hstack([(u + CAMERA)[:, 2:] * figures.position, np.tile(figures.attitude, (len(i), 1))])
            K = covariance[i] @ H.mT @ np.linalg.inv(H @ covariance[i] @ H.mT + sigma[:, None] ** 2 * np.eye(6))
            step, updated = _times(K, e), (np.eye(9) - K @ H) @ covariance[i]
            p[i], v[i], R[i] = p[i] + step[:, P], v[i] + step[:, V], R[i] @ _exp(step[:, D])
            covariance[i] = (updated + updated.mT) / 2
        positions.append(p)
    return np.array(positions).swapaxes(0, 1)
