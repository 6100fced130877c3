"""What the rendered camera looks at: a ceiling, and the passive vehicle's underside. Values are linear light."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from onboard.camera.arrays import Array, Picture
from onboard.camera.marker import Marker, aruco_dictionary, paint
from sim.conditions import CONDITIONS, Conditions

_TEXELS_PER_METRE = 6000
"""Whole texels for the cells of both levels of the default marker."""
_BLACK_INK = 0.07
_COARSER = 0.75
_CEILING_TEXELS, CEILING_WIDTH = 1024, 4.8
_TILE = 128
_PROPELLER_OVER_ARM = 0.65
_PLATE_OVER_PAPER = 1.6


class Layer(NamedTuple):
    light: Picture
    clearness: Picture
    """255 where what lies behind shows fully."""


def draw_ceiling(rng: np.random.Generator, marker: Marker) -> Picture:
    """Tiles, a truss, lamps that saturate the sensor, and markers of the same dictionary with other ids."""
    size = _CEILING_TEXELS
    shades = rng.uniform(60, 130, (size // _TILE, size // _TILE)).astype(np.uint8)
    ceiling = np.kron(shades, np.ones((_TILE, _TILE), np.uint8))
    for offset in range(3):
        ceiling[offset::_TILE] = ceiling[:, offset::_TILE] = 30
    for _ in range(14):
        start, end = rng.integers(0, size, (2, 2)).tolist()
        cv2.line(ceiling, start, end, int(rng.integers(8, 60)), int(rng.integers(2, 12)), cv2.LINE_AA)
    for shade in (12, 255) * 10:
        corner = rng.integers(0, size, 2)
        cv2.rectangle(ceiling, corner.tolist(), (corner + rng.integers(12, 110, 2)).tolist(), shade, -1)
    codes = aruco_dictionary(marker.dictionary)
    others = sorted(set(range(len(codes.bytesList))) - {level.ident for level in marker.levels})
    for ident in rng.choice(others, 12).tolist():
        sheet = np.pad(codes.generateImageMarker(ident, 36), 6, constant_values=255) // 2 + 10
        row, column = rng.integers(0, size - len(sheet), 2)
        ceiling[row : row + len(sheet), column : column + len(sheet)] = sheet
    return cv2.GaussianBlur(ceiling, (0, 0), 0.6)


class Underside:
    """Flat, in the marker's plane and frame: frame, battery, motors, propeller discs, and the unevenly lit paper."""

    def __init__(
        self, rng: np.random.Generator, marker: Marker, arm: float, conditions: Conditions = CONDITIONS["ordinary"]
    ) -> None:
        half = math.ceil(min(max(arm * (0.72 + _PROPELLER_OVER_ARM), marker.paper_size), 0.15) * _TEXELS_PER_METRE)
        self._conditions, self._marker_size = conditions, marker.size
        self.width = 2 * half / _TEXELS_PER_METRE
        shade, cover = np.zeros((2, 2 * half, 2 * half), np.uint8)

        def at(x: float, y: float) -> tuple[int, int]:
            return round(half + x * _TEXELS_PER_METRE), round(half + y * _TEXELS_PER_METRE)

        def texels(length: float) -> int:
            return max(round(length * _TEXELS_PER_METRE), 1)

        hubs = [at(x * arm / math.sqrt(2), y * arm / math.sqrt(2)) for x in (-1, 1) for y in (-1, 1)]
        for picture, blade, carbon, metal, battery in ((shade, 12, 20, 110, 45), (cover, 70, 255, 255, 255)):
            for hub in hubs:
                cv2.circle(picture, hub, texels(_PROPELLER_OVER_ARM * arm), blade, -1)
            for hub in hubs:
                cv2.line(picture, at(0, 0), hub, carbon, texels(0.012))
                cv2.circle(picture, hub, texels(0.008), metal, -1)
            cv2.rectangle(picture, at(-0.042, -0.017), at(0.042, 0.017), battery, -1)
        if conditions.plate is not None:
            edge = _PLATE_OVER_PAPER * marker.paper_size / 2
            for picture, value in ((shade, round(255 * conditions.plate)), (cover, 255)):
                cv2.rectangle(picture, at(-edge, -edge), at(edge, edge), value, -1)
        cuts = marker.size / 2 + marker.levels[0].cell * rng.spawn(1)[0].uniform(*conditions.margin, 4)
        (left, top), (right, bottom) = np.clip([at(*-cuts[:2]), at(*cuts[2:])], 0, 2 * half)
        shade[top:bottom, left:right] = cover[top:bottom, left:right] = 255
        paint(shade, marker.patches(), (half, half), _TEXELS_PER_METRE)
        paper = shade[top:bottom, left:right]
        np.maximum(paper, round(255 * _BLACK_INK), out=paper)
        lighting = cv2.resize(_lighting(rng, self.width / marker.paper_size, conditions.paper_light), shade.shape)
        self._layers = [Layer(cv2.multiply(shade, lighting, dtype=cv2.CV_8U), 255 - cover)]

    def layer(self, pixels_per_metre: float) -> Layer:
        """With texels a little smaller than the pixels that they are drawn on, so that nothing aliases."""
        layers = self._layers
        wanted = max(self.width * pixels_per_metre, 16)
        while (texels := round(len(layers[-1].light) * _COARSER)) >= wanted:
            layers.append(Layer(*(cv2.resize(p, (texels, texels), interpolation=cv2.INTER_AREA) for p in layers[0])))
        return next((layer for layer in reversed(layers) if len(layer.light) >= wanted), layers[0])

    def crossed(self, layer: Layer, rng: np.random.Generator) -> Layer:
        """With a leg or a blade, dark or pale, at any angle and anywhere over the marker."""
        x, y = np.meshgrid(*[np.linspace(-self.width / 2, self.width / 2, len(layer.light), dtype=np.float32)] * 2)
        angle, offset = rng.uniform(0, math.tau), rng.uniform(0, self._marker_size / 2)
        distance = np.abs(x * math.cos(angle) + y * math.sin(angle) - offset)
        if self._conditions.leg:
            width, soft_edge, opacity = rng.uniform(0.002, 0.004), 0.0005, 1.0
        else:
            width, soft_edge, opacity = rng.uniform(0.006, 0.014), 0.003, rng.uniform(0.3, 0.7)
        cover = opacity * np.clip((width / 2 - distance) / soft_edge + 0.5, 0, 1)
        shade = rng.choice((0.05, 0.05, 0.6)) * layer.light.max()
        light, clearness = layer.light * (1 - cover) + shade * cover, layer.clearness * (1 - cover)
        return Layer(light.astype(np.uint8), clearness.astype(np.uint8))


def _lighting(rng: np.random.Generator, papers_across: float, brightness: tuple[float, float]) -> Array:
    """Dimmer than the ceiling, sloping by up to 40 % across the paper, with the soft edge of a shadow on it."""
    x, y = np.meshgrid(*[np.linspace(-papers_across / 2, papers_across / 2, 96)] * 2)
    slope, shadow = (x * math.cos(angle) + y * math.sin(angle) for angle in rng.uniform(0, math.tau, 2))
    shadowed = 1 - rng.uniform(0.1, 0.4) * (1 + np.tanh((shadow - rng.uniform(-0.3, 0.3)) / 0.08)) / 2
    light: Array = rng.uniform(*brightness) * np.exp(rng.uniform(0.1, 0.4) * slope) * shadowed
    return light.astype(np.float32)
