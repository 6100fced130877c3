"""Settings that only the simulator reads."""

from typing import Annotated, Literal

from pydantic import Field

from config.base import Count, Section
from config.vision import NoiseSetting


class Simulation(Section):
    firmware: Literal["app", "app-on-active", "stock"] = "app"
    """Which vehicles have the onboard app."""
    camera: Literal["model"] = "model"
    """Where detections come from."""
    camera_noise: NoiseSetting | None = None
    """The simulated camera's noise, when it is to differ from `camera.noise`."""
    seed: Annotated[Count, Field(ge=0)] = 0
    """Selects the vehicles' hidden errors, their starting spots and all noise."""
    faults: tuple[str, ...] = ()
    """Faults to inject, as for `--fault`."""
    auto_arm: bool = False
    """Vehicles arm themselves, like a brushed Crazyflie, instead of waiting for a request like a Bolt."""
