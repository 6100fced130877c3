"""A camera's intrinsics, and OpenCV's calibration files that hold them."""

import math
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from host.errors import InputError
from onboard.camera.arrays import Array

_MATRIX_KEYS = ("camera_matrix", "cameraMatrix", "K")
_DISTORTION_KEYS = ("distortion_coefficients", "dist_coeffs", "distCoeffs", "D")
_DISTORTION_LENGTHS = (4, 5, 8, 12, 14)
_LONGEST_FILE = 20_000_000
_RECALIBRATE = "Write one with `cfdock calibrate intrinsics`."
_OFF_CENTRE = 0.2


@dataclass(frozen=True, eq=False)
class Lens:
    matrix: Array
    distortion: Array
    size: tuple[int, int] | None = None
    """Width and height of the pictures it was calibrated on, if known."""

    @classmethod
    def pinhole(cls, size: tuple[int, int], field_of_view: float) -> "Lens":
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
        pixels, jacobian = cv2.projectPoints(points, pose[:3], pose[3:], self.matrix, self.distortion)
        return pixels.reshape(-1, 2), jacobian[:, :6].reshape(-1, 2, 6)

    def rays(self, pixels: Array) -> Array:
        """x / z and y / z of what each pixel sees."""
        points = np.asarray(pixels, float).reshape(-1, 1, 2)
        return cv2.undistortPoints(points, self.matrix, self.distortion).reshape(-1, 2)

    def for_size(self, size: tuple[int, int]) -> "Lens":
        """Assumes that a picture of the same shape is the same view, scaled and not cropped."""
        width, height = size
        if self.size is None:
            if np.abs(self.matrix[:2, 2] / size - 0.5).max() > _OFF_CENTRE:
                x, y = self.matrix[:2, 2]
                raise InputError(
                    f"the calibration is centred on ({x:.0f}, {y:.0f}), which does not suit pictures of "
                    f"{width} × {height}. Add its image_width and image_height, or calibrate at this size."
                )
            return Lens(self.matrix, self.distortion, size)
        scale = width / self.size[0]
        if abs(self.size[1] * scale - height) > 1:
            raise InputError(
                f"the calibration is for {self.size[0]} × {self.size[1]}, but the pictures are {width} × {height}. "
                "Use that resolution, or calibrate at this one."
            )
        shift = (scale - 1) / 2
        return Lens(np.array([[scale, 0, shift], [0, scale, shift], [0, 0, 1]]) @ self.matrix, self.distortion, size)

    def as_yaml(self, rms_error: float) -> str:
        storage = cv2.FileStorage(".yml", cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
        for key, pixels in zip(("image_width", "image_height"), self.size or (), strict=False):
            storage.write(key, pixels)
        storage.write(_MATRIX_KEYS[0], self.matrix)
        storage.write(_DISTORTION_KEYS[0], self.distortion.reshape(1, -1))
        storage.write("avg_reprojection_error", rms_error)
        return storage.releaseAndGetString()


def read_lens(path: Path) -> Lens:
    """From YAML, XML or JSON, as OpenCV's calibration tools write them."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            text = file.read(_LONGEST_FILE).lstrip()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. {_RECALIBRATE}") from None
    if not text.startswith(("%YAML", "<?xml", "{")):
        text = "%YAML:1.0\n" + text
    try:
        return _parse(cv2.FileStorage(text + "\n", cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY))
    except (cv2.error, SystemError):
        raise InputError(f"{path} is not an OpenCV calibration file. {_RECALIBRATE}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}. {_RECALIBRATE}") from None


def _parse(storage: cv2.FileStorage) -> Lens:
    model = storage.getNode("distortion_model").string()
    if storage.getNode("fisheye_model").real() == 1 or model in ("equidistant", "fisheye"):
        raise ValueError("OpenCV's fisheye model is not supported")
    matrix, distortion = _numbers(storage, _MATRIX_KEYS), _numbers(storage, _DISTORTION_KEYS)
    if len(matrix) != 9 or min(matrix[0], matrix[4]) < 1 or matrix[6:].tolist() != [0, 0, 1]:
        raise ValueError(f"{_MATRIX_KEYS[0]} must be [fx, 0, cx, 0, fy, cy, 0, 0, 1], in pixels")
    if len(distortion) not in _DISTORTION_LENGTHS:
        raise ValueError(f"{_DISTORTION_KEYS[0]} must hold 4, 5, 8, 12 or 14 numbers")
    size = [storage.getNode(key) for key in ("image_width", "image_height")]
    if not storage.getNode("cameraResolution").empty():
        size = [storage.getNode("cameraResolution").at(i) for i in range(2)]
    if all(node.empty() for node in size):
        return Lens(matrix.reshape(3, 3), distortion)
    if not all((node.isInt() or node.isReal()) and 1 <= node.real() < 1e5 for node in size):
        raise ValueError("image_width and image_height must both be numbers of pixels")
    return Lens(matrix.reshape(3, 3), distortion, (int(size[0].real()), int(size[1].real())))


def _numbers(storage: cv2.FileStorage, keys: tuple[str, ...]) -> Array:
    node = next((node for node in map(storage.getNode, keys) if not node.empty()), None)
    if node is None:
        raise ValueError(f"it has no {keys[0]}")
    data = node.getNode("data") if node.isMap() else node
    items = [data.at(i) for i in range(data.size())] if data.isSeq() else [data]
    if not all((item.isInt() or item.isReal()) and math.isfinite(item.real()) for item in items):
        raise ValueError(f"{keys[0]} must hold finite numbers")
    return np.array([item.real() for item in items])
