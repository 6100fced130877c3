"""One true vehicle: its hidden errors, motors, battery and IMU."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from config.vehicles import GRAVITY, Vehicle
from estimation.rotations import ZERO, Vec3, from_yaw
from sim.body import STEP, Body
from sim.errors import IDEAL, Draw, VehicleDraw, in_seeded_direction
from sim.firmware.platforms import platform_of
from sim.imu import Imu
from sim.noise import generator, normal_rows
from sim.sizes import imu_noise

_FULL_CELL = 4.2  # V, of a charged lithium polymer cell
_EMPTY_CELL = 3.4  # V at rest; little charge is left below it
_SAG_AT_HOVER = 0.15  # V a cell, across its own resistance; assumed
_HOVER_ENDURANCE_AH = 0.09
"""The charge that hovering is assumed to take from three cells, Ah a minute for each kilogram."""
_LOW_BATTERY_LIFE = 30.0  # s of hovering, as the fault `battery:low` is defined
_COMPENSATED_DOWN_TO = 3.3 / _FULL_CELL  # of a full battery, on which a build's full thrust is still reached
_TURBULENCE_LAG = 0.5  # s for which an eddy lasts; assumed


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
    _body_type = Body
    _imu_type = Imu

    def __init__(self, role: str, vehicle: Vehicle, seed: int, position: Vec3, draw: Draw = IDEAL) -> None:
        """`vehicle` is as stated; the draw says how the true one differs."""
        rng = generator(seed, f"{role} airframe")
        errors: VehicleDraw = getattr(draw, role)
        jx, jy, jz = (inertia * errors.inertia * rng.uniform(0.85, 1.15) for inertia in vehicle.inertia)
        heading = from_yaw(rng.uniform(-math.pi, math.pi))
        weighing_error = rng.uniform(0.97, 1.03)
        self.role = role
        self.vehicle = vehicle
        self.body = self._body_type(vehicle.mass * (errors.mass or weighing_error), (jx, jy, jz), position, heading)
        self.rest_z = position[2]
        self.weight = self.body.mass * GRAVITY
        self.battery = Battery(vehicle, rng.uniform(0.9, 1.0))
        self.thrust = 0.0
        self.torque = ZERO
        self.cushion = 1.0
        """Its thrust over what the same motors give in free air."""
        self.crash: str | None = None
        self.strengths: list[float] = (vehicle.max_thrust * errors.thrust * rng.uniform(0.97, 1.03, 4)).tolist()
        """Of each motor on a full battery, N."""
        self.motor_lag = vehicle.motor_lag * errors.lag
        self.thrust_curve = vehicle.thrust_curve if errors.curve is None else errors.curve
        true_vehicle = vehicle.model_copy(update={"thrust_curve": self.thrust_curve})
        self._thrust_share: Callable[[float], float] = true_vehicle.thrust_share
        least = platform_of(vehicle).least_thrust
        self._compensated = bool(least)
        self._stops_below = stops_below = (least or 0.0) / vehicle.max_thrust
        if least:
            curved = self._thrust_share
            self._thrust_share = lambda command: curved(command) if command >= stops_below else 0.0
        self.weight_offset = in_seeded_direction(seed, f"{role} weight", errors.com * vehicle.arm)
        self._motors = (0.0, 0.0, 0.0, 0.0)
        self._response = 1 - math.exp(-STEP / self.motor_lag)
        whole_steps, self._part_step = divmod(errors.dead_time / STEP, 1)
        self._on_the_way: deque[Sequence[float]] = deque([self._motors] * (int(whole_steps) + 2), int(whole_steps) + 2)
        self._lever = vehicle.arm / math.sqrt(2)
        self._yaw_lever = vehicle.yaw_torque_per_thrust
        biases = [*rng.normal(0, 0.03, 3), *rng.normal(0, 0.002, 3)]
        self.imu = self._imu_type(
            role, seed, biases, errors.imu_tilt_deg, ordinary=draw.ordinary, noise=imu_noise(vehicle)
        )
        self._eddies = normal_rows(generator(seed, f"{role} air"), [1.0] * 3)
        self.turbulence = ZERO
        """With unit σ on each axis."""

    def drive(self, commands: Sequence[float]) -> None:
        """One step of the motors, M1 to M4, each commanded from 0 to 1."""
        queue = self._on_the_way
        queue.append(list(map(self._thrust_share, commands)))
        # The dead time ends between the two oldest.
        (o1, o2, o3, o4), (m1, m2, m3, m4), part = queue[0], queue[1], self._part_step
        share, response = 0.0 if self.crash else self.battery.thrust_share, self._response
        if self._compensated:
            share = min(share / _COMPENSATED_DOWN_TO, 1.0)
        (a, b, c, d), (k1, k2, k3, k4) = self._motors, self.strengths
        a += response * ((m1 + part * (o1 - m1)) * k1 * share - a)
        b += response * ((m2 + part * (o2 - m2)) * k2 * share - b)
        c += response * ((m3 + part * (o3 - m3)) * k3 * share - c)
        d += response * ((m4 + part * (o4 - m4)) * k4 * share - d)
        self._motors, lever, (x, y, _) = (a, b, c, d), self._lever * self.cushion, self.weight_offset
        thrust = self.thrust = (a + b + c + d) * self.cushion
        self.torque = (
            lever * (c + d - a - b) - y * thrust,
            lever * (b + c - a - d) + x * thrust,
            self._yaw_lever * (b + d - a - c),
        )

    def step_slow(self, dt: float) -> None:
        self.battery.step(self.thrust / self.cushion / self.weight, dt)
        self.imu.step_slow(dt)
        self.body.limit_spin()
        keep = math.exp(-dt / _TURBULENCE_LAG)
        fresh = math.sqrt(1 - keep * keep)
        (x, y, z), (nx, ny, nz) = self.turbulence, next(self._eddies)
        self.turbulence = (keep * x + fresh * nx, keep * y + fresh * ny, keep * z + fresh * nz)

    def sense(self) -> tuple[Vec3, Vec3]:
        """Accelerometer and gyro."""
        return self.imu.sense(self.body)
