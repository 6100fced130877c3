"""The stock firmware's controllers: what each is told of its vehicle, and how each takes a setpoint."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from config.vehicles import GRAVITY, Vehicle
from estimation.records import Setpoint
from estimation.rotations import Vec3, add, from_yaw, rotate, scale
from radio.lee_gains import lee_params
from radio.log_blocks import FULL_THROTTLE

LEE_MASS = "ctrlLee.mass"
# Lee uses J only for the gyroscopic term, so the attitude gains must grow with it too.
LEE_PER_AXIS = {f"ctrlLee.{gain}_{axis}": "xyz".index(axis) for gain in ("KR", "Kw", "KI", "J") for axis in "xyz"}
_THRUST_BASE, _THRUST_MIN = "posCtlPid.thrustBase", "posCtlPid.thrustMin"
_FASTEST_CLIMB = "posCtlPid.zVelMax"
_DRIFTING_CLIMB = 2.5  # m/s; without poses, a descent can look this fast to the vehicle's own estimate
_RATE_GAINS = tuple(f"pid_rate.{axis}_{term}" for term in ("kp", "kd", "ki") for axis in ("roll", "pitch"))
# Of the hover throttle. The firmware's own floor can be as much as a light vehicle's weight.
_LEAST_THRUST = 0.5
_LEAST_GAIN = 0.1  # a loop with less than this is off, and cannot be led
_MOST_LEAD = 0.6  # m
_LONGEST_STEP = 0.05  # s


class Hover(NamedTuple):
    """Of a vehicle with its present load."""

    throttle: float
    stated_ratio: float
    """Of that throttle to the one with no load, by the settings alone."""
    inertia_ratios: Vec3


class Controller(Protocol):
    name: str
    number: int
    """As `stabilizer.controller`."""

    def params(self, hover: Hover) -> dict[str, float]:
        """Those that depend on the vehicle and its load."""

    def softened(self, share: float) -> dict[str, float]:
        """The params that give this share of its rate gains."""

    def for_dead_reckoning(self) -> dict[str, float]:
        """The params that let it come down without poses."""

    def shape(self, now: float, setpoint: Setpoint) -> Setpoint:
        """What to send, so that it flies this one."""


class Lee:
    """Its params are in the stock mixer's units, not ours. Those that the user gave change only by ratio."""

    name, number = "Lee", 5

    def __init__(self, vehicle: Vehicle) -> None:
        given = {name: value for name, value in vehicle.stock.params.items() if name.startswith("ctrlLee.")}
        self._params = lee_params(vehicle) | given
        self._mass_per_throttle = 4 * vehicle.stock.motor_thrust / GRAVITY
        self._given_mass = given.get(LEE_MASS)
        self._shortfall = 1.0
        """The mass that would hover, over the one that it has been told."""

    def params(self, hover: Hover) -> dict[str, float]:
        hovering_mass = hover.throttle * self._mass_per_throttle
        mass = self._given_mass * hover.stated_ratio if self._given_mass else hovering_mass
        self._shortfall = hovering_mass / mass
        scaled = {name: self._params[name] * hover.inertia_ratios[axis] for name, axis in LEE_PER_AXIS.items()}
        return self._params | scaled | {LEE_MASS: mass}

    def softened(self, share: float) -> dict[str, float]:
        return {}

    def for_dead_reckoning(self) -> dict[str, float]:
        return {}

    def shape(self, now: float, setpoint: Setpoint) -> Setpoint:
        """What a given mass lacks, or has too much, is made up in the feed-forward."""
        x, y, z = scale(add(setpoint.acceleration, (0.0, 0.0, GRAVITY)), self._shortfall)
        return setpoint._replace(acceleration=(x, y, z - GRAVITY))


class Pid:
    """It keeps the gains that it has. It reads only a setpoint's position and heading."""

    name, number = "PID", 1

    def __init__(self, params: Mapping[str, float]) -> None:
        self._params = params
        self._climb_integral = self._shaped_at = 0.0

    def params(self, hover: Hover) -> dict[str, float]:
        least = min(self._params[_THRUST_MIN], round(_LEAST_THRUST * hover.throttle * FULL_THROTTLE, -3))
        return {_THRUST_BASE: round(min(hover.throttle, 1.0) * FULL_THROTTLE), _THRUST_MIN: least}

    def softened(self, share: float) -> dict[str, float]:
        # P is what a late motor cannot bear. D damps it, and I holds up an offset weight, so they are cut by less.
        return {name: self._params[name] * (share if name.endswith("kp") else share**0.5) for name in _RATE_GAINS}

    def for_dead_reckoning(self) -> dict[str, float]:
        return {_FASTEST_CLIMB: max(self._params[_FASTEST_CLIMB], _DRIFTING_CLIMB)}

    def shape(self, now: float, setpoint: Setpoint) -> Setpoint:
        """Leads the position by as much as makes its loops ask for the speed and the sideways acceleration."""
        dt, self._shaped_at = now - self._shaped_at, now
        if dt > _LONGEST_STEP:
            dt = self._climb_integral = 0.0
        to_body, gain = from_yaw(-setpoint.yaw), self._params
        velocity, acceleration = rotate(to_body, setpoint.velocity), rotate(to_body, setpoint.acceleration)
        ahead, left = (
            _lead(
                speed + _over(math.degrees(push / GRAVITY), gain[f"velCtlPid.v{axis}Kp"]), gain[f"posCtlPid.{axis}Kp"]
            )
            for axis, speed, push in zip("xy", velocity, acceleration, strict=False)
        )
        # Its height loop integrates the lead too, and would overshoot each climb by what it gathered.
        up = _lead(velocity[2] - gain["posCtlPid.zKi"] * self._climb_integral, gain["posCtlPid.zKp"])
        self._climb_integral += up * dt
        return setpoint._replace(position=add(setpoint.position, rotate(from_yaw(setpoint.yaw), (ahead, left, up))))


def _over(wanted: float, gain: float) -> float:
    return wanted / gain if gain > _LEAST_GAIN else 0.0


def _lead(speed: float, gain: float) -> float:
    return max(-_MOST_LEAD, min(_MOST_LEAD, _over(speed, gain)))


PID_PARAMS = (
    _THRUST_BASE,
    _THRUST_MIN,
    _FASTEST_CLIMB,
    *_RATE_GAINS,
    *(f"posCtlPid.{name}" for name in ("xKp", "yKp", "zKp", "zKi")),
    *(f"velCtlPid.v{axis}Kp" for axis in "xy"),
)


def flies_pid(vehicle: Vehicle, selected: float) -> bool:
    """Otherwise Lee, which is also flown in place of a controller that the station cannot drive.

    `selected` is `stabilizer.controller` as the vehicle has it.
    """
    stock = vehicle.stock
    if stock.controller != "auto":
        return stock.controller == "pid"
    if "stabilizer.controller" in stock.params:
        return stock.params["stabilizer.controller"] == Pid.number
    return selected in (0, Pid.number) and not any(name.startswith("ctrlLee.") for name in stock.params)
