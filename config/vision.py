"""The camera and the relative filter."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ValidationInfo

from config import units
from config.base import Number, Point, Section
from config.ranges import Range


class CameraNoise(Section):
    position: Annotated[Point, Range(0, 0.9, units.SHARE, above=True, firm=False)]
    """σ along camera x, y and z, as fractions of the range."""
    attitude: Annotated[Point, Range(0, math.pi, units.RADIANS, above=True, firm=False)] = (0.35, 0.35, 0.05)
    """σ about camera x, y and z, rad."""


NOISE_PRESETS = {
    "typical": CameraNoise(position=(0.02, 0.02, 0.03)),
    "paper": CameraNoise(position=(0.2, 0.2, 0.3)),
}


def _preset_or_figures(value: Any, info: ValidationInfo) -> Any:
    # Checked here so that a mistake gives one message, not one for each arm of the union.
    if isinstance(value, dict):
        return CameraNoise.model_validate(value, context=info.context)
    if isinstance(value, CameraNoise) or (isinstance(value, str) and value in NOISE_PRESETS):
        return value
    raise ValueError("must be typical, paper, or figures such as {position: [0.02, 0.02, 0.03]}")


NoiseSetting = Annotated[Literal["typical", "paper"] | CameraNoise, BeforeValidator(_preset_or_figures)]


def noise_figures(setting: NoiseSetting) -> CameraNoise:
    return NOISE_PRESETS[setting] if isinstance(setting, str) else setting


class Camera(Section):
    noise: NoiseSetting = "typical"
    """`typical`, `paper`, or `{position: [...], attitude: [...]}`. Tunes filter and simulated camera."""
    scale: Annotated[Number, Range(0.8, 1.25, units.RATIO)] = 1.0
    """The distances that it reports, over the true ones. The vehicle divides by it."""
    delay: Annotated[Number, Range(-0.05, 0.2, units.SECONDS)] = 0.0
    """How much older its detections are than it says, s. The first release's app refuses a negative one."""
    field_of_view: Annotated[Number, Range(0.2, 2.8, units.RADIANS)] = 1.0472
    """Full angle, rad; 60° (P)."""


class Filter(Section):
    accelerometer_noise: Annotated[Number, Range(0, 20, units.ACCELERATION, above=True, firm=False)] = 0.5
    """σ of one sample, m/s² (P)."""
    gyro_noise: Annotated[Number, Range(0, 2, units.TURN_RATE, above=True, firm=False)] = 0.1
    """σ of one sample, rad/s (P)."""
    delay_compensation: bool = True
    """Use each detection at its time of capture, not of arrival."""
    passive_acceleration_noise: Annotated[Number, Range(0, 10, units.ACCELERATION_DENSITY, firm=False)] = 0.03
    """Density of the passive vehicle's unknown acceleration, m/s²/√Hz."""
