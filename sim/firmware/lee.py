"""The stock Lee controller, and the stock mixer with the constants of a 30 g Crazyflie."""

import math
from collections.abc import Mapping

from config.vehicles import GRAVITY, Vehicle
from estimation.rotations import ZERO, Vec3, add_scaled, inverse, rotate
from onboard.flight_core import Quadruple, Setpoint
from radio.lee_gains import MIXER_ARM, MIXER_YAW_TORQUE, lee_params
from sim.body import STEP
from sim.firmware.estimator import Estimator

OFF = (0.0, 0.0, 0.0, 0.0)
DEFAULT_GAINS = {"ctrlLee.mass": 0.029} | {
    f"ctrlLee.{name}{axis}": value
    for name, values in {
        "J_": (16.571710e-6, 16.655602e-6, 29.261652e-6),
        "KR_": (0.007, 0.007, 0.008),
        "Kw_": (0.00115, 0.00115, 0.002),
        "KI_": (0.03, 0.03, 0.03),
        "Kpos_P": (7.0, 7.0, 7.0),
        "Kpos_D": (4.0, 4.0, 4.0),
        "Kpos_I": (0.0, 0.0, 0.0),
    }.items()
    for axis, value in zip("xyz", values, strict=True)
}
"""As the firmware boots, whatever the airframe: they suit a 30 g vehicle."""


def tuned_params(vehicle: Vehicle) -> dict[str, float]:
    """What the station would set for this airframe. The stand-in does not use it."""
    return lee_params(vehicle)


class Lee:
    def __init__(self, params: Mapping[str, float], motor_thrust: float) -> None:
        self._motor_thrust = motor_thrust
        self._position_integral = self._attitude_integral = ZERO
        self.load(params)

    def load(self, params: Mapping[str, float]) -> None:
        self._mass = params["ctrlLee.mass"]
        self._gains = [
            [params[f"ctrlLee.{name}{axis}"] for axis in "xyz"]
            for name in ("Kpos_P", "Kpos_D", "Kpos_I", "KR_", "Kw_", "KI_", "J_")
        ]

    def step(self, state: Estimator, gyro: Vec3, setpoint: Setpoint | None) -> Quadruple:
        """Motor commands, before the cap and the idle floor."""
        if setpoint is None:
            self._position_integral = self._attitude_integral = ZERO
            return OFF
        kp, kd, ki, kr, kw, kri, inertia = self._gains
        (px, py, pz), (vx, vy, vz), (ax, ay, az), yaw, yaw_rate = setpoint
        at, speed = state.position, state.velocity
        error = ex, ey, ez = (px - at[0], py - at[1], pz - at[2])
        ix, iy, iz = self._position_integral = add_scaled(self._position_integral, error, STEP)
        to_body = inverse(state.attitude)
        wanted = (
            ax + kp[0] * ex + kd[0] * (vx - speed[0]) + ki[0] * ix,
            ay + kp[1] * ey + kd[1] * (vy - speed[1]) + ki[1] * iy,
            az + kp[2] * ez + kd[2] * (vz - speed[2]) + ki[2] * iz + GRAVITY,
        )
        # The desired axes are built in the body frame, where they are the columns of Rᵀ R_d.
        zx, zy, zz = rotate(to_body, wanted)
        thrust = self._mass * zz
        if thrust < 0.01:
            self._position_integral = self._attitude_integral = ZERO
        if thrust <= 0:
            zx, zy, zz = rotate(to_body, (0.0, 0.0, 1.0))
        length = math.hypot(zx, zy, zz) or 1.0
        zx, zy, zz = zx / length, zy / length, zz / length
        hx, hy, hz = rotate(to_body, (math.cos(yaw), math.sin(yaw), 0.0))
        yx, yy, yz = zy * hz - zz * hy, zz * hx - zx * hz, zx * hy - zy * hx
        length = math.hypot(yx, yy, yz) or 1.0
        yx, yy, yz = yx / length, yy / length, yz / length
        xy, xz = yz * zx - yx * zz, yx * zy - yy * zx
        tilt_error = rx, ry, rz = ((zy - yz) / 2, (xz - zx) / 2, (yx - xy) / 2)
        ix, iy, iz = self._attitude_integral = add_scaled(self._attitude_integral, tilt_error, STEP)

        (p, q, r), (jx, jy, jz) = gyro, inertia
        tx = -kr[0] * rx - kw[0] * (p - zx * yaw_rate) - kri[0] * ix + (jz - jy) * q * r
        ty = -kr[1] * ry - kw[1] * (q - zy * yaw_rate) - kri[1] * iy + (jx - jz) * r * p
        tz = -kr[2] * rz - kw[2] * (r - zz * yaw_rate) - kri[2] * iz + (jy - jx) * p * q
        share = 0.25 / self._motor_thrust
        lift, turn = thrust * share, tz * share / MIXER_YAW_TORQUE
        roll, pitch = tx * share * 2**0.5 / MIXER_ARM, ty * share * 2**0.5 / MIXER_ARM
        return (
            lift - roll - pitch - turn,
            lift - roll + pitch + turn,
            lift + roll + pitch - turn,
            lift + roll - pitch + turn,
        )
