"""The camera and the relative filter."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from config.base import NonNegative, Number, Positive, PositiveTriple, Section


class CameraNoise(Section):
    position: PositiveTriple
    """σ along camera x, y and z, as fractions of the range."""
    attitude: PositiveTriple = (0.35, 0.35, 0.05)
    """σ about camera x, y and z, rad."""


NOISE_PRESETS = {
    "typical": CameraNoise(position=(0.02, 0.02, 0.03)),
    "paper": CameraNoise(position=(0.2, 0.2, 0.3)),
}


def _preset_or_figures(value: Any) -> Any:
    # Checked here so that a mistake gives one message, not one for each arm of the union.
    if isinstance(value, dict):
        return CameraNoise.model_validate(value)
    if isinstance(value, CameraNoise) or (isinstance(value, str) and value in NOISE_PRESETS):
        return value
    raise ValueError("must be typical, paper, or figures such as {position: [0.02, 0.02, 0.03]}")


NoiseSetting = Annotated[Literal["typical", "paper"] | CameraNoise, BeforeValidator(_preset_or_figures)]


def noise_figures(setting: NoiseSetting) -> CameraNoise:
    return NOISE_PRESETS[setting] if isinstance(setting, str) else setting


class Camera(Section):
    noise: NoiseSetting = "typical"
    """`typical`, `paper`, or `{position: [...], attitude: [...]}`. Tunes filter and simulated camera."""
    scale: Annotated[Number, Field(ge=0.8, le=1.25)] = 1.0
    """The distances that it reports, over the true ones. The vehicle divides by it."""
    delay: Annotated[Number, Field(ge=0, le=0.2)] = 0.0
    """How much older its detections are than it says, s."""
    field_of_view: Annotated[Number, Field(ge=0.2, le=2.8)] = 1.0472
    """Full angle, rad; 60° (P)."""


class Filter(Section):
    accelerometer_noise: Positive = 0.5
    """σ of one sample, m/s² (P)."""
    gyro_noise: Positive = 0.1
    """σ of one sample, rad/s (P)."""
    delay_compensation: bool = True
    """Use each detection at its time of capture, not of arrival."""
    passive_acceleration_noise: NonNegative = 0.03
    """Density of the passive vehicle's unknown acceleration, m/s²/√Hz."""
