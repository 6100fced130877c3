"""The two vehicles. Defaults are marked: (P) the paper, (L) the same lab's other vehicles, (A) assumed."""

import math
import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from config.base import Count, Number, Point, Positive, PositiveTriple, Rotation, Section
from config.presets import Preset, over_preset

GRAVITY = 9.81

_RADIO_URI = re.compile(
    r"radio://\w+/(?P<channel>\d{1,3})(/(250K|1M|2M)(/[0-9A-Fa-f]{1,10})?)?/?(\?rate_limit=[1-9]\d*)?"
)
_UDP_URI = re.compile(r"udp://[\w.-]+:(?P<port>\d{1,5})/?")
MountOffset = Annotated[Number, Field(ge=-0.5, le=0.5)]
_SmallOffset = Annotated[Number, Field(ge=-0.1, le=0.1)]
_SmallAngle = Annotated[Number, Field(ge=-0.2, le=0.2)]


class ActiveMounts(Section):
    camera: tuple[MountOffset, MountOffset, MountOffset] = (0.0, 0.0, 0.02)
    """Camera position in the body frame, m (A)."""
    camera_rotation: Rotation = (0.0, 0.0, 0.0, 1.0)
    """Quaternion [x, y, z, w] that turns body vectors into camera vectors, R_CQ (A)."""
    platform: Annotated[Number, Field(ge=0, le=0.5)] = 0.05
    """Height of the platform along body z, m (A)."""


class PassiveMounts(Section):
    marker: tuple[MountOffset, MountOffset, MountOffset] = (0.0, 0.0, -0.015)
    """Marker position in the body frame, m (A)."""
    marker_rotation: Rotation = (1.0, 0.0, 0.0, 0.0)
    """Quaternion [x, y, z, w] that turns body vectors into marker vectors, R_MF (A)."""
    legs: Annotated[Number, Field(ge=-0.5, le=0)] = -0.04
    """Height of the feet along body z, m; negative (A)."""


class Control(Section):
    """Closed-loop speeds of the onboard app's controller; its gains follow from them."""

    position_bandwidth: Annotated[Number, Field(ge=1, le=8)] = 4.5
    """Of the position loop, rad/s."""
    attitude_bandwidth: Annotated[Number, Field(ge=8, le=50)] = 26.0
    """Of the roll and pitch loops, rad/s."""
    disturbance_bandwidth: Annotated[Number, Field(ge=0.5, le=20)] = 6.0
    """Of the estimate of wind, wake and model error, rad/s."""


class StockFirmware(Section):
    """Used only while the vehicle has no onboard app."""

    controller: Literal["auto", "pid", "mellinger", "lee"] = "auto"
    """`auto` is Lee if `stock.params` has `ctrlLee.*` values, and else the one that the vehicle is set to."""
    motor_thrust: Positive = 0.1125
    """THRUST_MAX that the firmware was built with, N per motor. A stock Bolt has 0.1125."""
    params: dict[str, Number] = Field(default_factory=dict)
    """Firmware params to set before flight and restore after it, such as `ctrlLee.mass`."""


