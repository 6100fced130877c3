"""One true vehicle: its hidden errors, motors, battery and IMU."""

import math
from collections.abc import Sequence

from config.vehicles import GRAVITY, Vehicle
from estimation.rotations import ZERO, Vec3, from_yaw, rotate
from sim.body import STEP, Body
from sim.low_pass import LowPass
from sim.noise import generator, normal_rows

_FULL_CELL, _EMPTY_CELL = 4.2, 3.4
_SAG_AT_HOVER = 0.15
_HOVER_ENDURANCE_AH = 0.09
"""Capacity per kilogram that hovering takes in a minute, for three cells."""
_LOW_BATTERY_LIFE = 30.0
_ACCELEROMETER_RANGE = 24 * GRAVITY
_ACCELEROMETER_CUTOFF, _GYRO_CUTOFF = 30.0, 80.0
_TURBULENCE_LAG = 0.5


class Battery:
    def __init__(self, vehicle: Vehicle, charge: float) -> None:
        self.cell_volts = _EMPTY_CELL + (_FULL_CELL - _EMPTY_CELL) * charge
        self.thrust_share = self.cell_volts / _FULL_CELL
        self._resting = self.cell_volts
        minutes = vehicle.battery_capacity * vehicle.battery_cells / (9 * _HOVER_ENDURANCE_AH * vehicle.mass)
        self._drain = (_FULL_CELL - _EMPTY_CELL) / (60 * minutes)
        self._low = vehicle.battery_low
        self._dead_below = 3.0

    def run_low(self) -> None:
        """To the landing threshold under load, with half a minute of hovering left."""
        self._resting = self._low + _SAG_AT_HOVER
        self._dead_below = self._resting - 0.3
        self._drain = 0.3 / _LOW_BATTERY_LIFE

    def step(self, load: float, dt: float) -> None:
        """`load` is thrust over weight."""
        self._resting -= self._drain * load**1.5 * dt
        self.cell_volts = self._resting - _SAG_AT_HOVER * load
        self.thrust_share = self.cell_volts / _FULL_CELL if self._resting > self._dead_below else 0.0


class Airframe:
    def __init__(self, role: str, vehicle: Vehicle, seed: int, position: Vec3) -> None:
        rng = generator(seed, f"{role} airframe")
        jx, jy, jz = (inertia * rng.uniform(0.85, 1.15) for inertia in vehicle.inertia)
        heading = from_yaw(rng.uniform(-math.pi, math.pi))
        self.role = role
        self.vehicle = vehicle
        self.body = Body(vehicle.mass * rng.uniform(0.97, 1.03), (jx, jy, jz), position, heading)
        self.rest_z = position[2]
        self.weight = self.body.mass * GRAVITY
        self.battery = Battery(vehicle, rng.uniform(0.9, 1.0))
        self.thrust = 0.0
        self.torque = ZERO
        self.crash: str | None = None
        self._strengths: list[float] = (vehicle.max_thrust * rng.uniform(0.97, 1.03, 4)).tolist()
        self._motors = (0.0, 0.0, 0.0, 0.0)
        self._response = 1 - math.exp(-STEP / vehicle.motor_lag)
        self._lever = vehicle.arm / math.sqrt(2)
        self._yaw_lever = vehicle.yaw_torque_per_thrust
        biases = [*rng.normal(0, 0.03, 3), *rng.normal(0, 0.002, 3)]
        self._imu_noise = normal_rows(generator(seed, f"{role} imu"), [0.5] * 3 + [0.1] * 3, biases)
        self._eddies = normal_rows(generator(seed, f"{role} air"), [1.0] * 3)
        self._sensed_velocity = ZERO
        self._accelerometer_filter = LowPass(_ACCELEROMETER_CUTOFF, (0.0, 0.0, GRAVITY))
        self._gyro_filter = LowPass(_GYRO_CUTOFF, ZERO)
        self.turbulence = ZERO
        """With unit σ on each axis."""

    def drive(self, commands: Sequence[float]) -> None:
        """One step of the motors, M1 to M4, each commanded from 0 to 1."""
        if self.vehicle.thrust_curve:
            commands = [self.vehicle.thrust_share(command) for command in commands]
        share, response = 0.0 if self.crash else self.battery.thrust_share, self._response
        (a, b, c, d), (m1, m2, m3, m4), (k1, k2, k3, k4) = self._motors, commands, self._strengths
        a += response * (m1 * k1 * share - a)
        b += response * (m2 * k2 * share - b)
        c += response * (m3 * k3 * share - c)
        d += response * (m4 * k4 * share - d)
        self._motors, self.thrust, lever = (a, b, c, d), a + b + c + d, self._lever
        self.torque = (lever * (c + d - a - b), lever * (b + c - a - d), self._yaw_lever * (b + d - a - c))

    def step_slow(self, dt: float) -> None:
        self.battery.step(self.thrust / self.weight, dt)
        keep = math.exp(-dt / _TURBULENCE_LAG)
        fresh = math.sqrt(1 - keep * keep)
        (x, y, z), (nx, ny, nz) = self.turbulence, next(self._eddies)
        self.turbulence = (keep * x + fresh * nx, keep * y + fresh * ny, keep * z + fresh * nz)

    def sense(self) -> tuple[Vec3, Vec3]:
        """Accelerometer and gyro. Taken from the change of velocity, so impacts show."""
        body = self.body
        (ux, uy, uz), (vx, vy, vz) = self._sensed_velocity, body.velocity
        self._sensed_velocity = body.velocity
        x, y, z, w = body.attitude
        ax, ay, az = rotate((-x, -y, -z, w), ((vx - ux) / STEP, (vy - uy) / STEP, (vz - uz) / STEP + GRAVITY))
        if ax * ax + ay * ay + az * az > _ACCELEROMETER_RANGE**2:
            ax, ay, az = (max(-_ACCELEROMETER_RANGE, min(_ACCELEROMETER_RANGE, part)) for part in (ax, ay, az))
        # The noise is as measured behind the firmware's filter, so only the motion is filtered.
        ax, ay, az = self._accelerometer_filter.step(ax, ay, az)
        p, q, r = body.rate
        (p, q, r), (nx, ny, nz, np, nq, nr) = self._gyro_filter.step(p, q, r), next(self._imu_noise)
        return (ax + nx, ay + ny, az + nz), (p + np, q + nq, r + nr)
