"""The filter's settings, in the order of the core's `dock_filter_settings_t`."""

from typing import NamedTuple, Self

from config.settings import Config
from config.vision import noise_figures
from estimation.rotations import Quat, Vec3, normalise

_TILT_PER_WANDER = 4.0
"""rad/s of gyro noise that is added for each metre by which positions wander. A passive vehicle that follows such a
position accelerates more, and to the filter the slow part of that is a change of its own tilt. Assumed."""
_PUSH_PER_WANDER = 0.5  # m/s²/√Hz of the passive vehicle's acceleration for each metre, for the quick part; assumed


class FilterSettings(NamedTuple):
    accelerometer_noise: float
    gyro_noise: float
    passive_acceleration_noise: float
    delay_compensation: float
    position_noise: Vec3
    attitude_noise: Vec3
    camera_in_body: Vec3
    camera_from_body: Quat
    marker_in_passive: Vec3
    marker_from_passive: Quat

    @classmethod
    def from_config(cls, config: Config) -> Self:
        tuning, noise = config.filter, noise_figures(config.camera.noise)
        return cls(
            tuning.accelerometer_noise,
            tuning.gyro_noise + _TILT_PER_WANDER * config.system.wander,
            tuning.passive_acceleration_noise + _PUSH_PER_WANDER * config.system.wander,
            float(tuning.delay_compensation),
            noise.position,
            noise.attitude,
            config.active.mounts.camera,
            normalise(config.active.mounts.camera_rotation),
            config.passive.mounts.marker,
            normalise(config.passive.mounts.marker_rotation),
        )

    def as_floats(self) -> tuple[float, ...]:
        return tuple(value for field in self for value in (field if isinstance(field, tuple) else (field,)))
