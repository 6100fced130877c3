"""The stock Lee controller, and the stock mixer with the constants of a 30 g Crazyflie."""

import math
from collections.abc import Mapping

from config.vehicles import GRAVITY, Vehicle
from estimation.rotations import ZERO, Quat, Vec3, add_scaled, inverse, rotate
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
OLD_MIXER = {
    "quadSysId.pwmToThrustA": 0.091492681,
    "quadSysId.pwmToThrustB": 0.067673604,
    "quadSysId.armLength": MIXER_ARM,
    "quadSysId.thrustToTorque": MIXER_YAW_TORQUE,
}
"""Release 2025.02 takes a command u to give a force of A u² + B u."""


def tuned_params(vehicle: Vehicle) -> dict[str, float]:
    """What the station would set for this airframe. The stand-in does not use it."""
    return lee_params(vehicle)


def attitude_error(to_body: Quat, thrust_axis: Vec3, yaw: float) -> tuple[Vec3, Vec3]:
    """And the wanted thrust axis as a unit vector. All are in the body frame, where the wanted axes are Rᵀ R_d."""
    zx, zy, zz = thrust_axis
    length = math.hypot(zx, zy, zz) or 1.0
    zx, zy, zz = zx / length, zy / length, zz / length
    hx, hy, hz = rotate(to_body, (math.cos(yaw), math.sin(yaw), 0.0))
    yx, yy, yz = zy * hz - zz * hy, zz * hx - zx * hz, zx * hy - zy * hx
    length = math.hypot(yx, yy, yz) or 1.0
    yx, yy, yz = yx / length, yy / length, yz / length
    xy, xz = yz * zx - yx * zz, yx * zy - yy * zx
    return ((zy - yz) / 2, (xz - zx) / 2, (yx - xy) / 2), (zx, zy, zz)


class Lee:
    def __init__(self, params: Mapping[str, float], motor_thrust: float) -> None:
        self._motor_thrust = motor_thrust
        self._position_integral = self._attitude_integral = ZERO
        self.load(params)

    def load(self, params: Mapping[str, float]) -> None:
        self._mass = params["ctrlLee.mass"]
        later = (0.0, self._motor_thrust, MIXER_ARM, MIXER_YAW_TORQUE)
        self._mixer = [params.get(name, constant) for name, constant in zip(OLD_MIXER, later, strict=True)]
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
        zx, zy, zz = rotate(to_body, wanted)
        thrust = self._mass * zz
        if thrust < 0.01:
            self._position_integral = self._attitude_integral = ZERO
        if thrust <= 0:
            zx, zy, zz = rotate(to_body, (0.0, 0.0, 1.0))
        tilt_error, (zx, zy, zz) = attitude_error(to_body, (zx, zy, zz), yaw)
        rx, ry, rz = tilt_error
        ix, iy, iz = self._attitude_integral = add_scaled(self._attitude_integral, tilt_error, STEP)

        (p, q, r), (jx, jy, jz) = gyro, inertia
        tx = -kr[0] * rx - kw[0] * (p - zx * yaw_rate) - kri[0] * ix + (jz - jy) * q * r
        ty = -kr[1] * ry - kw[1] * (q - zy * yaw_rate) - kri[1] * iy + (jx - jz) * r * p
        tz = -kr[2] * rz - kw[2] * (r - zz * yaw_rate) - kri[2] * iz + (jy - jx) * p * q
        square, linear, arm, yaw_torque = self._mixer
        share = 0.25 / (1.0 if square else linear or math.nan)
        lift, turn = thrust * share, tz * share / (yaw_torque or math.nan)
        roll, pitch = tx * share * 2**0.5 / (arm or math.nan), ty * share * 2**0.5 / (arm or math.nan)
        a, b, c, d = (
            lift - roll - pitch - turn,
            lift - roll + pitch + turn,
            lift + roll + pitch - turn,
            lift + roll - pitch + turn,
        )
        if square:
            a, b, c, d = (
                (math.sqrt(abs(linear**2 + 4 * square * max(f, 0.0))) - linear) / (2 * square) for f in (a, b, c, d)
            )
        return (a, b, c, d)
