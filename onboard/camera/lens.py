"""A camera's intrinsics. This also runs on the JeVois, and so on Python 3.7."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from host.errors import InputError
from onboard.camera.arrays import Array

_OFF_CENTRE = 0.2
"""Of the picture. A centre further out than this was found on pictures of another size."""
_FISHEYE_ANGLES = np.linspace(0, math.radians(89), 2048)
"""From the axis. They stop short of a right angle, where x / z has no value."""


@dataclass(frozen=True, eq=False)
class Lens:
    matrix: Array
    distortion: Array
    size: tuple[int, int] | None = None
    """Width and height of the pictures it was calibrated on, if known."""
    fisheye: bool = False
    """OpenCV's fisheye model, whose four coefficients bend the angle from the axis. Otherwise its pinhole model."""

    @classmethod
    def pinhole(cls, size: tuple[int, int], field_of_view: float) -> Lens:
        """The field of view is across the width."""
        focal = size[0] / 2 / math.tan(field_of_view / 2)
        matrix = np.array([[focal, 0, (size[0] - 1) / 2], [0, focal, (size[1] - 1) / 2], [0, 0, 1]])
        return cls(matrix, np.zeros(5), size)

    @property
    def focal(self) -> float:
        """In pixels."""
        return float(self.matrix[0, 0] + self.matrix[1, 1]) / 2

    def project(self, points: Array, pose: Array) -> tuple[Array, Array]:
        """Pixels, and their derivatives by the pose, which is a rotation vector and then a translation."""
        if self.fisheye:
            return self._project_fisheye(points, pose)
        pixels, jacobian = cv2.projectPoints(points, pose[:3], pose[3:], self.matrix, self.distortion)
        return pixels.reshape(-1, 2), jacobian[:, :6].reshape(-1, 2, 6)

    def rays(self, pixels: Array) -> Array:
        """x / z and y / z of what each pixel sees."""
        points = np.asarray(pixels, float).reshape(-1, 1, 2)
        if self.fisheye:
            return self._fisheye_rays(points.reshape(-1, 2))
        return cv2.undistortPoints(points, self.matrix, self.distortion).reshape(-1, 2)

    def _project_fisheye(self, points: Array, pose: Array) -> tuple[Array, Array]:
        pose = np.ascontiguousarray(pose, float)
        pixels, jacobian = cv2.fisheye.projectPoints(
            np.ascontiguousarray(points, float).reshape(-1, 1, 3),
            pose[:3],
            pose[3:],
            self.matrix,
            self.distortion,
            alpha=self.matrix[0, 1] / self.matrix[0, 0],
        )
        # Before the pose come the focal lengths, the centre and the four coefficients.
        return pixels.reshape(-1, 2), jacobian[:, 8:14].reshape(-1, 2, 6)

    def _fisheye_rays(self, pixels: Array) -> Array:
        """By a table, since OpenCV's iteration gives -1e6 for a pixel that lies outside the lens's circle."""
        bent = _FISHEYE_ANGLES * np.polyval(np.append(self.distortion.ravel()[::-1], 1), _FISHEYE_ANGLES**2)
        rising = np.logical_and.accumulate(np.diff(bent, prepend=-1) > 0)
        offsets = (pixels - self.matrix[:2, 2]) @ np.linalg.inv(self.matrix[:2, :2]).T
        radii = np.hypot(offsets[:, :1], offsets[:, 1:])
        angles = np.interp(radii, bent[rising], _FISHEYE_ANGLES[rising])
        return np.asarray(offsets * np.tan(angles) / np.maximum(radii, np.finfo(float).tiny))

    def for_size(self, size: tuple[int, int]) -> Lens:
        """Assumes that a picture of the same shape is the same view, scaled and not cropped."""
        width, height = size
        if self.size is None:
            if np.abs(self.matrix[:2, 2] / size - 0.5).max() > _OFF_CENTRE:
                x, y = self.matrix[:2, 2]
                raise InputError(
                    f"the calibration is centred on ({x:.0f}, {y:.0f}), which does not suit pictures of "
                    f"{width} × {height}. Add its image_width and image_height, or calibrate at this size."
                )
            return replace(self, size=size)
        scale = width / self.size[0]
        if abs(self.size[1] * scale - height) > 1:
            raise InputError(
                f"the calibration is for {self.size[0]} × {self.size[1]}, but the pictures are {width} × {height}. "
                "Use that resolution, or calibrate at this one."
            )
        shift = (scale - 1) / 2
        return replace(
            self, matrix=np.array([[scale, 0, shift], [0, scale, shift], [0, 0, 1]]) @ self.matrix, size=size
        )

    def as_yaml(self, rms_error: float) -> str:
        storage = cv2.FileStorage(".yml", cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
        if self.size:
            storage.write("image_width", self.size[0])
            storage.write("image_height", self.size[1])
        if self.fisheye:
            storage.write("fisheye_model", 1)
        storage.write("camera_matrix", self.matrix)
        storage.write("distortion_coefficients", self.distortion.reshape(1, -1))
        storage.write("avg_reprojection_error", rms_error)
        return storage.releaseAndGetString()


def read_lens(path: Path) -> Lens:
    """From any of the files that `onboard.camera.calibration` reads."""
    from onboard.camera.calibration import read_calibration

    return read_calibration(path).lens
