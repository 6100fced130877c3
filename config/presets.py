"""Vehicles that a lab may have, as defaults. Each number has its origin."""

from typing import Any, Literal, NamedTuple

Preset = Literal["paper", "bolt-250", "crazyflie-2.1", "crazyflie-2.1+", "crazyflie-2.1-brushless"]
CHEAPEST_PAIR = "a `bolt-250` under a `crazyflie-2.1+`"
_PAPER = "the docking paper"
_LAB = "the same lab's other vehicles"
_ASSUMED = "assumed"
_SCALED = "assumed: between the paper's two vehicles"
_BITCRAZE = "Bitcraze's published figures"
_FIRMWARE = "crazyflie-firmware 2026.08"
_CRAZYFLOW = "crazyflow 0.4's parameter files"


class Figure(NamedTuple):
    value: Any
    origin: str


def _crazyflie(mass: float, lag: float, yaw_torque: float, propeller: float) -> dict[str, Figure]:
    return {
        "mass": Figure(mass, f"{_BITCRAZE}, with a marker deck"),
        "inertia": Figure((16.8e-6, 16.8e-6, 29.8e-6), _CRAZYFLOW),
        "arm": Figure(0.046, _FIRMWARE),
        "propeller": Figure(propeller, _BITCRAZE),
        **_thrust(0.12),
        "motor_lag": Figure(lag, _CRAZYFLOW),
        "yaw_torque_per_thrust": Figure(yaw_torque, _FIRMWARE),
        "battery_cells": Figure(1, _BITCRAZE),
        "battery_capacity": Figure(0.25, _BITCRAZE),
        "battery_low": Figure(3.2, _FIRMWARE),
        "mounts.marker": Figure((0.0, 0.0, -0.01), _ASSUMED),
        "mounts.legs": Figure(-0.03, _ASSUMED),
        "mounts.camera": Figure((0.0, 0.0, 0.01), _ASSUMED),
        "mounts.platform": Figure(0.03, _ASSUMED),
    }


def _thrust(most: float) -> dict[str, Figure]:
    """These builds allow for the motors' curve and the battery, and give this much at full throttle."""
    return dict.fromkeys(("max_thrust", "stock.motor_thrust"), Figure(most, _FIRMWARE))


_OF_THE_PAPER = {
    "active": {
        "mass": Figure(0.825, _PAPER),
        "inertia": Figure((5.5e-3, 5.5e-3, 9.9e-3), _LAB),
        "arm": Figure(0.165, _PAPER),
        "propeller": Figure(0.203, _PAPER),
        "max_thrust": Figure(6.0, _ASSUMED),
        "motor_lag": Figure(0.06, _LAB),
        "yaw_torque_per_thrust": Figure(0.014, _LAB),
        "battery_cells": Figure(3, _PAPER),
        "battery_capacity": Figure(2.2, _PAPER),
    },
    "passive": {
        "mass": Figure(0.160, _PAPER),
        "inertia": Figure((1.05e-4, 1.05e-4, 1.8e-4), _LAB),
        "arm": Figure(0.058, _PAPER),
        "propeller": Figure(0.076, _PAPER),
        "max_thrust": Figure(1.2, _ASSUMED),
        "motor_lag": Figure(0.03, _ASSUMED),
        "yaw_torque_per_thrust": Figure(0.008, _LAB),
        "battery_cells": Figure(2, _PAPER),
        "battery_capacity": Figure(0.8, _PAPER),
    },
}
_OTHERS = {
    "bolt-250": {
        "mass": Figure(0.25, f"{_ASSUMED}: a Bolt on a 4-inch frame, with its battery and platform"),
        "inertia": Figure((4.5e-4, 4.5e-4, 8.0e-4), _SCALED),
        "arm": Figure(0.09, f"{_ASSUMED}: 180 mm between opposite motors"),
        "propeller": Figure(0.102, f"{_ASSUMED}: 4 inches"),
        "max_thrust": Figure(1.85, _SCALED),
        "motor_lag": Figure(0.04, _SCALED),
        "yaw_torque_per_thrust": Figure(0.01, _SCALED),
        "battery_cells": Figure(2, _ASSUMED),
        "battery_capacity": Figure(1.1, _ASSUMED),
    },
    "crazyflie-2.1": _crazyflie(0.033, 0.087, 0.00735, 0.045),
    "crazyflie-2.1+": _crazyflie(0.032, 0.058, 0.00699, 0.047),
    "crazyflie-2.1-brushless": {
        **_crazyflie(0.043, 0.052, 0.00569, 0.055),
        "inertia": Figure((25e-6, 28e-6, 49e-6), _CRAZYFLOW),
        "arm": Figure(0.05, _FIRMWARE),
        **_thrust(0.2),
        "battery_capacity": Figure(0.35, _BITCRAZE),
    },
}
_MOUNTS_OF_THE_OTHER = {"active": ("mounts.marker", "mounts.legs"), "passive": ("mounts.camera", "mounts.platform")}


def figures(preset: str, role: str) -> dict[str, Figure]:
    """By their keys under that vehicle. A name that is not known gives the paper's."""
    every = _OTHERS.get(preset, _OF_THE_PAPER[role])
    return {key: figure for key, figure in every.items() if key not in _MOUNTS_OF_THE_OTHER[role]}


def over_preset(given: dict[str, Any], role: str) -> dict[str, Any]:
    """A vehicle's settings, with its preset's under them."""
    merged = {"body": role} | given
    for key, (value, _) in figures(str(given.get("preset")), role).items():
        section, _, name = key.rpartition(".")
        if not section:
            merged.setdefault(name, value)
        elif isinstance(merged.setdefault(section, {}), dict):
            merged[section] = {name: value} | merged[section]
    return merged