class Vehicle(Section):
    preset: Preset = "paper"
    """Gives the defaults under this vehicle's other settings. Any that you state wins."""
    uri: str | None = None
    """cflib address: `radio://0/80/2M/E7E7E7E701` or `udp://host:port`. Unset: the built-in simulator."""
    body: Annotated[str, Field(min_length=1, max_length=200)]
    """Name of the rigid body in motion capture."""
    heading: Annotated[Number, Field(ge=-6.2832, le=6.2832)] | None = None
    """Only if mocap tracks its position alone: where its nose points at the start, rad from x towards y."""
    mass: Annotated[Number, Field(ge=0.01, le=20)]
    """kg (P)."""
    inertia: PositiveTriple
    """About body x, y and z, kg m² (L)."""
    arm: Annotated[Number, Field(ge=0.01, le=1)]
    """From the centre to a motor, m (P)."""
    propeller: Annotated[Number, Field(ge=0.01, le=1)]
    """Diameter, m (P)."""
    max_thrust: Annotated[Number, Field(gt=0, le=200)]
    """Most thrust of one motor on a full battery, N (A)."""
    thrust_curve: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The share of that thrust that goes with the square of the command; the app undoes it. 0 is linear (A)."""
    motor_lag: Annotated[Number, Field(ge=0.005, le=0.3)]
    """Time constant of a motor's thrust, s (L, A)."""
    dead_time: Annotated[Number, Field(ge=0, le=0.05)] = 0.006
    """From a command until the motor starts to answer, s (A). `cfdock tune` measures it."""
    weight_offset: tuple[_SmallOffset, _SmallOffset] = (0.0, 0.0)
    """Centre of mass off the thrust axis, along body x and y, m. `cfdock tune` measures it."""
    body_tilt: tuple[_SmallAngle, _SmallAngle] | None = None
    """Roll and pitch that mocap shows in a still hover, rad. `cfdock tune` measures it. Unset: found at take-off."""
    yaw_torque_per_thrust: Annotated[Number, Field(ge=0.001, le=0.1)]
    """m (L)."""
    battery_cells: Annotated[Count, Field(ge=1, le=12)]
    """Cells in series (P)."""
    battery_capacity: Positive
    """Ah (P)."""
    battery_low: Annotated[Number, Field(ge=2.5, le=4.1)] = 3.3
    """Voltage per cell, under load, at which to land, V."""
    control: Control = Control()
    stock: StockFirmware = StockFirmware()

    @property
    def radius(self) -> float:
        """From the centre to a propeller's tip, m."""
        return self.arm + self.propeller / 2

    def thrust_share(self, command: float) -> float:
        """Of `max_thrust`, at a motor command from 0 to 1."""
        return command * (1 + self.thrust_curve * (command - 1))

    def command_for(self, share: float) -> float:
        """The inverse of `thrust_share`."""
        straight = 1 - self.thrust_curve
        return 2 * share / (straight + math.sqrt(straight**2 + 4 * self.thrust_curve * share)) if share > 0 else 0.0

    @property
    def hover_share(self) -> float:
        """Of `max_thrust`, that carries its own weight."""
        return self.mass * GRAVITY / (4 * self.max_thrust)

    @property
    def thrust_slope(self) -> float:
        """Of one motor at hover, N for a whole unit of command."""
        return self.max_thrust * (1 + self.thrust_curve * (2 * self.command_for(self.hover_share) - 1))

    @field_validator("uri")
    @classmethod
    def _known_uri(cls, uri: str | None) -> str | None:
        if uri is None:
            return None
        radio, udp = _RADIO_URI.fullmatch(uri), _UDP_URI.fullmatch(uri)
        if (radio and int(radio["channel"]) <= 125) or (udp and 0 < int(udp["port"]) < 65536):
            return uri
        raise ValueError("must be like radio://0/80/2M/E7E7E7E701 (channel 0 to 125) or udp://127.0.0.1:19850")

    @model_validator(mode="after")
    def _can_exist(self) -> Self:
        if 4 * self.max_thrust <= self.mass * GRAVITY:
            raise ValueError(
                f"four motors of max_thrust {self.max_thrust:g} N cannot lift mass {self.mass:g} kg; "
                "give the thrust in newtons and the mass in kilograms"
            )
        if 2 * max(self.inertia) > 1.05 * sum(self.inertia):
            raise ValueError("inertia about one axis cannot exceed the sum of the other two")
        if max(self.inertia) > self.mass * self.radius**2:
            raise ValueError("inertia is more than this mass and arm allow; give it in kg m²")
        return self


class ActiveVehicle(Vehicle):
    """The large, lower vehicle, with the camera and the platform."""

    mounts: ActiveMounts = ActiveMounts()


class PassiveVehicle(Vehicle):
    """The small, upper vehicle, with the marker and the legs."""

    mounts: PassiveMounts = PassiveMounts()


PAPER_ACTIVE = ActiveVehicle.model_validate(over_preset({}, "active"))
PAPER_PASSIVE = PassiveVehicle.model_validate(over_preset({}, "passive"))


def docked_spacing(active: ActiveVehicle, passive: PassiveVehicle) -> float:
    """Height between the two centres when the legs stand on the platform, m."""
    return active.mounts.platform - passive.mounts.legs


def pair_inertia(active: ActiveVehicle, passive: PassiveVehicle) -> Point:
    """Of the docked pair about its own centre of mass, kg m²."""
    reduced_mass = active.mass * passive.mass / (active.mass + passive.mass)
    parallel_axis = reduced_mass * docked_spacing(active, passive) ** 2
    (ax, ay, az), (px, py, pz) = active.inertia, passive.inertia
    return (ax + px + parallel_axis, ay + py + parallel_axis, az + pz)
