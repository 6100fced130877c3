"""Where the simulated camera really sits, and where the marker really is from there."""

import math
from typing import NamedTuple

import numpy as np

from config.settings import Config
from estimation.rotations import IDENTITY, Quat, Vec3, add, exp, inverse, multiply, normalise, rotate, sub
from sim.body import Body
from sim.noise import generator

_MOUNT_ERROR, _SCALE_ERROR = math.radians(1), 0.02


class Sighting(NamedTuple):
    """The marker in the camera's frame."""

    position: Vec3
    attitude: Quat


class TrueMount:
    """Hidden from the vehicle and the station. `camera` and `camera_rotation` are what `active.mounts` should say."""

    def __init__(self, config: Config, seed: int, rng: np.random.Generator) -> None:
        axis, angle = rng.normal(size=3), rng.uniform(0, _MOUNT_ERROR)
        self.scale = 1 + float(rng.uniform(-_SCALE_ERROR, _SCALE_ERROR))
        """Distances read this many times too long, as they do when the marker is printed too small."""
        # The paper's figures were measured, and so already hold its camera's own errors.
        if (config.sim.camera_noise or config.camera.noise) == "paper":
            angle, self.scale = 0.0, 1.0
        if config.sim.mount_error_deg is not None:
            angle = math.radians(config.sim.mount_error_deg)
        mounts = config.sim.camera_mount or config.active.mounts
        shift = _with_length(generator(seed, "camera position").normal(size=3), config.sim.mount_error_m)
        turn = exp(_with_length(axis, angle)) if angle else IDENTITY
        self.camera_rotation = multiply(turn, normalise(mounts.camera_rotation))
        self.camera = add(mounts.camera, shift)
        self._marker_in_passive = config.passive.mounts.marker
        self._passive_from_marker = inverse(normalise(config.passive.mounts.marker_rotation))

    def from_world(self, active: Body) -> Quat:
        return multiply(self.camera_rotation, inverse(active.attitude))

    def sight(self, active: Body, passive: Body) -> Sighting:
        from_world = self.from_world(active)
        lens = add(active.position, rotate(active.attitude, self.camera))
        marker = add(passive.position, rotate(passive.attitude, self._marker_in_passive))
        attitude = multiply(from_world, multiply(passive.attitude, self._passive_from_marker))
        return Sighting(rotate(from_world, sub(marker, lens)), attitude)


def _with_length(direction: np.ndarray, length: float) -> Vec3:
    x, y, z = (direction * length / math.hypot(*direction)).tolist()
    return (x, y, z)
