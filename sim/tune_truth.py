"""Holds what `cfdock tune` and `cfdock calibrate seat` measured against the truth."""

import math
from typing import NamedTuple

import numpy as np

from config.settings import Config
from config.vehicles import Vehicle
from estimation.motor_fit import Measured
from estimation.rotations import Vec3, add, inverse, rotate, sub
from estimation.tune_fit import TuneFit
from sim.airframe import Airframe
from sim.body import STEP
from sim.world import World

_NEVER_ZERO = ("motor_lag", "max_thrust", "inertia")


class Comparison(NamedTuple):
    measured: float
    sigma: float
    truth: float

    def figures(self, name: str) -> dict[str, float]:
        """With the measured over the true, where zero is no possible value."""
        return self._asdict() | ({"ratio": self.measured / self.truth} if name.startswith(_NEVER_ZERO) else {})


def _felt_offset(airframe: Airframe) -> tuple[float, float]:
    """The weight's offset as equal motors would feel it: from the commands that hold this vehicle level."""
    signs = np.array([[1, 1, 1, 1], [-1, -1, 1, 1], [-1, 1, 1, -1], [-1, 1, -1, 1]])
    lever, (x, y, _) = airframe.vehicle.arm / math.sqrt(2), airframe.weight_offset
    thrust, roll, pitch, _ = signs @ (np.linalg.solve(signs, [1, y / lever, -x / lever, 0]) / airframe.strengths)
    return float(-lever * pitch / thrust), float(lever * roll / thrust)


def compare(config: Config, world: World, role: str, fit: TuneFit) -> dict[str, Comparison]:
    """True forces and inertias are scaled to the stated mass, as the measured ones are: only their ratios fly."""
    airframe, draw, motors = world.airframes[role], world.physics.draw, fit.motors
    stated: Vehicle = getattr(config, role)
    scale = stated.mass / airframe.body.mass
    jx, jy, jz = (inertia * scale for inertia in airframe.body.inertia)
    pairs: dict[str, tuple[Measured, float]] = {
        "motor_lag": (motors.motor_lag, airframe.motor_lag),
        "max_thrust": (motors.max_thrust, float(np.mean(airframe.strengths)) * scale),
        "thrust_curve": (motors.thrust_curve, airframe.thrust_curve),
        "inertia_x": (motors.inertia[0], jx),
        "inertia_y": (motors.inertia[1], jy),
        "inertia_z": (motors.inertia[2], jz * stated.yaw_torque_per_thrust / airframe.vehicle.yaw_torque_per_thrust),
        "dead_time": (motors.dead_time, getattr(draw, role).dead_time),
        # A frame is handed over at the next step.
        "mocap_delay": (fit.mocap_delay, math.ceil(world.mocap.latency / STEP) * STEP),
    }
    for name, measured, truth in zip("xy", motors.weight_offset, _felt_offset(airframe), strict=True):
        pairs[f"weight_offset_{name}"] = (measured, truth)
    if fit.body_tilt:
        x, y, z = rotate(inverse(world.mocap.rigid_bodies[role == "passive"][1]), (0.0, 0.0, 1.0))
        pairs["body_roll"] = (fit.body_tilt[0], math.atan2(y, z))
        pairs["body_pitch"] = (fit.body_tilt[1], math.atan2(-x, z))
    return {name: Comparison(*measured, truth) for name, (measured, truth) in pairs.items()}


def true_seat(world: World) -> Vec3:
    """With the passive vehicle dead on the platform's centre."""
    (active, _), (passive, _) = world.mocap.rigid_bodies
    return add(sub(passive, active), (0.0, 0.0, world.physics.spacing))
