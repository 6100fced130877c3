"""One vehicle's accelerometer and gyro."""

import math

from config.vehicles import GRAVITY
from estimation.rotations import ZERO, Vec3, add, add_scaled, exp, rotate, scale
from sim.body import STEP, Body
from sim.errors import in_seeded_direction
from sim.low_pass import LowPass
from sim.noise import Wander, _normal_batches, _rows_of, generator

_ACCELEROMETER_RANGE = 24 * GRAVITY  # m/s², the full scale of the vehicles' BMI088
_ACCELEROMETER_CUTOFF = 30.0  # Hz, of the firmware's low-pass filter
_GYRO_CUTOFF = 80.0  # Hz, likewise
_ORDINARY_BIAS_OVER_IDEAL = 0.08 / 0.03  # the accelerometer's assumed σ in the two kinds of world, each in m/s²
_WANDER = 0.03  # m/s², σ of the slow change in that bias; assumed
_WANDER_TIME = 2.0  # s, its time constant; assumed
_RING_FREQUENCIES = (80.0, 200.0)  # Hz; a frame's resonance is assumed to lie between these
_RING_ACCELERATION = 10 * GRAVITY  # m/s² just after a knock; assumed
_RING_RATE = 2.5  # rad/s just after a knock; assumed
_RING_DECAY = 0.03  # s, the ringing's time constant; assumed


class Imu:
    def __init__(
        self, role: str, seed: int, biases: list[float], tilt_deg: float, *, ordinary: bool, noise: tuple[float, float]
    ) -> None:
        """`biases` are the ideal world's: three of the accelerometer, then three of the gyro."""
        if ordinary:
            biases = [bias * _ORDINARY_BIAS_OVER_IDEAL for bias in biases[:3]] + biases[3:]
        sigmas = [noise[0]] * 3 + [noise[1]] * 3
        self._noise_batches = _normal_batches(generator(seed, f"{role} imu"), sigmas, biases)
        self._noise = _rows_of(self._noise_batches)
        self._wander = Wander(generator(seed, f"{role} imu wander"), [_WANDER] * 3, _WANDER_TIME) if ordinary else None
        self._drift = ZERO
        self._from_body = (
            exp(in_seeded_direction(seed, f"{role} imu tilt", math.radians(tilt_deg))) if tilt_deg else None
        )
        self._sensed_velocity = ZERO
        self._accelerometer_filter = LowPass(_ACCELEROMETER_CUTOFF, (0.0, 0.0, GRAVITY))
        self._gyro_filter = LowPass(_GYRO_CUTOFF, ZERO)
        self._ring_frequency = generator(seed, f"{role} frame").uniform(*_RING_FREQUENCIES) if ordinary else 0.0
        self._ring_axis = in_seeded_direction(seed, f"{role} ring", 1.0)
        self._ringing_for = math.inf

    def knock(self) -> None:
        """Sets the frame ringing."""
        if self._ring_frequency:
            self._ringing_for = 0.0

    def step_slow(self, dt: float) -> None:
        if self._wander:
            x, y, z = self._wander.step(dt)
            self._drift = (x, y, z)

    def _ring(self) -> float:
        """From 1 down. It is the change of a swing that ends where it began, since ringing moves nothing."""
        turn, then = math.tau * self._ring_frequency, self._ringing_for
        self._ringing_for += STEP
        before, after = (math.exp(-t / _RING_DECAY) * math.sin(turn * t) for t in (then, self._ringing_for))
        return (after - before) / (2 * math.sin(turn * STEP / 2))

    def sense(self, body: Body) -> tuple[Vec3, Vec3]:
        """Taken from the change of velocity, so impacts show."""
        (ux, uy, uz), (vx, vy, vz) = self._sensed_velocity, body.velocity
        self._sensed_velocity = body.velocity
        x, y, z, w = body.attitude
        force = rotate((-x, -y, -z, w), ((vx - ux) / STEP, (vy - uy) / STEP, (vz - uz) / STEP + GRAVITY))
        rate = body.rate
        if self._ringing_for < 10 * _RING_DECAY:
            swing = self._ring()
            force = add_scaled(force, (0.0, 0.0, _RING_ACCELERATION), swing)
            rate = add(rate, scale(self._ring_axis, _RING_RATE * swing))
        if self._from_body:
            force, rate = rotate(self._from_body, force), rotate(self._from_body, rate)
        ax, ay, az = force
        if ax * ax + ay * ay + az * az > _ACCELEROMETER_RANGE**2:
            ax, ay, az = (max(-_ACCELEROMETER_RANGE, min(_ACCELEROMETER_RANGE, part)) for part in force)
        # The noise is as measured behind the firmware's filter, so only the motion is filtered.
        ax, ay, az = self._accelerometer_filter.step(ax, ay, az)
        (p, q, r), (nx, ny, nz, np, nq, nr) = self._gyro_filter.step(*rate), next(self._noise)
        dx, dy, dz = self._drift
        return (ax + nx + dx, ay + ny + dy, az + nz + dz), (p + np, q + nq, r + nr)
