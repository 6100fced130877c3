"""The stock PID controller: position, speed, angle and rate in cascade, in degrees and motor counts.

Of a setpoint it takes only the position and the heading. The filters on the derivative terms are left out:
they are off, or their gains are zero, by default.
"""

import math
from collections.abc import Mapping

from estimation.rotations import Vec3, to_euler, yaw_of
from onboard.flight_core import Quadruple, Setpoint
from sim.body import STEP
from sim.firmware.estimator import Estimator
from sim.firmware.lee import OFF

_FULL = 65535  # motor counts at full throttle, which has 16 bits
_MOST_OUTPUT = 32767  # motor counts; the firmware keeps each loop's output in a signed 16-bit number
_THRUST_SCALE = 1000  # motor counts for each unit of the climb loop's output, as in the firmware
_OVERHEAD = 1.1  # the factor by which the firmware lets a position loop exceed its speed limit
_POSITION_STEPS = 5  # the position and speed loops run at 100 Hz
_DEGREES = 180 / math.pi  # in a radian
_TERMS = {"posCtlPid": ("Kp", "Ki", "Kd", "Kff"), "velCtlPid": ("Kp", "Ki", "Kd", "KFF")}
_ANGLE_TERMS = ("_kp", "_ki", "_kd", "_kff")

# Each loop's P, I and D as a Bolt boots with them, and the limit of its integral.
_LOOPS = {
    "posCtlPid.x": (2.0, 0.0, 0.0, 5000.0),
    "posCtlPid.y": (2.0, 0.0, 0.0, 5000.0),
    "posCtlPid.z": (2.0, 0.5, 0.0, 5000.0),
    "velCtlPid.vx": (25.0, 1.0, 0.0, 5000.0),
    "velCtlPid.vy": (25.0, 1.0, 0.0, 5000.0),
    "velCtlPid.vz": (25.0, 15.0, 0.0, 5000.0),
    "pid_attitude.roll": (6.0, 3.0, 0.0, 20.0),
    "pid_attitude.pitch": (6.0, 3.0, 0.0, 20.0),
    "pid_attitude.yaw": (6.0, 1.0, 0.35, 360.0),
    "pid_rate.roll": (250.0, 500.0, 2.5, 33.3),
    "pid_rate.pitch": (250.0, 500.0, 2.5, 33.3),
    "pid_rate.yaw": (120.0, 16.7, 0.0, 166.7),
}


def _gain_names(loop: str) -> list[str]:
    return [loop + term for term in _TERMS.get(loop.partition(".")[0], _ANGLE_TERMS)]


DEFAULT_GAINS = {
    **{
        name: gain
        for loop, (p, i, d, _) in _LOOPS.items()
        for name, gain in zip(_gain_names(loop), (p, i, d, 0.0), strict=True)
    },
    **{f"posCtlPid.{axis}VelMax": 1.0 for axis in "xyz"},
    "posCtlPid.rLimit": 20.0,
    "posCtlPid.pLimit": 20.0,
}
DEFAULT_THRUSTS = {"posCtlPid.thrustBase": 36000, "posCtlPid.thrustMin": 20000}


