"""The stock firmware's controllers: what each is told of its vehicle, and how each takes a setpoint."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from config.vehicles import GRAVITY, Vehicle
from estimation.records import Setpoint
from estimation.rotations import Vec3, add, from_yaw, rotate, scale
from radio import mellinger_gains
from radio.lee_gains import MIXER_PARAMS, Mixer, lee_params
from radio.log_blocks import FULL_THROTTLE

LEE_MASS = "ctrlLee.mass"
# Lee uses J only for the gyroscopic term, so the attitude gains must grow with it too.
LEE_PER_AXIS = {f"ctrlLee.{gain}_{axis}": "xyz".index(axis) for gain in ("KR", "Kw", "KI", "J") for axis in "xyz"}
_LEE_GROUPS = ("ctrlLee.", "quadSysId.")
_LEAST_SQUARE = 0.001  # N, the least square term of the thrust curve; it cannot be zero, as the mixer divides by it
_THRUST_BASE = "posCtlPid.thrustBase"  # PID's hover command
_THRUST_MIN = "posCtlPid.thrustMin"  # its least command
_FASTEST_CLIMB = "posCtlPid.zVelMax"
_DRIFTING_CLIMB = 2.5  # m/s; without poses, a descent can look this fast to the vehicle's own estimate
_RATE_GAINS = tuple(f"pid_rate.{axis}_{term}" for term in ("kp", "kd", "ki") for axis in ("roll", "pitch"))
_LEAST_THRUST = 0.5  # of the hover throttle; the firmware's own floor can be as much as a light vehicle's weight
_LEAST_GAIN = 0.1  # a loop with less than this is off, and cannot be led
_MOST_LEAD = 0.6  # m by which PID's setpoint may be put ahead of the wanted position; assumed
_LONGEST_STEP = 0.05  # s between setpoints; a longer gap is taken for a stop, which clears PID's integral


class Hover(NamedTuple):
    """What it takes to hover a vehicle with its present load."""

    throttle: float
    stated_ratio: float
    """That throttle divided by the one with no load, by the settings alone."""
    inertia_ratios: Vec3


class Controller(Protocol):
    name: str
    number: int
    """Its value of `stabilizer.controller`."""

    def params(self, hover: Hover) -> dict[str, float]:
        """The params that depend on the vehicle and its load."""

    def softened(self, share: float) -> dict[str, float]:
        """The params that give this share of its rate gains."""

    def for_dead_reckoning(self) -> dict[str, float]:
        """The params that let it come down without poses."""

    def shape(self, now: float, setpoint: Setpoint) -> Setpoint:
        """The setpoint to send, so that the vehicle flies the one that is given."""


class _FeedForward:
    """A controller that takes a setpoint's acceleration, and has no rate gains or climb limit to change."""

    _shortfall = 1.0
    """The mass that would hover, over the one that it has been told."""

    def softened(self, share: float) -> dict[str, float]:
        return {}

    def for_dead_reckoning(self) -> dict[str, float]:
        return {}

    def shape(self, now: float, setpoint: Setpoint) -> Setpoint:
        """Makes up in the feed-forward for a mass param that the lab has set too low or too high."""
        x, y, z = scale(add(setpoint.acceleration, (0.0, 0.0, GRAVITY)), self._shortfall)
        return setpoint._replace(acceleration=(x, y, z - GRAVITY))


class Lee(_FeedForward):
    """The stock Lee controller, whose params are in the stock mixer's units.

    Params that the user gave are kept, and only scaled with the load.
    """

    name, number = "Lee", 5

    def __init__(self, vehicle: Vehicle, mixer: Mixer | None = None) -> None:
        given = {name: value for name, value in vehicle.stock.params.items() if name.startswith(_LEE_GROUPS)}
        self._mixer, straightened = mixer or Mixer(vehicle.stock.motor_thrust), {}
        if self._mixer.square and not given:
            # Its curve is a small motor's, and would change the gains with the throttle that is found to hover.
            self._mixer = self._mixer._replace(linear=vehicle.stock.motor_thrust, square=_LEAST_SQUARE)
            straightened = dict(zip(MIXER_PARAMS[:2], self._mixer, strict=False))
        self._params = straightened | lee_params(vehicle, self._mixer) | given
        self._given_mass = given.get(LEE_MASS)

    def params(self, hover: Hover) -> dict[str, float]:
        hovering_mass = self._mixer.hovering_mass(hover.throttle)
        mass = self._given_mass * hover.stated_ratio if self._given_mass else hovering_mass
        self._shortfall = hovering_mass / mass
        scaled = {name: self._params[name] * hover.inertia_ratios[axis] for name, axis in LEE_PER_AXIS.items()}
        return self._params | scaled | {LEE_MASS: mass}


