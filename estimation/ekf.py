"""The readable form of the relative filter. The core's `dock_filter.c` is its twin, and tests hold them equal.

Frames: world E, active body Q, camera C, passive body F, marker M; `R_AB` turns B's vectors into A's.
The state is position and velocity (active minus passive, in E) and an attitude error, R_EQ = R Exp(δ).
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from config.vehicles import GRAVITY
from estimation.arrays import Array
from estimation.filter_settings import FilterSettings

P = slice(0, 3)  # where the position lies in the error state
V = slice(3, 6)  # where the velocity lies
D = slice(6, 9)  # where the attitude error δ lies
EYE = np.eye(3)  # the identity in three dimensions

GATE = 27.9
"""The outlier gate on a whole detection. It is the value of χ² with six degrees of freedom that one sound detection in
ten thousand exceeds."""
POSITION_GATE = 16.3
"""The gate on the position alone, since a sound attitude would hide part of a wild position. It is the value of χ² with
three degrees of freedom that one sound detection in a thousand exceeds."""
_HISTORY = 42  # past states that are kept for late detections; at one in 10 ms they reach past _OLDEST_DETECTION
_HISTORY_STEP = 0.0095  # s between those states; just under 10 ms, so that rounding cannot skip an IMU sample
_OLDEST_DETECTION = 0.4  # s from capture; over three times the 0.12 s of the slowest simulated camera
_UP_LAG = 0.2  # s over which the accelerometer is averaged to find which way is up; assumed
_HOVER_ACCELERATION = 0.2  # m/s² of lean, about 1°, that the passive vehicle may have in a mere hover; assumed
_MANOEUVRE_TIME = 1.0  # s for which a larger acceleration is taken to last, which makes it process noise; assumed
_LEAST_RANGE = 0.08  # m; the camera is assumed to be blind any nearer, so its noise is scaled by no less
_START_RANGE = 0.6  # m; the first σ of position is for at least this range, which is the default first separation
_FARTHEST_MARKER = 10.0  # m; far beyond any camera's reach, so a farther detection is garbage or in a wrong unit
_START_SPEED_SIGMA = 0.25  # m/s, for the first velocity, which is taken to be zero; assumed
_START_TILT_SIGMA = 0.05  # rad, for the first tilt, which comes from the accelerometer; assumed
_START_YAW_SIGMA = 0.1  # rad, for the first heading; twice the 0.05 that the paper measured for one detection
_YOUNG = 5  # accepted detections until which a start counts as young, as it may rest on an outlier; assumed
_DOUBT_WHILE_YOUNG = 3
"""The doubt at which a young filter starts again; assumed. The doubt is a count that rises with each detection that
fails the gates, and falls with each that passes."""
_DOUBT_TO_UNSETTLE = 6  # the doubt at which the filter may no longer be flown on; half of that for a restart
_DOUBT_TO_RESTART = 12  # the doubt at which an older filter starts again; 0.4 s of the paper's 30 Hz camera
_DETECTIONS_TO_SETTLE = 12  # accepted since the start, before the filter may be flown on; assumed
_SETTLED_SIGMA = 0.08  # m of sideways σ, under which it may be flown on; inside the paper's 10 cm of error
_LONGEST_GAP = 0.55  # s without a detection or the passive vehicle's attitude, which unsettles the filter; assumed
_LONGEST_IMU_GAP = 0.05  # s without a sound IMU sample, which does so too; assumed
_FORGET_AFTER = 3.0  # s without a detection, after which the next one starts the filter afresh; assumed
_START_PROBATION = 1.3  # s from a start until the filter may count as settled; assumed
_LAPSE_PROBATION = 0.6
"""s for which all must be well again after a lapse. It is longer than `_LONGEST_GAP`, so that one stray detection
cannot settle the filter."""
_INSTANT = 1e-4  # s; times closer than this are equal, whatever their sums have been rounded to
_UNIT_TOLERANCE = 0.1  # by which a quaternion's squared length may differ from 1, which is 5 % of its length
_WILDEST_IMU = 1e8  # the squared size of an IMU sample, in SI units, beyond which it is garbage; NaN fails too
_RANGE_WIDENING = 4  # times the variance of the height, added to the squared range; that is two σ


def skew(a: Array) -> Array:
    return np.array([[0, -a[2], a[1]], [a[2], 0, -a[0]], [-a[1], a[0], 0]])


def exp(rotation_vector: Array) -> Array:
    return np.asarray(Rotation.from_rotvec(rotation_vector).as_matrix())


def log(rotation: Array) -> Array:
    return np.asarray(Rotation.from_matrix(rotation).as_rotvec())


def matrix(quaternion: Sequence[float]) -> Array:
    return np.asarray(Rotation.from_quat(quaternion).as_matrix())


@dataclass(frozen=True)
class State:
    p: Array
    v: Array
    R: Array

    def plus(self, error: Array) -> "State":
        """The one place that says on which side the attitude error applies."""
        return State(self.p + error[P], self.v + error[V], self.R @ exp(error[D]))

    def minus(self, other: "State") -> Array:
        return np.concatenate([self.p - other.p, self.v - other.v, log(other.R.T @ self.R)])


def move(x: State, a: Array, ω: Array, dt: float) -> State:
    return State(x.p + x.v * dt, x.v + (x.R @ a - [0, 0, GRAVITY]) * dt, x.R @ exp(ω * dt))


def reset_matrix(δ: Array) -> Array:
    T = np.eye(9)
    T[D, D] = exp(-δ / 2)
    return T


def move_jacobian(x: State, a: Array, ω: Array, dt: float) -> Array:
    """The Jacobian of `move`, including the reset of the attitude error that follows it."""
    A = np.eye(9)
    A[P, V] = EYE * dt
    A[V, D] = -x.R @ skew(a) * dt
    A[D, D] = EYE - skew(ω) * dt / 2
    return reset_matrix(ω * dt) @ A


class CameraModel:
    """The measurement model: what the camera should see from a given state."""

    def __init__(self, settings: FilterSettings) -> None:
        self.c, self.R_CQ = np.array(settings.camera_in_body), matrix(settings.camera_from_body)
        self.m, self.R_MF = np.array(settings.marker_in_passive), matrix(settings.marker_from_passive)

    def expect(self, x: State, R_EF: Array) -> tuple[Array, Array]:
        """The marker's origin in C, and R_MC, as the camera should see them from the state `x`."""
        u = x.R.T @ (x.p - R_EF @ self.m)
        return -self.R_CQ @ (u + self.c), self.R_MF @ R_EF.T @ x.R @ self.R_CQ.T

    def residual(self, x: State, R_EF: Array, s: Array, R_MC: Array) -> Array:
        expected_s, expected_R_MC = self.expect(x, R_EF)
        return np.concatenate([s - expected_s, log(expected_R_MC.T @ R_MC)])

    def jacobian(self, x: State, R_EF: Array, a: Array, age: float) -> Array:
        """The measurement's Jacobian with respect to the present state.

        The detection was taken `age` seconds ago at the state `x`, and the specific force has been `a` since.
        """
        H = np.zeros((6, 9))
        H[:3, P] = -self.R_CQ @ x.R.T
        H[:3, V] = -age * H[:3, P]
        H[:3, D] = -self.R_CQ @ skew(x.R.T @ (x.p - R_EF @ self.m) - a * age**2 / 2)
        H[3:, D] = self.R_CQ
        return H


