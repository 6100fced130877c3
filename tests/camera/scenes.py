"""Pictures with known poses."""

import math
from functools import cache

import cv2
import numpy as np

from estimation.rotations import exp, from_yaw, log, multiply
from onboard.camera.lens import Lens
from onboard.camera.marker import Marker
from sim.renderer import SIZE, Renderer, View

FIELD_OF_VIEW = math.radians(60)
PINHOLE = Lens.pinhole(SIZE, FIELD_OF_VIEW)


@cache
def scene(seed=0):
    return Renderer(seed, Marker(), FIELD_OF_VIEW)


def facing(yaw=0.0, tilt=(0.0, 0.0)):
    return multiply(exp((*tilt, 0.0)), multiply(from_yaw(yaw), (1.0, 0.0, 0.0, 0.0)))


def shot(position, attitude=None, seed=0, frame=0):
    return scene(seed).render(View(position, attitude or facing()), frame)


@cache
def _rays(lens):
    return lens.rays(np.dstack(np.meshgrid(np.arange(0, 2 * SIZE[0]), np.arange(0, 2 * SIZE[1]))) / 2 - 0.25)


def photograph(artwork, width, position, attitude, lens=PINHOLE):
    """A sharp picture of flat artwork on white, by casting rays: it shares no geometry with the renderer."""
    rotation = cv2.Rodrigues(np.array(log(attitude)))[0]
    to_plane = np.linalg.inv(np.column_stack([rotation[:, :2], position]))
    on_plane = cv2.perspectiveTransform(_rays(lens)[None], to_plane).reshape(2 * SIZE[1], 2 * SIZE[0], 2)
    texels = on_plane * (1, -1) * artwork.shape[1] / width + (np.array(artwork.shape[::-1]) - 1) / 2
    fine = cv2.remap(artwork, texels.astype(np.float32), None, cv2.INTER_LINEAR, borderValue=255)
    return cv2.resize(fine, SIZE, interpolation=cv2.INTER_AREA)


def write_calibration(folder, lens):
    path = folder / "lens.yml"
    path.write_text(lens.as_yaml(0.1))
    return path
