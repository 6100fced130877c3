"""Turns a tuning flight into settings. The command, the window and trials all come through here."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from config.fragment import Setting, pinned_truth, with_settings
from config.settings import Config
from config.vehicles import Vehicle
from estimation.motor_fit import Measured
from estimation.tune_fit import TuneFit, TuneRecords, fit_tune
from host.errors import InputError

_YAW_INERTIA_RANGE = (0.5, 1.08)
"""The inertia about z, as a share of the sum of the other two. No body's is over that sum, nor a quadrotor's much under
half of it. The config allows a tenth more than the sum."""
_DIGITS = 4  # significant digits in a written value; more than any fit is good for


class Tuned(NamedTuple):
    fit: TuneFit | None
    problems: list[str]
    settings: list[Setting]
    """The settings to write. There are none if there is any problem."""


def tune(config: Config, role: str, records: TuneRecords, *, simulated: bool, cut_short: str | None = None) -> Tuned:
    """Fits a tuning flight, and gives its settings.

    `config` is what the vehicle flew with. `cut_short` is why the flight did not complete, if it did not.
    """
    if cut_short:
        return Tuned(None, [cut_short], [])
    vehicle: Vehicle = getattr(config, role)
    fit, problems = fit_tune(vehicle, records)
    if fit is None or problems:
        return Tuned(fit, problems, [])
    settings = _settings(vehicle, role, fit)
    if simulated:
        settings.append(pinned_truth(config, role))
    try:
        with_settings(config, settings)
    except InputError as error:
        cause = " ".join(str(error).split()).rstrip(".")
        return Tuned(fit, [f"no vehicle can be as measured ({cause}). Check {role}.mass, arm and battery_cells"], [])
    return Tuned(fit, [], settings)


def _short(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}") + 0.0


def _shares(parts: Iterable[Measured]) -> str:
    return "± " + ", ".join(f"{100 * part.sigma / part.value:.1f}" for part in parts) + " %"


def _sigmas(parts: Iterable[Measured], unit: str, factor: float = 1000) -> str:
    return "± " + ", ".join(f"{part.sigma * factor:.2g}" for part in parts) + f" {unit}"


def _settings(vehicle: Vehicle, role: str, fit: TuneFit) -> list[Setting]:
    motors = fit.motors
    x, y, z = (part.value for part in motors.inertia)
    # The flight shows only the yaw torque over the inertia. Where the inertia cannot take it all, the torque does.
    possible_z = min(max(z, _YAW_INERTIA_RANGE[0] * (x + y)), _YAW_INERTIA_RANGE[1] * (x + y))
    yaw_torque = vehicle.yaw_torque_per_thrust * possible_z / z
    hover, curve = motors.hover_throttle, motors.thrust_curve
    hovers = f"it hovered on {hover.value:.3f} ± {hover.sigma:.3f} of full throttle at {motors.cell_volts:.2f} V a cell"
    clipped = "" if 0 <= curve.value <= 1 else f"; measured as {curve.value:.2f}"
    own = [
        Setting("max_thrust", _short(motors.max_thrust.value), f"N, {_shares([motors.max_thrust])}; {hovers}"),
        Setting("thrust_curve", round(min(max(curve.value, 0.0), 1.0), 3), f"± {curve.sigma:.3f}{clipped}"),
        Setting("inertia", [_short(x), _short(y), _short(possible_z)], f"kg m², {_shares(motors.inertia)}"),
        Setting(
            "yaw_torque_per_thrust",
            _short(yaw_torque),
            f"m, {'as stated' if possible_z == z else 'changed to keep the inertia possible'}; "
            f"over the inertia about z it is good to {_shares(motors.inertia[2:])}",
        ),
        Setting("motor_lag", round(motors.motor_lag.value, 4), f"s, {_sigmas([motors.motor_lag], 'ms')}"),
        Setting("dead_time", round(max(motors.dead_time.value, 0.0), 4), f"s, {_sigmas([motors.dead_time], 'ms')}"),
        Setting(
            "weight_offset",
            [round(part.value, 5) + 0.0 for part in motors.weight_offset],
            f"m, {_sigmas(motors.weight_offset, 'mm')}",
        ),
    ]
    if fit.body_tilt:
        tilt = [round(part.value, 4) + 0.0 for part in fit.body_tilt]
        own.append(Setting("body_tilt", tilt, f"rad, {_sigmas(fit.body_tilt, 'degrees', math.degrees(1))}"))
    delay = Setting("mocap.delay", round(max(fit.mocap_delay.value, 0.0), 4), f"s, {_sigmas([fit.mocap_delay], 'ms')}")
    return [*(setting._replace(key=f"{role}.{setting.key}") for setting in own), delay]