@dataclass
class _Moment:
    """A past state, with the passive vehicle's attitude at that time."""

    age: float
    x: State
    R_EF: Array


def _is_unit(quaternion: Sequence[float]) -> bool:
    return abs(sum(part * part for part in quaternion) - 1) < _UNIT_TOLERANCE


class RelativeEkf:
    """An error-state extended Kalman filter of the active vehicle's pose and velocity against the passive one."""

    def __init__(self, settings: FilterSettings) -> None:
        self.x: State | None = None
        self.P = np.zeros((9, 9))
        self.accepted = self.rejected = 0
        self.innovation = 0.0
        """The last detection's normalised innovation squared (NIS)."""
        self.marker_age = self.passive_age = math.inf
        self._settings = settings
        self.steady_push = np.zeros(3)
        """The sideways acceleration that the passive vehicle leans for, to keep to a shared path, m/s²."""
        self._camera = CameraModel(settings)
        self._R_EF: Array | None = None
        self._up = np.array([0, 0, GRAVITY])
        self._history: deque[_Moment] = deque(maxlen=_HISTORY)
        self._last_detection: tuple[float, ...] | None = None
        self._accepted_since_start = self._doubt = 0
        self._imu_age = self._probation = 0.0

    @property
    def started(self) -> bool:
        """Whether it has a recent detection. Once the marker has long been lost, `x` is only dead reckoning."""
        return self.marker_age < _FORGET_AFTER

    @property
    def settled(self) -> bool:
        """Whether the filter has converged and has been healthy for long enough to be flown on."""
        return (
            self._accepted_since_start >= _DETECTIONS_TO_SETTLE and self._probation < _INSTANT and self._all_is_well()
        )

    def _all_is_well(self) -> bool:
        detections_agree = self._doubt < _DOUBT_TO_UNSETTLE
        inputs_are_fresh = (
            self.marker_age < _LONGEST_GAP and self.passive_age < _LONGEST_GAP and self._imu_age < _LONGEST_IMU_GAP
        )
        position_is_sure = max(self.P[0, 0], self.P[1, 1]) < _SETTLED_SIGMA**2
        return bool(detections_agree and inputs_are_fresh and position_is_sure)

    def set_passive_attitude(self, attitude: Sequence[float], age: float = 0.0) -> None:
        if _is_unit(attitude):
            self._R_EF, self.passive_age = matrix(attitude), age

    def predict(self, accelerometer: Sequence[float], gyro: Sequence[float], dt: float) -> None:
        a, ω, settings = np.array(accelerometer), np.array(gyro), self._settings
        self._probation = max(self._probation - dt, 0 if self._all_is_well() else _LAPSE_PROBATION)
        self.marker_age += dt
        self.passive_age += dt
        if not a @ a + ω @ ω < _WILDEST_IMU:
            self._imu_age += dt
            return
        self._imu_age = 0.0
        self._up += (a - self._up) * dt / (_UP_LAG + dt)
        if self.x is None or self._R_EF is None:
            return
        # A tilted passive vehicle is accelerating, and that must not be blamed on our own tilt.
        lean = GRAVITY * (self._R_EF[:, 2] - EYE[2])
        manoeuvre = max(math.hypot(*(lean - self.steady_push)) - _HOVER_ACCELERATION, 0)
        passive_density = settings.passive_acceleration_noise**2 + manoeuvre**2 * _MANOEUVRE_TIME
        W = np.zeros((9, 9))
        W[V, V] = EYE * ((settings.accelerometer_noise * dt) ** 2 + passive_density * dt)
        W[D, D] = EYE * (settings.gyro_noise * dt) ** 2
        A = move_jacobian(self.x, a, ω, dt)
        self.x, self.P = move(self.x, a, ω, dt), A @ self.P @ A.T + W

        for moment in self._history:
            moment.age += dt
        if not self._history or self._history[0].age >= _HISTORY_STEP:
            self._history.appendleft(_Moment(0.0, self.x, self._R_EF))

    def detect(self, marker: Sequence[float], marker_attitude: Sequence[float], age: float = 0.0) -> None:
        """Takes one detection: the marker's origin in C, its attitude R_CM, and the time since capture."""
        detection, in_view = (*marker, *marker_attitude), marker[2] > 0 and math.hypot(*marker) < _FARTHEST_MARKER
        usable = in_view and _is_unit(marker_attitude) and 0 <= age <= _OLDEST_DETECTION
        if detection == self._last_detection or not usable or self._R_EF is None:
            self.rejected += 1
            return
        self._last_detection = detection
        s, R_MC = np.array(marker), matrix(marker_attitude).T
        if self.x is not None and self.started:
            delay = age if self._settings.delay_compensation else 0.0
            if self._update(_Moment(0.0, self.x, self._R_EF), s, R_MC, delay):
                self.accepted += 1
                self._accepted_since_start += 1
                self._doubt, self.marker_age = max(self._doubt - 1, 0), age
                return
            self.rejected += 1
            self._doubt += 1
            # When most detections disagree, it is the filter that is wrong.
            if self._doubt < (_DOUBT_WHILE_YOUNG if self._accepted_since_start < _YOUNG else _DOUBT_TO_RESTART):
                return
        self._start(self._R_EF, s, R_MC)
        self.marker_age = age

    def _start(self, R_EF: Array, s: Array, R_MC: Array) -> None:
        camera, up = self._camera, self._up
        # A marker seen face-on gives a good heading and a poor tilt; gravity gives the tilt.
        tilt = matrix([up[1], -up[0], 0, float(np.linalg.norm(up)) + up[2] + 1e-6])
        rest = R_EF @ camera.R_MF.T @ R_MC @ camera.R_CQ @ tilt.T
        R = exp(np.array([0, 0, math.atan2(rest[1, 0] - rest[0, 1], rest[0, 0] + rest[1, 1])])) @ tilt
        self.x = State(R_EF @ camera.m - R @ (camera.R_CQ.T @ s + camera.c), np.zeros(3), R)
        spread = (max(self._settings.position_noise) + _START_TILT_SIGMA) * max(s[2], _START_RANGE)
        self.P = np.diag([spread] * 3 + [_START_SPEED_SIGMA] * 3 + [_START_TILT_SIGMA] * 2 + [_START_YAW_SIGMA]) ** 2
        self._accepted_since_start = self._doubt = 0
        self._probation = _START_PROBATION
        self._history.clear()

    def _update(self, now: _Moment, s: Array, R_MC: Array, age: float) -> bool:
        camera, settings = self._camera, self._settings
        nearest = min([now, *self._history], key=lambda moment: abs(moment.age - (age - _INSTANT)))
        then = replace(nearest.x, p=nearest.x.p + now.x.v * (nearest.age - age))

        # The noise is scaled by the predicted range, since the measured one favours samples that read short. The range
        # is widened while the filter is unsure of it.
        distance = max(
            math.sqrt(camera.expect(then, nearest.R_EF)[0][2] ** 2 + _RANGE_WIDENING * self.P[2, 2]), _LEAST_RANGE
        )
        noise = np.diag([*(distance * np.array(settings.position_noise)), *settings.attitude_noise]) ** 2
        e, H = camera.residual(then, nearest.R_EF, s, R_MC), camera.jacobian(then, nearest.R_EF, self._up, age)
        spread = H @ self.P @ H.T + noise
        weights = np.linalg.inv(spread)
        self.innovation = float(e @ weights @ e)
        if not (self.innovation < GATE and e[:3] @ np.linalg.solve(spread[:3, :3], e[:3]) < POSITION_GATE):
            return False

        K = self.P @ H.T @ weights
        correction, kept = K @ e, np.eye(9) - K @ H
        T = reset_matrix(correction[D])
        self.x, self.P = now.x.plus(correction), T @ (kept @ self.P @ kept.T + K @ noise @ K.T) @ T.T
        # The past is corrected too, or the next delayed detection would correct the same error again.
        turn = self.x.R @ now.x.R.T
        for moment in self._history:
            past = moment.x
            moment.x = State(past.p + correction[P] - correction[V] * moment.age, past.v, turn @ past.R)
        return True
