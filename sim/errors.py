"""What a lab does not know about itself: drawn for each seed, and hidden from the station and the controllers."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from config.base import Section
from config.settings import Config
from sim.firmware.platforms import platform_of
from sim.noise import generator

Range = tuple[float, float]

# The ranges in `lab` and in `rough`. All are assumed.
_OF_A_VEHICLE: dict[str, tuple[Range, Range]] = {
    "mass": ((0.97, 1.03), (0.85, 1.2)),
    "thrust": ((0.85, 1.15), (0.65, 1.4)),
    "inertia": ((0.7, 1.4), (0.5, 2.0)),
    "lag": ((0.7, 1.5), (0.5, 2.5)),
    "dead_time": ((0.003, 0.009), (0.003, 0.02)),
    "curve": ((0.5, 0.9), (0.0, 1.0)),
    "com": ((0.0, 0.04), (0.0, 0.1)),
    "imu_tilt_deg": ((0.0, 1.0), (0.0, 3.0)),
    "body_tilt_deg": ((0.0, 2.5), (0.0, 5.0)),
    "origin_xy": ((0.0, 0.01), (0.0, 0.02)),
    "origin_z": ((0.0, 0.015), (-0.03, 0.03)),
}
_OF_THE_ROOM: dict[str, tuple[Range, Range]] = {
    "mocap_rate": ((100, 100), (100, 100)),
    "mocap_delay": ((0.010, 0.025), (0.010, 0.035)),
    "camera_rate": ((20, 20), (15, 15)),
    "camera_delay": ((0.06, 0.10), (0.06, 0.12)),
    "turbulence": ((2, 2), (3, 3)),
    "bounce": ((0.25, 0.25), (0.4, 0.4)),
}
_LOG_UNIFORM = ("inertia", "lag")


@dataclass(frozen=True)
class VehicleDraw:
    """As `sim.errors.active`. The defaults are the ideal world's."""

    mass: float | None = None
    """None leaves it to the airframe's own ±3 %."""
    thrust: float = 1.0
    inertia: float = 1.0
    lag: float = 1.0
    dead_time: float = 0.0
    curve: float | None = None
    """None is as stated."""
    com: float = 0.0
    imu_tilt_deg: float = 0.0
    body_tilt_deg: float = 0.0
    origin_xy: float = 0.0
    origin_z: float = 0.0


@dataclass(frozen=True)
class Draw:
    """As `sim.errors`. The defaults are the ideal world's."""

    world: str = "ideal"
    active: VehicleDraw = VehicleDraw()
    passive: VehicleDraw = VehicleDraw()
    mocap_rate: float | None = None
    """This and the next three are None for the sensor's own figure."""
    mocap_delay: float | None = None
    camera_rate: float | None = None
    camera_delay: float | None = None
    turbulence: float = 1.0
    bounce: float = 0.0

    @property
    def ordinary(self) -> bool:
        """It has what `lab` and `rough` share: wandering sensors, ground effect, sliding legs and ringing frames."""
        return self.world != "ideal"

    def __str__(self) -> str:
        return f"active: {_figures(self.active)}\npassive: {_figures(self.passive)}\nroom: {_figures(self)}"


IDEAL = Draw()


def _figures(part: VehicleDraw | Draw) -> str:
    values = ((field.name, getattr(part, field.name)) for field in fields(part))
    return " ".join(f"{name}={value:.3g}" for name, value in values if isinstance(value, float))


def _draw(table: dict[str, tuple[Range, Range]], world: str, rng: np.random.Generator, fixed: Section) -> Any:
    values = {}
    # Every one is drawn, so that fixing one leaves the others as they were.
    for (name, ranges), share in zip(table.items(), rng.random(len(table)).tolist(), strict=True):
        low, high = ranges[world == "rough"]
        if (given := getattr(fixed, name)) is not None:
            values[name] = float(given)
        elif world != "ideal":
            values[name] = low * (high / low) ** share if name in _LOG_UNIFORM else low + (high - low) * share
    return values


def draw_errors(config: Config, seed: int) -> Draw:
    world, fixed = config.sim.world, config.sim.errors
    active, passive = (
        VehicleDraw(**_draw(_OF_A_VEHICLE, world, generator(seed, f"{role} errors"), getattr(fixed, role)))
        for role in ("active", "passive")
    )
    active, passive = (
        # A build that allows for its motors' curve has none.
        replace(draw, curve=0.0) if platform_of(vehicle).least_thrust and given.curve is None else draw
        for draw, vehicle, given in ((active, config.active, fixed.active), (passive, config.passive, fixed.passive))
    )
    return Draw(world, active, passive, **_draw(_OF_THE_ROOM, world, generator(seed, "room errors"), fixed))


def in_seeded_direction(seed: int, source: str, size: float, z: float = 0.0) -> tuple[float, float, float]:
    """A vector with this much in the horizontal plane."""
    bearing = generator(seed, source).uniform(0, math.tau)
    return (size * math.cos(bearing), size * math.sin(bearing), z)
