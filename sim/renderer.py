"""Draws what a cheap fixed-focus camera would see, in one of the conditions of `sim.conditions`."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from estimation.rotations import Quat, Vec3, rotate
from onboard.camera.arrays import Array, Picture
from onboard.camera.lens import Lens
from onboard.camera.marker import Marker
from sim.conditions import CONDITIONS, Conditions
from sim.noise import generator
from sim.scenery import CEILING_WIDTH, Underside, draw_ceiling

SIZE = (640, 480)
_FOCUSED_AT = 0.35
"""m."""
_SHARP_LENS = 0.5
"""σ in pixels. Drawing blurs by about this much, so a sharper lens is drawn at twice the size."""
_CEILING_ABOVE = 2.5
"""m."""
_VIGNETTE = 0.35
"""The share of the light that the corners lose."""
_GLARE = 0.015
"""Stray light in the lens, as a share of full scale."""
_GAMMA = 2.2
_FLICKER = 0.05
"""How far the lamps' brightness strays from one picture to the next, as a share."""
_NOISE = (2.0, 4.0)
"""The range of σ, grey levels."""
_NEAREST = 0.01
"""m. Nothing nearer is drawn."""
_LONGEST_STREAK, _WIDEST_BLUR = 30.0, 6.0
"""Pixels. They bound the time that a picture takes."""
_LAMP_RADIUS = 45
"""Pixels: a panel 40 cm wide on the ceiling."""
_BLOOM = 0.12
"""The share of full scale that the lamp's halo adds where it is brightest."""


class View(NamedTuple):
    position: Vec3
    """The marker's, in the camera frame."""
    attitude: Quat
    velocity: Vec3 = (0.0, 0.0, 0.0)
    """The marker's as the camera sees it, the camera's own turning included."""
    from_world: Quat = (0.0, 0.0, 0.0, 1.0)
    lens_in_world: Vec3 = (0.0, 0.0, 0.0)


