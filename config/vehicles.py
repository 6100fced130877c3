"""The two vehicles. Defaults are marked: (P) the paper, (L) the same lab's other vehicles, (A) assumed."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from config import units
from config.base import Count, Number, Point, Rotation, Section
from config.presets import Preset, figures, over_preset
from config.ranges import Range, is_to_be_used, written
from config.uris import for_cflib

GRAVITY = 9.81

_USUAL_THRUST_RATIO = 2.5  # full thrust over weight; the presets have 1.5 to 3
_MOST_ORDINARY_THRUST_RATIO = 4.0  # few vehicles in a lab have more
_MOST_THRUST_RATIO = 25.0  # racing quadrotors stay under 20
_MOST_FIRMWARE_THRUST = 10.0  # times max_thrust; a build's THRUST_MAX is near the true figure, or far under it
_USUAL_INERTIA = 0.01  # kg m² at 1 kg; it grows with mass to the power 5/3, and fits each preset within a factor of 3
_LEAST_INERTIA = 0.005  # times mass × arm²; the presets have 0.2 or more

_MASS = Range(0.01, 20, units.KILOGRAMS)
_THRUST = Range(
    0, 200, units.NEWTONS_PER_MOTOR, above=True, usual_for_mass=lambda mass: _USUAL_THRUST_RATIO * mass * GRAVITY / 4
)
_FIRMWARE_THRUST = Range(0.01, 200, units.NEWTONS_PER_MOTOR, firm=False)
_INERTIA = Range(1e-8, 5, units.INERTIA, firm=False, usual_for_mass=lambda mass: _USUAL_INERTIA * mass ** (5 / 3))
_MOUNT = Range(-0.5, 0.5, units.METRES)
MountOffset = Annotated[Number, _MOUNT]
MountPoint = Annotated[Point, _MOUNT]
Inertia = Annotated[Point, _INERTIA]
MotorThrust = Annotated[Number, _THRUST]
MotorLag = Annotated[Number, Range(0.005, 0.3, units.SECONDS)]
YawTorque = Annotated[Number, Range(0.001, 0.1, units.METRES)]


class ActiveMounts(Section):
    camera: MountPoint = (0.0, 0.0, 0.02)
    """Camera position in the body frame, m (A)."""
    camera_rotation: Rotation = (0.0, 0.0, 0.0, 1.0)
    """Quaternion [x, y, z, w] that turns body vectors into camera vectors, R_CQ (A)."""
    platform: Annotated[Number, Range(0, 0.5, units.METRES)] = 0.05
    """Height of the platform along body z, m (A)."""


class PassiveMounts(Section):
    marker: MountPoint = (0.0, 0.0, -0.015)
    """Marker position in the body frame, m (A)."""
    marker_rotation: Rotation = (1.0, 0.0, 0.0, 0.0)
    """Quaternion [x, y, z, w] that turns body vectors into marker vectors, R_MF (A)."""
    legs: Annotated[Number, Range(-0.5, 0, units.METRES)] = -0.04
    """Height of the feet along body z, m; negative (A)."""


class Control(Section):
    """Closed-loop speeds of the onboard app's controller; its gains follow from them."""

    position_bandwidth: Annotated[Number, Range(1, 8, units.BANDWIDTH)] = 4.5
    """Of the position loop, rad/s."""
    attitude_bandwidth: Annotated[Number, Range(8, 50, units.BANDWIDTH)] = 26.0
    """Of the roll and pitch loops, rad/s."""
    disturbance_bandwidth: Annotated[Number, Range(0.5, 20, units.BANDWIDTH)] = 6.0
    """Of the estimate of wind, wake and model error, rad/s."""


class StockFirmware(Section):
    """Used only while the vehicle has no onboard app."""

    controller: Literal["auto", "pid", "mellinger", "lee"] = "auto"
    """`auto` is Lee if `stock.params` has `ctrlLee.*` values, and else the one that the vehicle is set to."""
    motor_thrust: Annotated[Number, _FIRMWARE_THRUST] = 0.1125
    """THRUST_MAX that the firmware was built with, N per motor. A stock Bolt has 0.1125."""
    params: dict[str, Number] = Field(default_factory=dict)
    """Firmware params to set before flight and restore after it, such as `ctrlLee.mass`. They may nest by group."""


