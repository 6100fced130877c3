"""How the firmware's builds for each airframe differ from a Bolt's."""

from typing import NamedTuple

from config.vehicles import Vehicle


class Platform(NamedTuple):
    name: str
    defaults: dict[str, float]
    """Of params."""
    arms_itself: bool = False
    least_thrust: float | None = None
    """Of a motor, N, on a build that allows for the motors' curve and the battery. Under it the motor stops."""
    is_brushed: bool = False
    uses_dshot: bool = False


_BRUSHED = Platform(
    "Crazyflie 2.1", {"powerDist.idleThrust": 0}, arms_itself=True, least_thrust=0.0128, is_brushed=True
)
_BRUSHLESS_DEFAULTS = {
    **{f"pid_rate.{axis}_{term}": gain for axis in ("roll", "pitch") for term, gain in (("kp", 200.0), ("ki", 400.0))},
    **dict.fromkeys(("ctrlLee.mass", "ctrlMel.mass"), 0.0393),
    "posCtlPid.thrustBase": 30000,
}
_BY_PRESET = {
    "crazyflie-2.1": _BRUSHED,
    "crazyflie-2.1+": _BRUSHED,
    "crazyflie-2.1-brushless": Platform(
        "Crazyflie 2.1 Brushless", _BRUSHLESS_DEFAULTS, least_thrust=0.0214, uses_dshot=True
    ),
}


def platform_of(vehicle: Vehicle) -> Platform:
    return _BY_PRESET.get(vehicle.preset, Platform("Bolt", {}))