class Renderer:
    def __init__(
        self,
        seed: int,
        marker: Marker,
        field_of_view: float,
        arm: float = 0.058,
        print_scale: float = 1.0,
        conditions: Conditions = CONDITIONS["ordinary"],
    ) -> None:
        self._seed, self._print_scale, self._conditions, self._marker = seed, print_scale, conditions, marker
        self._oversampling = fine = 2 if conditions.softness < _SHARP_LENS else 1
        rng = generator(seed, "scene")
        pinhole, edge = Lens.pinhole(SIZE, field_of_view), math.tan(field_of_view / 2)
        matrix = pinhole.matrix.copy()
        matrix[:2, 2] += rng.uniform(-8, 8, 2)
        distortion = np.array([rng.uniform(-0.06, -0.02) / edge**2, 0.005 / edge**4, *rng.normal(0, 5e-4, 2), 0])
        self.lens = Lens(matrix, distortion, SIZE)
        # The scene is drawn through a pinhole on a wider canvas, which the lens then bends onto the sensor.
        rays = self.lens.rays(np.dstack(np.meshgrid(np.arange(SIZE[0]), np.arange(SIZE[1]))))
        focal = self.lens.focal * fine
        x, y = np.ceil(2 - focal * rays.min(axis=0))
        self._to_canvas = np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]])
        on_canvas = (rays * focal + (x, y)).reshape(SIZE[1], SIZE[0], 2).astype(np.float32)
        on_canvas = cv2.resize(on_canvas, None, fx=fine, fy=fine)
        self._canvas_size = tuple(int(most) + 3 for most in on_canvas.max(axis=(0, 1)))
        self._bend = (on_canvas[..., 0].copy(), on_canvas[..., 1].copy())
        radii = (rays**2).sum(axis=1).reshape(SIZE[::-1])
        self._vignette = (255 * (1 - _VIGNETTE * radii / radii.max())).astype(np.uint8)
        self._noise = np.round(rng.normal(0, rng.uniform(*_NOISE), 3 * SIZE[0] * SIZE[1])).astype(np.int8)
        self._ceiling = draw_ceiling(rng, marker)
        if conditions.backlit:
            self._ceiling = cv2.multiply(self._ceiling, 2.5)
        self._underside = Underside(rng, marker, arm, conditions)

    def render(self, view: View, frame: int = 0) -> Picture:
        """The same seed, view and frame number give the same picture."""
        rng, conditions = np.random.default_rng([self._seed, frame]), self._conditions
        canvas = self._draw_ceiling(view)
        depth, flow, lamp = _CEILING_ABOVE, np.zeros(2), None
        if view.position[2] > _NEAREST:
            depth, (x, y, z), (vx, vy, vz) = view.position[2], view.position, view.velocity
            flow = np.array([vx - x * vz / z, vy - y * vz / z]) * self.lens.focal / z
            flow *= _LONGEST_STREAK / max(math.hypot(*flow) * conditions.exposure, _LONGEST_STREAK)
            lamp = self._draw_lamp(canvas, view, rng) if conditions.backlit else None
            self._draw_vehicle(canvas, view, flow, rng)
        if lamp is not None:
            canvas = cv2.add(canvas, lamp)
        return self._record(self._through_lens(canvas, depth, flow), rng)

    def _through_lens(self, canvas: Picture, depth: float, flow: Array) -> Picture:
        conditions = self._conditions
        picture = cv2.resize(cv2.remap(canvas, *self._bend, cv2.INTER_LINEAR), SIZE, interpolation=cv2.INTER_AREA)
        # The whole picture takes the marker's blur, since only there does it matter.
        defocus = self.lens.focal * conditions.aperture * abs(1 / depth - 1 / _FOCUSED_AT) / 4
        picture = cv2.GaussianBlur(picture, (0, 0), min(math.hypot(conditions.softness, defocus, 0.01), _WIDEST_BLUR))
        return cv2.multiply(_smear(picture, flow * conditions.exposure), self._vignette, scale=1 / 255)

    def _record(self, picture: Picture, rng: np.random.Generator) -> Picture:
        """The sensor, and what the camera's processor does to its picture."""
        light = np.arange(256) / 255 * (1.2 + rng.uniform(-_FLICKER, _FLICKER)) + _GLARE
        picture = cv2.LUT(picture, np.round(255 * np.minimum(light, 1) ** (1 / _GAMMA)).astype(np.uint8))
        start = int(rng.integers(len(self._noise) - picture.size))
        picture = cv2.add(picture, self._noise[start : start + picture.size].reshape(picture.shape), dtype=cv2.CV_8U)
        if gain := self._conditions.sharpening:
            picture = cv2.addWeighted(picture, 1 + gain, cv2.GaussianBlur(picture, (0, 0), 1.2), -gain, 0)
        if quality := self._conditions.jpeg:
            compressed = cv2.imencode(".jpg", picture, (cv2.IMWRITE_JPEG_QUALITY, quality))[1]
            picture = np.asarray(cv2.imdecode(compressed, cv2.IMREAD_GRAYSCALE))
        return picture

    def _draw_lamp(self, canvas: Picture, view: View, rng: np.random.Generator) -> Picture:
        """Just behind the marker's edge. Gives its halo, which lies over the vehicle too."""
        bearing, radius = rng.uniform(0, math.tau), _LAMP_RADIUS * self._oversampling
        beside = np.array([math.cos(bearing), math.sin(bearing), 0]) * self._marker.paper_size
        x, y, z = self._to_canvas @ (view.position + beside)
        cv2.circle(canvas, (round(x / z), round(y / z)), radius, 255, -1)
        across, down = (
            np.exp(-(((np.arange(size) - middle / z) / radius) ** 2) / 2)
            for size, middle in zip(self._canvas_size, (x, y), strict=True)
        )
        return np.outer(down, 255 * _BLOOM * across).astype(np.uint8)

    def _draw_ceiling(self, view: View) -> Picture:
        """It is endless, and always equally far above."""
        x, y, _ = view.lens_in_world
        origin = rotate(view.from_world, (-x, -y, _CEILING_ABOVE))
        plane = self._to_canvas @ _plane(origin, view.from_world, CEILING_WIDTH, len(self._ceiling))
        return cv2.warpPerspective(self._ceiling, plane, self._canvas_size, borderMode=cv2.BORDER_WRAP)

    def _draw_vehicle(self, canvas: Picture, view: View, flow: Array, rng: np.random.Generator) -> None:
        if np.dot(rotate(view.attitude, (0.0, 0.0, 1.0)), view.position) >= 0:
            return
        layer = self._underside.layer(self._to_canvas[0, 0] * self._print_scale / view.position[2])
        if not self._conditions.in_plain_view:
            layer = self._underside.crossed(layer, rng)
        texels = len(layer.light)
        # Each row is exposed a little after the one above; the middle one at the time of capture.
        (dx, dy), middle = flow * self._conditions.readout / SIZE[1], self._to_canvas[1, 2]
        shutter = np.array([[1, dx, -dx * middle], [0, 1 + dy, -dy * middle], [0, 0, 1]])
        plane = _plane(view.position, view.attitude, self._underside.width * self._print_scale, texels)
        plane = shutter @ self._to_canvas @ plane
        corners = plane @ np.array([[0, texels, 0, texels], [0, 0, texels, texels], [1, 1, 1, 1]])
        if corners[2].min() <= 0:
            return
        pixels = corners[:2] / corners[2]
        left, top = np.clip(pixels.min(axis=1) - 1, 0, self._canvas_size).astype(int)
        right, bottom = np.clip(pixels.max(axis=1) + 2, 0, self._canvas_size).astype(int)
        if left == right or top == bottom:
            return
        plane = np.array([[1, 0, -left], [0, 1, -top], [0, 0, 1]]) @ plane
        size, behind = (right - left, bottom - top), canvas[top:bottom, left:right]
        clearness = cv2.warpPerspective(layer.clearness, plane, size, borderValue=255)
        behind[:] = cv2.add(
            cv2.multiply(behind, clearness, scale=1 / 255), cv2.warpPerspective(layer.light, plane, size)
        )


def _plane(origin: Vec3, attitude: Quat, width: float, texels: int) -> Array:
    """From a square texture's column and row to the camera frame. Rows run against the plane's y."""
    step = width / texels
    across, down = np.array(rotate(attitude, (step, 0.0, 0.0))), np.array(rotate(attitude, (0.0, -step, 0.0)))
    return np.column_stack([across, down, origin - (across + down) * (texels - 1) / 2])


def _smear(picture: Picture, streak: Array) -> Picture:
    length = math.hypot(*streak)
    if length < 0.3:
        return picture
    taps = np.arange(-math.ceil(length / 2), math.ceil(length / 2) + 1)
    path = np.outer(np.linspace(-0.5, 0.5, 4 * len(taps)), streak)
    columns, rows = (np.maximum(1 - np.abs(along[:, None] - taps), 0) for along in path.T)
    return cv2.filter2D(picture, -1, rows.T @ columns / len(path))