class Vehicle(Section):
    preset: Preset = "paper"
    """Gives the defaults under this vehicle's other settings. Any that you state wins."""
    uri: str | None = None
    """cflib address: `radio://0/80/2M/E7E7E7E701` or `udp://host:port`. Unset: the built-in simulator."""
    body: Annotated[str, Field(min_length=1, max_length=200)]
    """Name of the rigid body in motion capture."""
    heading: Annotated[Number, Range(-6.2832, 6.2832, units.RADIANS)] | None = None
    """Only if mocap tracks its position alone: where its nose points at the start, rad from x towards y."""
    mass: Annotated[Number, _MASS]
    """kg (P)."""
    inertia: Inertia
    """About body x, y and z, kg m² (L)."""
    arm: Annotated[Number, Range(0.01, 1, units.METRES)]
    """From the centre to a motor, m (P)."""
    propeller: Annotated[Number, Range(0.01, 1, units.PROPELLER_METRES)]
    """Diameter, m (P)."""
    max_thrust: MotorThrust
    """Most thrust of one motor on a full battery, N (A)."""
    thrust_curve: Annotated[Number, Range(0, 1, units.SHARE)] = 0.0
    """The share of that thrust that goes with the square of the command; the app undoes it. 0 is linear (A)."""
    motor_lag: MotorLag
    """Time constant of a motor's thrust, s (L, A)."""
    dead_time: Annotated[Number, Range(0, 0.05, units.SECONDS)] = 0.006
    """From a command until the motor starts to answer, s (A). `cfdock tune` measures it."""
    weight_offset: Annotated[tuple[Number, Number], Range(-0.1, 0.1, units.METRES)] = (0.0, 0.0)
    """Centre of mass off the thrust axis, along body x and y, m. `cfdock tune` measures it."""
    body_tilt: Annotated[tuple[Number, Number], Range(-0.2, 0.2, units.RADIANS)] | None = None
    """Roll and pitch that mocap shows in a still hover, rad. `cfdock tune` measures it. Unset: found at take-off."""
    yaw_torque_per_thrust: YawTorque
    """m (L)."""
    battery_cells: Annotated[Count, Range(1, 12, units.COUNT)]
    """Cells in series (P)."""
    battery_capacity: Annotated[Number, Range(0.02, 100, units.AMPERE_HOURS, firm=False)]
    """Ah (P)."""
    battery_low: Annotated[Number, Range(2.5, 4.1, units.VOLTS_PER_CELL)] = 3.3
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
        return None if uri is None else for_cflib(uri)

    @model_validator(mode="after")
    def _can_exist(self) -> Self:
        if self.hover_share >= 1:
            raise _refusal(
                f"four motors of max_thrust {self.max_thrust:g} N cannot lift mass {self.mass:g} kg; "
                "give the thrust in newtons and the mass in kilograms",
                _MASS.guess(self.mass) or self._likely_fix("max_thrust", self._ordinary_thrust),
            )
        if 2 * max(self.inertia) > 1.05 * sum(self.inertia):
            raise ValueError("inertia about one axis cannot exceed the sum of the other two")
        if max(self.inertia) > (most := self.mass * self.radius**2):
            raise _refusal(
                f"inertia is more than this mass and arm allow, which is {most:.2g} kg m²",
                self._likely_fix("inertia", replace(_INERTIA, low=self._least_inertia, high=most)),
            )
        return self

    @model_validator(mode="after")
    def _is_likely(self, info: ValidationInfo) -> Self:
        if not is_to_be_used(info):
            return self
        if (ratio := 1 / self.hover_share) > _MOST_THRUST_RATIO:
            raise _refusal(
                f"four motors of max_thrust {self.max_thrust:g} N would lift {ratio:.0f} times mass {self.mass:g} kg, "
                f"and no quadrotor lifts {_MOST_THRUST_RATIO:g} times its own; give the thrust of one motor in newtons",
                self._likely_fix("max_thrust", replace(_THRUST, high=self.max_thrust)),
            )
        if (stated := self.stock.motor_thrust) > (most := _MOST_FIRMWARE_THRUST * self.max_thrust):
            raise _refusal(
                f"stock.motor_thrust {stated:g} N is far more than max_thrust {self.max_thrust:g} N; "
                "give the thrust of one motor in newtons",
                replace(_THRUST, high=most).guess(stated, self.mass),
            )
        if min(self.inertia) < self._least_inertia:
            raise _refusal(
                f"inertia {written(self.inertia)} is too little for this mass and arm, which need at least "
                f"{self._least_inertia:.2g} kg m²",
                self._likely_fix("inertia", replace(_INERTIA, low=self._least_inertia)) or "Check its powers of ten",
            )
        return self

    @property
    def _least_inertia(self) -> float:
        return _LEAST_INERTIA * self.mass * self.arm**2

    @property
    def _ordinary_thrust(self) -> Range:
        """Narrow, since the mass may as well be what is wrong."""
        hover = self.mass * GRAVITY / 4
        return replace(_THRUST, low=hover, high=_MOST_ORDINARY_THRUST_RATIO * hover)

    def _likely_fix(self, name: str, possible: Range) -> str:
        value = getattr(self, name)
        if value in (figures(self.preset, role)[name].value for role in ("active", "passive")):
            return f"That {name} is the preset {self.preset}'s: give your own, or choose a preset nearer your vehicle"
        return possible.guess(value, self.mass)


def _refusal(cause: str, guess: str) -> ValueError:
    return ValueError(f"{cause}. {guess}" if guess else cause)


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
