"""A stand-in for the stock Kalman estimator. It knows only the IMU and the poses that it is sent.

The axes are filtered apart, with the real filter's noise figures. Like the real one it predicts at 100 Hz,
takes each pose as current, and checks nothing: one NaN spoils it until the next reset.
"""

import math
from collections.abc import Callable, Mapping

from config.vehicles import GRAVITY
from estimation.rotations import (
    ZERO,
    Quat,
    Vec3,
    add,
    add_scaled,
    exp,
    from_yaw,
    inverse,
    multiply,
    normalise,
    rotate,
    scale,
    sub,
    wrap,
    yaw_of,
)

KALMAN = 2  # its value of the param `stabilizer.estimator`
_SAMPLES = 5  # of the IMU, at 500 Hz, for each prediction
_PERIOD = 0.01  # s; the real filter predicts at 100 Hz
_NOISE_STEP = 0.001  # s; the real filter adds its process noise in a 1 kHz loop
_LEAST_VARIANCE = 1e-6  # in each state's unit squared; the real filter's floor
_REVERSION = 0.001  # of the way back to its first attitude in each prediction at rest, as in the real filter
_LARGEST_TURN = 10.0  # rad; the real filter ignores a larger correction
_RANGE_SIGMA = 0.0025  # m, of a deck's range sensor near the floor
_HEADING_SIGMA = 0.01  # rad, of a Lighthouse deck
_OVERFLOW = 1e30  # m or m/s; the real filter's float32 would soon overflow from here
_NAN = (math.nan, math.nan, math.nan)
# Places in a row of the covariance.
_POSITION = 0
_TILT = 2


class _Covariance:
    """Of one axis's position and velocity, and of the tilt that accelerates along it."""

    def __init__(self, position_variance: float, tilt_to_acceleration: float) -> None:
        self._pp, self._vv, self._tt = position_variance, 1e-4, 1e-4
        self._pv = self._pt = self._vt = 0.0
        self._push = tilt_to_acceleration * _PERIOD

    @property
    def variances(self) -> tuple[float, float]:
        return self._pp, self._vv

    def predict(self, acceleration_density: float, gyro_density: float) -> None:
        push = self._push
        self._pp += _PERIOD * (2 * self._pv + _PERIOD * self._vv)
        self._pt += _PERIOD * self._vt
        self._pv += _PERIOD * self._vv + push * self._pt
        self._vv += push * (2 * self._vt + push * self._tt) + acceleration_density * _PERIOD
        self._vt += push * self._tt
        self._tt += gyro_density * _PERIOD

    def gains(self, measured: int, variance: float) -> Vec3:
        """On position, velocity and tilt, of a measured `_POSITION` or `_TILT`."""
        row = p, v, t = (self._pp, self._pv, self._pt) if measured == _POSITION else (self._pt, self._vt, self._tt)
        weight = 1 / (row[measured] + variance)
        self._pp = max(self._pp - weight * p * p, _LEAST_VARIANCE)
        self._vv = max(self._vv - weight * v * v, _LEAST_VARIANCE)
        self._tt = max(self._tt - weight * t * t, _LEAST_VARIANCE)
        self._pv -= weight * p * v
        self._pt -= weight * p * t
        self._vt -= weight * v * t
        return (weight * p, weight * v, weight * t)


