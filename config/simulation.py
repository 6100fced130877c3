"""Settings that only the simulator reads."""

from typing import Annotated, Literal

from pydantic import Field

from config.base import Count, Number, Rotation, Section
from config.vehicles import MountOffset
from config.vision import NoiseSetting


class CameraMount(Section):
    camera: tuple[MountOffset, MountOffset, MountOffset] = (0.0, 0.0, 0.02)
    """As `active.mounts.camera`."""
    camera_rotation: Rotation = (0.0, 0.0, 0.0, 1.0)
    """As `active.mounts.camera_rotation`."""


class Simulation(Section):
    firmware: Literal["app", "app-on-active", "stock"] = "app"
    """Which vehicles have the onboard app."""
    camera: Literal["model", "rendered"] = "model"
    """Where detections come from: a noise model, or drawn pictures through the real camera program."""
    camera_noise: NoiseSetting | None = None
    """The model camera's noise, when it is to differ from `camera.noise`."""
    mount_error_deg: Annotated[Number, Field(ge=0, le=30)] | None = None
    """Turns the simulated camera by this hidden angle, about a seeded axis. Unset: up to 1°, none for `paper` noise."""
    mount_error_m: Annotated[Number, Field(ge=0, le=0.1)] = 0.0
    """Moves the simulated camera by this hidden distance, in a seeded direction."""
    camera_mount: CameraMount | None = None
    """`{camera, camera_rotation}` before those errors. Unset, it follows `active.mounts`, even once calibrated."""
    seed: Annotated[Count, Field(ge=0)] = 0
    """Selects the vehicles' hidden errors, their starting spots and all noise."""
    faults: tuple[str, ...] = ()
    """Faults to inject, as for `--fault`."""
    auto_arm: bool = False
    """Vehicles arm themselves, like a brushed Crazyflie, instead of waiting for a request like a Bolt."""
