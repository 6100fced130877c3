"""Lays the config out as the array of floats that the core reads as its `dock_settings_t`."""

from collections.abc import Sequence
from typing import TypeVar

from config.mission import MAX_MAP_GAPS, MAX_MAP_RADII
from config.settings import Config
from config.vehicles import Vehicle
from estimation.filter_settings import FilterSettings
from estimation.records import FlightPlan

Item = TypeVar("Item")
_UP_TO_THE_TRIM = 89
"""How many values `dock_settings_t` has before `measured`."""
ALL_SETTINGS = 93
"""How many values it has in all."""


def _padded(items: Sequence[Item], length: int) -> list[Item]:
    return [*items, *[items[-1]] * (length - len(items))]


def app_settings(config: Config, vehicle: Vehicle, plan: FlightPlan, idle_throttle: float) -> list[float]:
    is_upper = vehicle is config.passive
    downwash = config.wake_map
    in_wake = downwash.enabled and not is_upper
    trim = (config.camera.delay, config.camera.scale - 1, vehicle.thrust_curve)
    return [
        vehicle.mass,
        *vehicle.inertia,
        vehicle.arm,
        vehicle.max_thrust,
        vehicle.thrust_share(idle_throttle),
        vehicle.motor_lag,
        vehicle.yaw_torque_per_thrust,
        vehicle.control.position_bandwidth,
        vehicle.control.attitude_bandwidth,
        vehicle.control.disturbance_bandwidth,
        config.safety.outage,
        *plan.escape_xy,
        plan.start[2],
        float(is_upper),
        config.docked_spacing,
        *_padded(downwash.radii, MAX_MAP_RADII),
        *_padded(downwash.gaps, MAX_MAP_GAPS),
        *(
            force if in_wake else 0.0
            for row in _padded(downwash.force, MAX_MAP_GAPS)
            for force in _padded(row, MAX_MAP_RADII)
        ),
        *FilterSettings.from_config(config).as_floats(),
        *(trim if any(trim) else ()),
    ]


def with_measurements(settings: list[float], vehicle: Vehicle) -> list[float]:
    """The settings with what tuning measures added. The first release's app does not take those."""
    return [*settings, *[0.0] * (_UP_TO_THE_TRIM - len(settings)), vehicle.dead_time, *vehicle.weight_offset]