class Estimator:
    _covariance_type = _Covariance

    def __init__(
        self, params: Mapping[str, float], say: Callable[[str], None], *, misreads_poses: bool = False
    ) -> None:
        self._misreads_poses = misreads_poses
        self._params = params
        self._say = say
        self.keeps_attitude = False
        """At rest it otherwise drifts back to the attitude that it started with. A Lighthouse deck turns that off."""
        self.reset()

    def reset(self) -> None:
        params = self._params
        self.position: Vec3 = (
            params["kalman.initialX"],
            params["kalman.initialY"],
            params["kalman.initialZ"],
        )
        self.velocity = ZERO
        yaw = params["kalman.initialYaw"]
        self.attitude = self._initial_attitude = from_yaw(yaw if math.isfinite(yaw) else math.nan)
        self._sideways, self._vertical = self._covariance_type(100.0, GRAVITY), self._covariance_type(1.0, 0.0)
        self._heading_variance = 1e-4
        self._samples: list[tuple[Vec3, Vec3]] = []

    @property
    def variances(self) -> tuple[float, ...]:
        """Of position and then velocity, along x, y and z."""
        (side, side_speed), (up, up_speed) = self._sideways.variances, self._vertical.variances
        return side, side, up, side_speed, side_speed, up_speed

    def sample(self, accelerometer: Vec3, gyro: Vec3, flying: bool) -> None:
        self._samples.append((accelerometer, gyro))
        if len(self._samples) < _SAMPLES:
            return
        self._predict(flying)
        if self._params["stabilizer.estimator"] == KALMAN:
            self._keep_in_bounds()
        else:
            # The complementary filter knows no position.
            self.position = self.velocity = ZERO

    def _keep_in_bounds(self) -> None:
        farthest, fastest = self._params["kalman.maxPos"], self._params["kalman.maxVel"]
        size = math.hypot(*self.position, *self.velocity)
        if size < farthest and size < fastest:
            return
        if 0 < farthest < max(map(abs, self.position)) or 0 < fastest < max(map(abs, self.velocity)):
            self.reset()
            self._say("ESTKALMAN: State out of bounds, resetting")
        elif not size < _OVERFLOW:
            self.position = self.velocity = _NAN

    def _predict(self, flying: bool) -> None:
        params = self._params
        ax = ay = az = p = q = r = 0.0
        for (x, y, z), (roll, pitch, yaw) in self._samples:
            ax, ay, az, p, q, r = ax + x, ay + y, az + z, p + roll, q + pitch, r + yaw
        self._samples.clear()
        densities = (
            params["kalman.pNAcc_xy"] ** 2 * _NOISE_STEP,
            params["kalman.pNAcc_z"] ** 2 * _NOISE_STEP,
            params["kalman.mNGyro_rollpitch"] ** 2 * _NOISE_STEP,
        )
        self._propagate(flying, (ax, ay, az), (p, q, r), densities)

    def _propagate(self, flying: bool, force_sum: Vec3, rate_sum: Vec3, densities: Vec3) -> None:
        """`densities` are of the noise in the sideways acceleration, the vertical acceleration and the gyro."""
        # In flight it takes all force to be thrust.
        force = rotate(self.attitude, (0.0, 0.0, force_sum[2]) if flying else force_sum)
        change = scale((force[0], force[1], force[2] - GRAVITY * _SAMPLES), _PERIOD / _SAMPLES)
        self.position = add_scaled(self.position, add_scaled(self.velocity, change, 0.5), _PERIOD)
        self.velocity = add(self.velocity, change)
        attitude = multiply(self.attitude, exp(scale(rate_sum, _PERIOD / _SAMPLES)))
        if not (flying or self.keeps_attitude):
            x, y, z, w = (a + _REVERSION * (b - a) for a, b in zip(attitude, self._initial_attitude, strict=True))
            attitude = (x, y, z, w)
        self.attitude = normalise(attitude)

        sideways_density, vertical_density, gyro_density = densities
        self._heading_variance += gyro_density * _PERIOD
        self._sideways.predict(sideways_density, gyro_density)
        self._vertical.predict(vertical_density, 0.0)

    def fuse_range(self, distance: float) -> None:
        """From a deck that looks down, and takes whatever it sees for the floor."""
        up, up_speed, _ = self._vertical.gains(_POSITION, _RANGE_SIGMA**2)
        error = distance - self.position[2]
        self.position = add(self.position, (0.0, 0.0, up * error))
        self.velocity = add(self.velocity, (0.0, 0.0, up_speed * error))

    def fuse_heading(self, heading: float) -> None:
        gain = 1 / (1 + _HEADING_SIGMA**2 / self._heading_variance)
        self._heading_variance = max(self._heading_variance * (1 - gain), _LEAST_VARIANCE)
        self.attitude = multiply(from_yaw(gain * wrap(heading - yaw_of(self.attitude))), self.attitude)

    def fuse(self, position: Vec3, attitude: Quat | None, sigma: float | None = None) -> None:
        """Like the real filter, it also finds its tilt from the way that it is pushed."""
        variance = (sigma or self._params["locSrv.extPosStdDev"]) ** 2
        self._correct(position, variance, attitude, self._params["locSrv.extQuatStdDev"] ** 2)
        self._keep_in_bounds()

    def _correct(self, position: Vec3, variance: float, attitude: Quat | None, attitude_variance: float) -> None:
        ex, ey, ez = sub(position, self.position)
        gains, (up, up_speed, _) = self._sideways.gains(_POSITION, variance), self._vertical.gains(_POSITION, variance)
        along_x, along_y, heading = scale(gains, ex), scale(gains, ey), 0.0
        if attitude is not None:
            x, y, z, w = multiply(attitude, inverse(self.attitude))
            # Dividing by w, as the real one does, makes a flipped pose as harmful here as it is there.
            x, y, z = scale((x, y, z), 2 / (w or 1e-9))
            if self._misreads_poses:
                # It finds the error in the world's axes, and applies it in the body's.
                x, y, z = rotate(self.attitude, (x, y, z))
            gains = self._sideways.gains(_TILT, attitude_variance)
            gain = 1 / (1 + attitude_variance / self._heading_variance)
            along_x, along_y, heading = add_scaled(along_x, gains, y), add_scaled(along_y, gains, -x), gain * z
            self._heading_variance = max(self._heading_variance * (1 - gain), _LEAST_VARIANCE)
        self.position = add(self.position, (along_x[0], along_y[0], up * ez))
        self.velocity = add(self.velocity, (along_x[1], along_y[1], up_speed * ez))
        turn = (-along_y[2], along_x[2], heading)
        if not math.isfinite(sum(turn) + sum(self.position)):
            self.position = self.velocity = _NAN
        elif max(map(abs, turn)) < _LARGEST_TURN:
            self.attitude = multiply(exp(turn), self.attitude)
