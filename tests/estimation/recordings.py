"""Simulated sensor recordings as arrays, in the columns of `estimation.sensor_file`, and faults to put in them."""

import numpy as np
from scipy.spatial.transform import Rotation

from config.vehicles import GRAVITY
from config.vision import NOISE_PRESETS
from estimation.filter_settings import FilterSettings
from estimation.sensor_file import AGE, COLUMNS, IMU, MARKER, PASSIVE, TRUTH, T, as_samples
from onboard.relative_filter import CoreFilter
from tests.helpers import configure

UP = np.array([0, 0, GRAVITY])
CAMERA, MARKER_IN_PASSIVE, MARKER_FROM_PASSIVE = (0, 0, 0.02), (0, 0, -0.015), Rotation.from_quat([1, 0, 0, 0])
HALF_TURN = Rotation.from_rotvec([0, 0, np.pi])


def _sway(rng, t, size, axes=3):
    rate, phase = rng.uniform(1, 3, (2, 1, axes)), rng.uniform(0, 2 * np.pi, (2, 1, axes))
    return (size * np.sin(rate * t[:, None] + phase)).sum(axis=0)


def _second_derivative(values, t):
    return np.gradient(np.gradient(values, t, axis=0, edge_order=2), t, axis=0, edge_order=2)


def _carrying(force, yaw):
    """The attitude of a multirotor whose thrust is `force`."""
    axis = np.cross([0, 0, 1], force / np.linalg.norm(force, axis=1, keepdims=True))
    return Rotation.from_rotvec(axis) * Rotation.from_rotvec(yaw * [0, 0, 1])


def approach(seed, noise="typical", *, rate=500, seconds=12.0, braking=False, **camera):
    """A swaying climb from 0.6 m to 0.22 m at any heading. With `braking`, the passive vehicle is still arriving."""
    rng, t = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    climbed = np.clip((t - 4) / 4.5, 0, 1)
    active = _sway(rng, t, 0.016) + np.outer(climbed**3 * (10 - 15 * climbed + 6 * climbed**2), [0, 0, 0.38])
    passive = _sway(rng, t, 0.002) + np.array([0, 0, 0.6])
    if braking:
        passive[:, 0] += 0.25 * np.clip(1 - t / 1.85, 0, 1) ** 3
    heading = rng.uniform(-np.pi, np.pi)
    force = _second_derivative(active, t) + UP
    attitude = _carrying(force, heading + rng.uniform(-0.2, 0.2) + _sway(rng, t, 0.04, 1))
    turning = (attitude[:-1].inv() * attitude[1:]).as_rotvec() * rate
    imu = np.hstack([attitude.inv().apply(force), np.vstack([turning[:1], turning])])

    rows = np.full((len(t), len(COLUMNS)), np.nan)
    rows[:, T] = t
    rows[:, IMU] = imu + rng.normal(0, [0.03] * 3 + [0.002] * 3) + rng.normal(0, [0.5] * 3 + [0.1] * 3, imu.shape)
    rows[:, PASSIVE] = _carrying(_second_derivative(passive, t) + UP, heading + _sway(rng, t, 0.015, 1)).as_quat()
    rows[:, TRUTH] = np.hstack([active - passive, attitude.as_quat()])
    return filmed(rows, seed, noise, **camera)


def filmed(rows, seed, noise="typical", *, frame_rate=30, delay=0.0):
    """The same flight with new detections of its truth."""
    rng, rows, figures = np.random.default_rng([seed, 1]), rows.copy(), NOISE_PRESETS[noise]
    t = rows[:, T] - rows[0, T]
    frames = np.arange(0, t[-1] - delay - 0.01, 1 / frame_rate)
    taken = np.searchsorted(t, frames[rng.random(len(frames)) > 0.1])
    arrived = np.searchsorted(t, t[taken] + delay - 1e-9)
    from_world, passive = Rotation.from_quat(rows[taken, TRUTH][:, 3:]).inv(), Rotation.from_quat(rows[taken, PASSIVE])
    marker = from_world.apply(passive.apply(MARKER_IN_PASSIVE) - rows[taken, TRUTH][:, :3]) - CAMERA
    marker += marker[:, 2:] * rng.normal(0, figures.position, marker.shape)
    twist = Rotation.from_rotvec(rng.normal(0, figures.attitude, marker.shape))
    rows[:, MARKER] = rows[:, AGE] = np.nan
    rows[arrived, MARKER] = np.hstack([marker, (twist * from_world * passive * MARKER_FROM_PASSIVE.inv()).as_quat()])
    rows[arrived, AGE] = t[arrived] - t[taken]
    return rows


def replayed(rows, noise="typical"):
    core = CoreFilter(FilterSettings.from_config(configure(f"camera.noise={noise}")).as_floats())
    return core.replay(as_samples(rows, rows[0, T]))


def distances(positions, rows):
    return np.linalg.norm(positions - rows[:, TRUTH][:, :3], axis=1)


def _displaced(rng, poses):
    return np.hstack([poses[:, :3] + rng.normal(0, 0.5, (len(poses), 3)), poses[:, 3:]])


def _anywhere(rng, poses):
    return np.hstack([rng.uniform([-1, -1, 0.1], [1, 1, 2], (len(poses), 3)), rng.normal(size=(len(poses), 4))])


def _rescaled(rng, poses):
    return np.hstack([poses[:, :3] * rng.choice([0.25, 2, 4], (len(poses), 1)), poses[:, 3:]])


def flipped(_rng, poses):
    return np.hstack([poses[:, :3], (HALF_TURN * Rotation.from_quat(poses[:, 3:])).as_quat()])


def mirrored(_rng, poses):
    """The other pose of a flat marker: its normal reflected about the line of sight."""
    sight = Rotation.from_rotvec(np.pi * poses[:, :3] / np.linalg.norm(poses[:, :3], axis=1, keepdims=True))
    return np.hstack([poses[:, :3], (sight * Rotation.from_quat(poses[:, 3:]) * HALF_TURN).as_quat()])


WILD = (_displaced, _anywhere, _rescaled, flipped, mirrored)


def spoilt(rows, spoil, *, share=1.0, seed=0, start=-np.inf, end=np.inf):
    rng, rows = np.random.default_rng([seed, 2]), rows.copy()
    chosen = ~np.isnan(rows[:, AGE]) & (rng.random(len(rows)) < share) & (rows[:, T] >= start) & (rows[:, T] < end)
    poses = spoil(rng, rows[chosen, MARKER])
    poses[:, 3:] /= np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
    rows[chosen, MARKER] = poses
    return rows
