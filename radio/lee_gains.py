"""The stock Lee controller's params for a vehicle, from its settings."""

from config.vehicles import GRAVITY, Vehicle

MIXER_ARM, MIXER_YAW_TORQUE = 0.046, 0.005964552
"""What the stock mixer takes every airframe to have, m."""
_SENSING_DELAY = 0.005  # s: the gyro's filters and one control period
_YAW_STIFFNESS, _YAW_DAMPING = 16.0, 6.0  # 1/s², 1/s


def lee_params(vehicle: Vehicle) -> dict[str, float]:
    """Physical gains, scaled to undo the mixer's constants and the thrust curve."""
    hover = vehicle.command_for(vehicle.hover_share)
    slope = vehicle.max_thrust * (1 + vehicle.thrust_curve * (2 * hover - 1))
    # Lee takes thrust to go with the command, so the mass that hovers is not the one that scales its gains.
    params = {"ctrlLee.mass": 4 * vehicle.stock.motor_thrust * hover / GRAVITY}
    force = vehicle.stock.motor_thrust / slope
    delay = vehicle.dead_time + _SENSING_DELAY
    damping = min(0.33 / delay, 30.0)
    stiffness = damping * min(0.4 / (vehicle.motor_lag + delay), 8.0)
    tilt = (force * MIXER_ARM / vehicle.arm, stiffness, damping)
    yaw = (force * MIXER_YAW_TORQUE / vehicle.yaw_torque_per_thrust, _YAW_STIFFNESS, _YAW_DAMPING)
    for axis, inertia, (torque, kr, kw) in zip("xyz", vehicle.inertia, (tilt, tilt, yaw), strict=True):
        gains = {"J_": 1.0, "KR_": kr, "Kw_": kw, "KI_": kr}
        params |= {f"ctrlLee.{name}{axis}": inertia * torque * gain for name, gain in gains.items()}
        params |= {f"ctrlLee.Kpos_P{axis}": 7.0, f"ctrlLee.Kpos_D{axis}": 4.0, f"ctrlLee.Kpos_I{axis}": 0.0}
    return params
