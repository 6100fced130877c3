"""The stock Mellinger controller's gains: the factory's, and those for a vehicle that they do not suit."""

import math

from config.vehicles import Vehicle
from radio.lee_gains import physical_gains
from radio.log_blocks import FULL_THROTTLE

MASS = "ctrlMel.mass"  # the param for the mass, kg
MASS_THRUST = "ctrlMel.massThrust"  # the param for the motor counts that give a newton
FACTORY_MASS_THRUST = 132000.0  # as in the firmware's controller_mellinger.c, like the gains below
FACTORY_POSITION_GAINS = {
    f"ctrlMel.{name}": gain
    for name, gain in {"kp_xy": 0.4, "kd_xy": 0.2, "ki_xy": 0.05, "kp_z": 1.25, "kd_z": 0.4, "ki_z": 0.05}.items()
}
"""These give forces, so they do not grow with the mass by themselves."""
FACTORY_ATTITUDE_GAINS = {
    f"ctrlMel.{name}": gain
    for name, gain in {
        "kR_xy": 70000.0,
        "kw_xy": 20000.0,
        "ki_m_xy": 0.0,
        "kd_omega_rp": 200.0,
        "kR_z": 60000.0,
        "kw_z": 12000.0,
        "ki_m_z": 500.0,
    }.items()
}
"""These give motor counts."""
HEAVIEST_ON_FACTORY_GAINS = 0.06  # kg; they are made for a Crazyflie, with whatever it can carry
_LEAD_SHARE = 0.25  # of the motors' lag; more would bring too much of the gyro's noise
_LEAST_LEAD = 0.01  # s, as in the factory's gains


def position_gains(vehicle: Vehicle) -> dict[str, float]:
    gains = physical_gains(vehicle, has_lead=True)
    values = (*gains.sideways, 0.0, *gains.height, 0.0)
    return {name: vehicle.mass * value for name, value in zip(FACTORY_POSITION_GAINS, values, strict=True)}


def attitude_gains(vehicle: Vehicle) -> dict[str, float]:
    gains, force_per_count = physical_gains(vehicle, has_lead=True), vehicle.thrust_slope / FULL_THROTTLE
    # A roll or pitch command moves each motor by half of itself, and a yaw command by all of it.
    tilt = sum(vehicle.inertia[:2]) / 2 / (2 * force_per_count * vehicle.arm / math.sqrt(2))
    yaw = vehicle.inertia[2] / (4 * force_per_count * vehicle.yaw_torque_per_thrust)
    # Its attitude error is twice the angle.
    (stiffness, damping, learning), (yaw_stiffness, yaw_damping, _) = gains.tilt, gains.yaw
    lead = max(_LEAD_SHARE * vehicle.motor_lag, _LEAST_LEAD)
    values = (
        *(tilt * gain for gain in (stiffness / 2, damping, stiffness * learning / 2, damping * lead)),
        *(yaw * gain for gain in (yaw_stiffness / 2, yaw_damping, yaw_stiffness / 2)),
    )
    return dict(zip(FACTORY_ATTITUDE_GAINS, values, strict=True))
