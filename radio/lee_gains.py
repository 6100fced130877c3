"""The stock Lee controller's params for a vehicle, from its settings."""

from config.vehicles import GRAVITY, Vehicle

MIXER_ARM, MIXER_YAW_TORQUE = 0.046, 0.005964552
"""What the stock mixer takes every airframe to have, m."""
_SENSING_DELAY = 0.005  # s: the gyro's filters and one control period
_HEIGHT_GAINS = (9.0, 4.5)  # 1/s², 1/s
_YAW_STIFFNESS, _YAW_DAMPING = 16.0, 6.0  # 1/s², 1/s


def lee_params(vehicle: Vehicle) -> dict[str, float]:
    """Physical gains, scaled to undo the mixer's constants and the thrust curve."""
    hover = vehicle.command_for(vehicle.hover_share)
    slope = vehicle.max_thrust * (1 + vehicle.thrust_curve * (2 * hover - 1))
    # Lee takes thrust to go with the command, so the mass that hovers is not the one that scales its gains.
    params = {"ctrlLee.mass": 4 * vehicle.stock.motor_thrust * hover / GRAVITY}
    force = vehicle.stock.motor_thrust / slope
    delay = vehicle.dead_time + _SENSING_DELAY
    # Lee has nothing to lead a lagging motor with, so the lag sets how quickly it can turn, 1/s, and all else follows.
    quickness = min(0.45 / (vehicle.motor_lag + delay), 8.0)
    damping = min(0.28 / delay, 3.8 * quickness)
    # An integral takes from what little damping slow motors leave; the station's own trim stands in for it.
    learning = max(quickness - 6.5, 0.2)
    tilt = (force * MIXER_ARM / vehicle.arm, damping * quickness, damping, learning)
    yaw = (force * MIXER_YAW_TORQUE / vehicle.yaw_torque_per_thrust, _YAW_STIFFNESS, _YAW_DAMPING, 1.0)
    for axis, inertia, (torque, kr, kw, learning) in zip("xyz", vehicle.inertia, (tilt, tilt, yaw), strict=True):
        gains = {"J_": 1.0, "KR_": kr, "Kw_": kw, "KI_": kr * learning}
        params |= {f"ctrlLee.{name}{axis}": inertia * torque * gain for name, gain in gains.items()}
        spring, damper = _HEIGHT_GAINS if axis == "z" else (0.5 * quickness, min(0.58 * quickness, 4.0))
        params |= {f"ctrlLee.Kpos_P{axis}": spring, f"ctrlLee.Kpos_D{axis}": damper, f"ctrlLee.Kpos_I{axis}": 0.0}
    return params
