"""The stock log variables that the stand-in has, with the real units and signs."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

from config.vehicles import GRAVITY
from estimation.quaternion_codec import compress_quaternion
from estimation.rotations import ZERO, Vec3, rotate, to_euler
from onboard.flight_core import Quadruple, Setpoint
from sim.firmware.estimator import Estimator
from sim.firmware.health import Health
from sim.firmware.logs import FLOAT, I16, U8, U16, U32, Variables
from sim.firmware.positioning_deck import PositioningDeck
from sim.firmware.supervisor import Supervisor
from sim.firmware.toc import with_spares

_DEGREES = 180 / math.pi  # in a radian; the firmware logs angles in degrees
_TABLE_SIZE = 500  # variables; a Bolt has about 480


class _LoggedState(Protocol):
    """The parts of a vehicle's firmware that its log variables read."""

    estimator: Estimator
    supervisor: Supervisor
    positioning: PositioningDeck
    health: Health
    accelerometer: Vec3
    gyro: Vec3
    setpoint: Setpoint | None
    motors: Quadruple
    battery_volts: float
    pose_ms: int | None


def _group(
    prefix: str, names: Sequence[str], kind: int, read: Callable[[], Sequence[float]], *units: float
) -> Variables:
    def reader(index: int, unit: float) -> Callable[[], float]:
        return lambda: read()[index] * unit

    return {prefix + name: (kind, reader(index, units[index % len(units)])) for index, name in enumerate(names)}


def stock_variables(firmware: _LoggedState) -> Variables:
    state, angles = firmware.estimator, ("roll", "pitch", "yaw")

    def force() -> Vec3:
        return rotate(state.attitude, firmware.accelerometer)

    def target() -> tuple[float, ...]:
        wanted = firmware.setpoint
        return wanted.position + wanted.velocity + wanted.acceleration if wanted else ZERO * 3

    def quaternion() -> int:
        return compress_quaternion(state.attitude) if math.isfinite(sum(state.attitude)) else 0

    modelled: Variables = {
        **_group("stateEstimate.", "xyz", FLOAT, lambda: state.position, 1),
        **_group("stateEstimate.v", "xyz", FLOAT, lambda: state.velocity, 1),
        **_group("stateEstimate.q", "xyzw", FLOAT, lambda: state.attitude, 1),
        **_group("stateEstimate.", angles, FLOAT, lambda: to_euler(state.attitude), _DEGREES, -_DEGREES),
        **_group("stabilizer.", angles, FLOAT, lambda: to_euler(state.attitude), _DEGREES, -_DEGREES),
        **_group("stateEstimateZ.", "xyz", I16, lambda: state.position, 1000),
        **_group("stateEstimateZ.v", "xyz", I16, lambda: state.velocity, 1000),
        **_group("stateEstimateZ.rate", ("Roll", "Pitch", "Yaw"), I16, lambda: firmware.gyro, 1000, -1000),
        "stateEstimateZ.quat": (U32, quaternion),
        **_group("stateEstimateZ.a", "xyz", I16, force, 1000),
        **_group("stateEstimate.a", "xy", FLOAT, force, 1 / GRAVITY),
        "stateEstimate.az": (FLOAT, lambda: force()[2] / GRAVITY - 1),
        **_group("ctrltargetZ.", ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az"), I16, target, 1000),
        **_group("kalman.var", ("X", "Y", "Z", "PX", "PY", "PZ"), FLOAT, lambda: state.variances, 1),
        **_group("acc.", "xyz", FLOAT, lambda: firmware.accelerometer, 1 / GRAVITY),
        **_group("gyro.", "xyz", FLOAT, lambda: firmware.gyro, _DEGREES),
        **_group("motor.m", "1234", U16, lambda: firmware.motors, 65535 + 1e-6),
        "pm.vbat": (FLOAT, lambda: firmware.battery_volts),
        "pm.vbatMV": (U16, lambda: firmware.battery_volts * 1000),
        "locSrvZ.tick": (U16, lambda: firmware.pose_ms or 0),
        "supervisor.info": (U16, lambda: firmware.supervisor.info),
        "sys.canfly": (U8, lambda: firmware.supervisor.can_fly),
        "sys.isFlying": (U8, lambda: firmware.supervisor.flying),
        "sys.isTumbled": (U8, lambda: firmware.supervisor.tumbled),
        **firmware.positioning.variables(),
        **firmware.health.variables(),
    }
    return with_spares(modelled, _TABLE_SIZE, lambda _number: (FLOAT, float))
