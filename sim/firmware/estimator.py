"""A stand-in for the stock Kalman estimator. It knows only the IMU and the poses that it is sent.

The axes are filtered apart, with the real filter's noise figures. Like the real one it predicts at 100 Hz,
takes each pose as current, and checks nothing.
"""

import math
from collections.abc import Mapping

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

_SAMPLES = 5
_PERIOD = 0.01
_NOISE_STEP = 0.001
_LEAST_VARIANCE = 1e-6
_REVERSION = 0.001
# In the real filter an uncertain tilt feeds the velocity's uncertainty for about this long.
_TILT_COUPLING_TIME = 0.2


class _Covariance:
    """Of one axis's position and velocity."""

    def __init__(self, position_variance: float) -> None:
        self._pp, self._pv, self._vv = position_variance, 0.0, 1e-4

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
    def __init__(self, params: Mapping[str, float]) -> None:
        self._params = params
        self.reset()

    def reset(self) -> None:
        params = self._params
        self.position: Vec3 = (
            params["kalman.initialX"],
            params["kalman.initialY"],
            params["kalman.initialZ"],
        )
        self.velocity = ZERO
        self.attitude = self._initial_attitude = from_yaw(params["kalman.initialYaw"])
        self._sideways, self._vertical, self._attitude_variance = _Covariance(100.0), _Covariance(1.0), 1e-4
        self._samples: list[Vec3] = []
        self._rates: list[Vec3] = []

    def sample(self, accelerometer: Vec3, gyro: Vec3, flying: bool) -> bool:
        """True if the state ran out of bounds and was reset."""
        self._samples.append(accelerometer)
        self._rates.append(gyro)
        if len(self._samples) < _SAMPLES:
            return False
        self._predict(flying)
        params = self._params
        lost = max(map(abs, self.position)) > params["kalman.maxPos"]
        lost = lost or max(map(abs, self.velocity)) > params["kalman.maxVel"]
        if lost:
            self.reset()
        return lost

    def _predict(self, flying: bool) -> None:
        params = self._params
        ax, ay, az = map(sum, zip(*self._samples, strict=True))
        p, q, r = map(sum, zip(*self._rates, strict=True))
        self._samples, self._rates = [], []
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
            self.attitude = multiply(self.attitude, exp(scale((x, y, z), 2 * gain / (w or 1e-9))))

    @property
    def finite(self) -> bool:
        return math.isfinite(sum(self.position) + sum(self.attitude))