def within(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


def mix(thrust: float, roll: float, pitch: float, yaw: float) -> Quadruple:
    """The mixer for controllers that speak in motor counts."""
    lift, r, p, y = thrust / _FULL, roll / (2 * _FULL), pitch / (2 * _FULL), yaw / _FULL
    return (lift - r + p + y, lift - r - p - y, lift + r - p + y, lift + r + p - y)


class _Loop:
    """The derivative is of the measurement, so a step of the setpoint gives no kick."""

    def __init__(self, name: str, period: float) -> None:
        self._name, self._period, self._most_integral = name, period, _LOOPS[name][3]
        self._gains = [0.0] * 4
        self.reset(0.0)

    def load(self, params: Mapping[str, float]) -> None:
        self._gains = [params[name] for name in _gain_names(self._name)]

    def reset(self, measured: float) -> None:
        self._integral, self._before = 0.0, measured

    def step(self, wanted: float, measured: float, *, wraps: bool = False) -> float:
        error, change, self._before = wanted - measured, self._before - measured, measured
        if wraps:
            error, change = (error + 180) % 360 - 180, (change + 180) % 360 - 180
        integral = self._integral + error * self._period
        if not -self._most_integral < integral < self._most_integral:
            integral = within(integral, self._most_integral)
        self._integral = integral
        p, i, d, forward = self._gains
        return p * error + i * integral + d * change / self._period + forward * wanted


class Pid:
    def __init__(self, params: Mapping[str, float], *, resets_on_mode_change: bool = True) -> None:
        self._params, self._resets_on_mode_change = params, resets_on_mode_change
        self._loops = [_Loop(name, STEP * (_POSITION_STEPS if index < 6 else 1)) for index, name in enumerate(_LOOPS)]
        self._steps = 0
        self._levelling: bool | None = None
        self._thrust = self._roll = self._pitch = 0.0
        self.load()

    def load(self) -> None:
        for loop in self._loops:
            loop.load(self._params)

    def step(self, state: Estimator, gyro: Vec3, setpoint: Setpoint | None, *, levelling: bool = False) -> Quadruple:
        """Motor commands, before the cap and the idle floor. `levelling`: the supervisor has taken x and y away."""
        self._steps += 1
        if setpoint is None:
            self._levelling = None
            return OFF
        roll, pitch, yaw = to_euler(state.attitude)
        # Its pitch is positive with the nose up.
        roll, pitch, yaw = roll * _DEGREES, -pitch * _DEGREES, yaw * _DEGREES
        if self._levelling is None or (levelling is not self._levelling and self._resets_on_mode_change):
            # Any change of the setpoint's modes clears every integral.
            self._thrust *= self._levelling is not None
            self._levelling, self._roll, self._pitch = levelling, roll, pitch
            for loop, measured in zip(self._loops, (*state.position, 0, 0, 0, roll, pitch, yaw, 0, 0, 0), strict=True):
                loop.reset(measured)
        if self._steps % _POSITION_STEPS == 0:
            self._hold_position(state, setpoint.position)
        if levelling:
            self._roll = self._pitch = 0.0
        if not self._thrust:
            return OFF
        roll_loop, pitch_loop, yaw_loop, roll_rate, pitch_rate, yaw_rate = self._loops[6:]
        turn = yaw_loop.step(yaw if levelling else setpoint.yaw * _DEGREES, yaw, wraps=True)
        r = within(roll_rate.step(roll_loop.step(self._roll, roll), gyro[0] * _DEGREES), _MOST_OUTPUT)
        p = within(pitch_rate.step(pitch_loop.step(self._pitch, pitch), -gyro[1] * _DEGREES), _MOST_OUTPUT)
        return mix(self._thrust, r, p, -within(yaw_rate.step(turn, gyro[2] * _DEGREES), _MOST_OUTPUT))

    def _speed_limits(self) -> Vec3:
        params = self._params
        return (params["posCtlPid.xVelMax"], params["posCtlPid.yVelMax"], max(params["posCtlPid.zVelMax"], 0.5))

    def _hold_position(self, state: Estimator, goal: Vec3) -> None:
        params, yaw = self._params, yaw_of(state.attitude)
        cos, sin = math.cos(yaw), math.sin(yaw)
        wanted, at, speed = (
            (x * cos + y * sin, y * cos - x * sin, z) for x, y, z in (goal, state.position, state.velocity)
        )
        fastest = self._speed_limits()
        forward, left, up = (
            self._loops[3 + axis].step(
                within(self._loops[axis].step(wanted[axis], at[axis]), _OVERHEAD * fastest[axis]), speed[axis]
            )
            for axis in range(3)
        )
        self._pitch = -within(forward, params["posCtlPid.pLimit"])
        self._roll = -within(left, params["posCtlPid.rLimit"])
        thrust = within(up * _THRUST_SCALE, _MOST_OUTPUT) + params["posCtlPid.thrustBase"]
        self._thrust = min(max(thrust, params["posCtlPid.thrustMin"]), _FULL)
