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
)

KALMAN = 2
_SAMPLES = 5
_PERIOD = 0.01
_NOISE_STEP = 0.001
_LEAST_VARIANCE = 1e-6
_REVERSION = 0.001
_LARGEST_TURN = 10.0
_OVERFLOW = 1e30
_NAN = (math.nan, math.nan, math.nan)
# In the real filter an uncertain tilt feeds the velocity's uncertainty for about this long.
_TILT_COUPLING_TIME = 0.2
_TILT_VARIANCE_FROM_POSITIONS = 2e-5


class _Covariance:
    """Of one axis's position and velocity."""

    def __init__(self, position_variance: float) -> None:
        self._pp, self._pv, self._vv = position_variance, 0.0, 1e-4

    @property
    def variances(self) -> tuple[float, float]:
        return self._pp, self._vv

    def predict(self, density: float) -> None:
        self._pp += _PERIOD * (2 * self._pv + _PERIOD * self._vv)
        self._pv += _PERIOD * self._vv
        self._vv += density * _PERIOD

    def gains(self, variance: float) -> tuple[float, float]:
        position, velocity = self._pp / (self._pp + variance), self._pv / (self._pp + variance)
        self._vv -= velocity * self._pv
        self._pv *= 1 - position
        self._pp = max(self._pp * (1 - position), _LEAST_VARIANCE)
        return position, velocity


class Estimator:
    def __init__(self, params: Mapping[str, float], say: Callable[[str], None]) -> None:
        self._params = params
        self._say = say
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
        self._sideways, self._vertical, self._attitude_variance = _Covariance(100.0), _Covariance(1.0), 1e-4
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
        # In flight it takes all force to be thrust.
        force = rotate(self.attitude, (0.0, 0.0, az) if flying else (ax, ay, az))
        change = scale((force[0], force[1], force[2] - GRAVITY * _SAMPLES), _PERIOD / _SAMPLES)
        self.position = add_scaled(self.position, add_scaled(self.velocity, change, 0.5), _PERIOD)
        self.velocity = add(self.velocity, change)
        attitude = multiply(self.attitude, exp(scale((p, q, r), _PERIOD / _SAMPLES)))
        if not flying:
            x, y, z, w = (a + _REVERSION * (b - a) for a, b in zip(attitude, self._initial_attitude, strict=True))
            attitude = (x, y, z, w)
        self.attitude = normalise(attitude)

        self._attitude_variance += params["kalman.mNGyro_rollpitch"] ** 2 * _NOISE_STEP * _PERIOD
        from_tilt = GRAVITY**2 * self._attitude_variance * _TILT_COUPLING_TIME
        self._sideways.predict(params["kalman.pNAcc_xy"] ** 2 * _NOISE_STEP + from_tilt)
        self._vertical.predict(params["kalman.pNAcc_z"] ** 2 * _NOISE_STEP)

    def fuse(self, position: Vec3, attitude: Quat | None) -> None:
        variance = self._params["locSrv.extPosStdDev"] ** 2
        ex, ey, ez = sub(position, self.position)
        (side, side_speed), (up, up_speed) = self._sideways.gains(variance), self._vertical.gains(variance)
        self.position = add(self.position, (side * ex, side * ey, up * ez))
        self.velocity = add(self.velocity, (side_speed * ex, side_speed * ey, up_speed * ez))
        if attitude is not None:
            gain = self._attitude_variance / (self._attitude_variance + self._params["locSrv.extQuatStdDev"] ** 2)
            self._attitude_variance = max(self._attitude_variance * (1 - gain), _LEAST_VARIANCE)
            x, y, z, w = multiply(inverse(self.attitude), attitude)
            # Dividing by w, as the real one does, makes a flipped pose as harmful here as it is there.
            turn = scale((x, y, z), 2 * gain / (w or 1e-9))
            if not math.isfinite(sum(turn) + sum(self.position)):
                self.position = self.velocity = _NAN
            elif max(map(abs, turn)) < _LARGEST_TURN:
                self.attitude = multiply(self.attitude, exp(turn))
        elif side < 0.5 and math.isfinite(ex + ey):
            # With positions alone, the real filter finds its tilt from the way that it is pushed. Heading drifts.
            gain = side_speed**2 / (2 * side * GRAVITY)
            self.attitude = multiply(exp((-ey * gain, ex * gain, 0.0)), self.attitude)
            self._attitude_variance = min(self._attitude_variance, _TILT_VARIANCE_FROM_POSITIONS)
        self._keep_in_bounds()
