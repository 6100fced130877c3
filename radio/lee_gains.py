"""The stock Lee controller's params for a vehicle, from its settings."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from config.vehicles import GRAVITY, Vehicle

MIXER_ARM = 0.046  # m; the firmware's ARM_LENGTH, which the stock mixer takes every airframe to have
MIXER_YAW_TORQUE = 0.005964552  # m; its THRUST2TORQUE, likewise
MIXER_PARAMS = tuple(f"quadSysId.{name}" for name in ("pwmToThrustB", "pwmToThrustA", "armLength", "thrustToTorque"))
"""Release 2025.02 has the mixer's constants in these."""
_SENSING_DELAY = 0.005  # s: the gyro's filters and one control period
_HEIGHT_GAINS = (9.0, 4.5)  # stiffness in 1/s² and damping in 1/s: 3 rad/s, at a damping ratio of 0.75; assumed
_YAW_GAINS = (16.0, 6.0, 1.0)  # the same at 4 rad/s, and the integral's rate in 1/s; assumed


class Mixer(NamedTuple):
    """What the firmware believes of the airframe. A command u gives a force of `linear` u + `square` u², N."""

    linear: float
    square: float = 0.0
    arm: float = MIXER_ARM
    yaw_torque: float = MIXER_YAW_TORQUE

    @classmethod
    def of(cls, vehicle: Vehicle, params: Mapping[str, float]) -> Self:
        if all(params.get(name, 0) > 0 for name in MIXER_PARAMS[1:]):
            return cls(*(params.get(name, 0.0) for name in MIXER_PARAMS))
        return cls(vehicle.stock.motor_thrust)

    def hovering_mass(self, throttle: float) -> float:
        return 4 * throttle * (self.linear + self.square * throttle) / GRAVITY


class Gains(NamedTuple):
    """Gains for a unit mass or inertia: stiffness in 1/s², damping in 1/s, and the rate of an integral in 1/s."""

    tilt: tuple[float, float, float]
    yaw: tuple[float, float, float]
    sideways: tuple[float, float]
    height: tuple[float, float]


def physical_gains(vehicle: Vehicle, *, has_lead: bool = False) -> Gains:
    """Gains that suit the vehicle's motors. The factors were chosen in simulated flights.

    A controller that `has_lead` feeds back the angular acceleration, and can be damped harder.
    """
    delay = vehicle.dead_time + _SENSING_DELAY
    # The motors' lag sets how quickly it can turn, 1/s, and all else follows.
    quickness = min(0.45 / (vehicle.motor_lag + delay), 8.0)
    damping = min(0.34 / delay, 5 * quickness) if has_lead else min(0.28 / delay, 3.8 * quickness)
    # An integral takes from what little damping slow motors leave; the station's own trim stands in for it.
    learning = min(max(quickness - 6.5, 0.2), 1.5)
    sideways = (0.5 * quickness, min(0.85 * quickness, 5.0) if has_lead else min(0.58 * quickness, 4.0))
    return Gains((damping * quickness, damping, learning), _YAW_GAINS, sideways, _HEIGHT_GAINS)


def lee_params(vehicle: Vehicle, mixer: Mixer | None = None) -> dict[str, float]:
    """Physical gains, scaled to undo the mixer's constants and the thrust curve."""
    mixer, gains = mixer or Mixer(vehicle.stock.motor_thrust), physical_gains(vehicle)
    hover = vehicle.command_for(vehicle.hover_share)
    # The mixer's curve is not the motors', so the mass that hovers is not the one that scales the gains.
    params = {"ctrlLee.mass": mixer.hovering_mass(hover)}
    force = (mixer.linear + 2 * mixer.square * hover) / vehicle.thrust_slope
    tilt = (force * mixer.arm / vehicle.arm, *gains.tilt)
    yaw = (force * mixer.yaw_torque / vehicle.yaw_torque_per_thrust, *gains.yaw)
    for axis, inertia, (torque, kr, kw, learning) in zip("xyz", vehicle.inertia, (tilt, tilt, yaw), strict=True):
        per_inertia = {"J_": 1.0, "KR_": kr, "Kw_": kw, "KI_": kr * learning}
        params |= {f"ctrlLee.{name}{axis}": inertia * torque * gain for name, gain in per_inertia.items()}
        spring, damper = gains.height if axis == "z" else gains.sideways
        params |= {f"ctrlLee.Kpos_P{axis}": spring, f"ctrlLee.Kpos_D{axis}": damper, f"ctrlLee.Kpos_I{axis}": 0.0}
    return params