class Mellinger(_FeedForward):
    """The stock Mellinger controller.

    If a lab has changed any position gain or any attitude gain, that whole set is kept. On a vehicle as light as a
    Crazyflie, the factory's gains are kept too.
    """

    name, number = "Mellinger", 2

    def __init__(self, vehicle: Vehicle, params: Mapping[str, float]) -> None:
        def is_the_labs(factory: Mapping[str, float]) -> bool:
            changed = (not math.isclose(params[name], gain, rel_tol=1e-6) for name, gain in factory.items())
            return any(changed) or not factory.keys().isdisjoint(vehicle.stock.params)

        own_position_gains = is_the_labs(mellinger_gains.FACTORY_POSITION_GAINS)
        self._position_gains: dict[str, float] = {}
        self._attitude_gains: dict[str, float] = {}
        if vehicle.mass > mellinger_gains.HEAVIEST_ON_FACTORY_GAINS:
            if not own_position_gains:
                self._position_gains = mellinger_gains.position_gains(vehicle)
            if not is_the_labs(mellinger_gains.FACTORY_ATTITUDE_GAINS):
                self._attitude_gains = mellinger_gains.attitude_gains(vehicle)
        self._is_scaled = is_the_labs({mellinger_gains.MASS_THRUST: mellinger_gains.FACTORY_MASS_THRUST})
        own_mass = self._is_scaled or mellinger_gains.MASS in vehicle.stock.params
        # Its position gains lean it by their force over this weight, so they belong with the mass that they had.
        keeps_mass = own_mass or own_position_gains
        self._mass = params[mellinger_gains.MASS] if keeps_mass and params[mellinger_gains.MASS] > 0 else vehicle.mass
        self._position_gains = {name: gain * self._mass / vehicle.mass for name, gain in self._position_gains.items()}
        self._mass_thrust = params[mellinger_gains.MASS_THRUST]

    def params(self, hover: Hover) -> dict[str, float]:
        mass = self._mass * hover.stated_ratio
        hovering = hover.throttle * FULL_THROTTLE / (mass * GRAVITY)
        mass_thrust = self._mass_thrust if self._is_scaled and self._mass_thrust > 0 else hovering
        self._shortfall = hovering / mass_thrust
        ratios = dict.fromkeys(self._attitude_gains, hover.inertia_ratios[0])
        ratios |= {name: hover.inertia_ratios[2] for name in ratios if name.endswith("_z")}
        gains = self._position_gains | {name: gain * ratios[name] for name, gain in self._attitude_gains.items()}
        return {mellinger_gains.MASS: mass, mellinger_gains.MASS_THRUST: mass_thrust} | gains


class Pid:
    """The stock PID controller, on the gains that it has. It reads only a setpoint's position and heading."""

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
NEEDED_PARAMS = {
    Pid.number: PID_PARAMS,
    Mellinger.number: (
        mellinger_gains.MASS,
        mellinger_gains.MASS_THRUST,
        *mellinger_gains.FACTORY_POSITION_GAINS,
        *mellinger_gains.FACTORY_ATTITUDE_GAINS,
    ),
    Lee.number: (LEE_MASS, *LEE_PER_AXIS, *(f"ctrlLee.Kpos_{term}{axis}" for term in "PDI" for axis in "xyz")),
}


def chosen_controller(vehicle: Vehicle, selected: float) -> int:
    """The number of the controller to fly on. `selected` is `stabilizer.controller` as the vehicle has it.

    Lee is flown in place of a controller that the station cannot drive.
    """
    stock = vehicle.stock
    if stock.controller != "auto":
        return {"pid": Pid.number, "mellinger": Mellinger.number, "lee": Lee.number}[stock.controller]
    has_lee_gains = any(name.startswith("ctrlLee.") for name in stock.params)
    number = round(stock.params.get("stabilizer.controller", Lee.number if has_lee_gains else selected)) or Pid.number
    return number if number in NEEDED_PARAMS else Lee.number


def make_controller(vehicle: Vehicle, selected: float, params: Mapping[str, float]) -> Controller:
    number = chosen_controller(vehicle, selected)
    if number == Lee.number:
        return Lee(vehicle, Mixer.of(vehicle, params))
    return Pid(params) if number == Pid.number else Mellinger(vehicle, params)
