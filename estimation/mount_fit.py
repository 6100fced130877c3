"""The camera's mount, delay, scale and noise, from its detections against motion capture.

An error in where the marker sits cannot be told from one in where the camera sits while the headings match, and
they match whenever the vehicles dock. So the camera's mount takes up both.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from config.settings import Config
from estimation.arrays import Array
from estimation.pose_series import PoseSeries
from estimation.records import Detection, Track

LEAST_DETECTIONS = 150  # detections that a fit needs, which is 5 s of a 30 Hz camera; assumed
_MOST_DELAY = 0.2  # s either way, the bound on the fitted delay; assumed
_MOST_TURN_SIGMA = math.radians(0.5)  # rad of σ in a usable mount; 1.3 mm sideways at a range of 15 cm
_MOST_SHIFT_SIGMA = 0.003  # m of σ in a usable mount; small beside the gate's 2.5 cm
_MOST_DELAY_SIGMA = 0.01  # s of σ, under which the flight counts as showing the delay; assumed
_MOST_TURN = math.radians(20)  # rad from the config; more is a wrong setting, not a mounting error; assumed
_MOST_SHIFT = 0.1  # m from the config, likewise
_MOST_SCALE_ERROR = 0.15  # share by which the camera's distances may be out, likewise
_MOST_OUTLIERS = 0.2  # share of the detections that may fit no mount; assumed
_OUTLIER = 5.0  # σ from the fit, beyond which a detection is an outlier; assumed
_SIGMA_PER_MEDIAN = 1.4826  # σ of a normal distribution over its median absolute deviation
_PRIOR_SIGMAS = np.array([1.0] * 3 + [0.5] * 3 + [0.5, 0.5])
"""Loose priors on the turn (rad), the shift (m), the scale and the delay (s). They keep the fit solvable when the
flight does not show one of these, and its σ then says so."""
_BLOCK = 8  # detections in a row whose errors are summed, to see how far they are correlated; assumed
_ROBUST_SCALE = 2.5  # σ from which the Cauchy loss discounts a residual; assumed


class MountFit(NamedTuple):
    detections: int
    outlier_share: float
    camera: Array
    camera_rotation: Array
    turn: float
    """The angle from the configured mount, rad."""
    shift: float
    turn_sigma: float
    shift_sigma: float
    scale: float
    """The camera's distances divided by the true ones."""
    scale_sigma: float
    delay: float
    """The delay beyond the age that the camera gives, less mocap's own delay, s."""
    delay_sigma: float
    position_noise: Array
    """The σ on each of the camera's axes, as a share of the range."""
    attitude_noise: Array

    @property
    def shows_delay(self) -> bool:
        return self.delay_sigma < _MOST_DELAY_SIGMA

    def shortcomings(self) -> list[str]:
        problems = []
        if self.turn_sigma > _MOST_TURN_SIGMA or self.shift_sigma > _MOST_SHIFT_SIGMA:
            problems.append(
                f"the mount is known only to {math.degrees(self.turn_sigma):.1f}° and {self.shift_sigma * 1000:.0f} mm."
                " A turn looks like a shift unless the marker is seen from near and far: fly mission.plan=survey"
            )
        if self.outlier_share > _MOST_OUTLIERS:
            problems.append(f"{self.outlier_share:.0%} of the detections fit no mount. Check the lens and the light")
        if self.turn > _MOST_TURN or self.shift > _MOST_SHIFT or abs(self.scale - 1) > _MOST_SCALE_ERROR:
            problems.append(
                "the fit is too far from the config to be a mounting error. Check active.mounts, passive.mounts "
                "and the marker's size"
            )
        return problems


class _Sightings:
    """The detections that mocap also saw, and their residuals under a guess of the mount.

    A guess is the turn (three values), the shift (three), the error of scale, and the delay.
    """

    def __init__(
        self, config: Config, detections: Sequence[Detection], active: PoseSeries, passive: PoseSeries
    ) -> None:
        times = np.array([detection.t for detection in detections])
        usable = np.flatnonzero(active.covers(times, _MOST_DELAY + 0.01) & passive.covers(times, _MOST_DELAY + 0.01))
        self.times = times[usable]
        self.positions = np.array([detections[index].position for index in usable.tolist()])
        self._attitudes = [detections[index].attitude for index in usable.tolist()]
        self._config, self._active, self._passive = config, active, passive

    def mount(self, guess: Array) -> tuple[Array, Rotation]:
        mounts = self._config.active.mounts
        return mounts.camera + guess[3:6], Rotation.from_rotvec(guess[:3]) * Rotation.from_quat(mounts.camera_rotation)

    def errors(self, guess: Array) -> Array:
        """Each detection's errors in the camera frame: three of position over range, and three of attitude."""
        (camera, from_body), scale, t = self.mount(guess), 1 + guess[6], self.times - guess[7]
        mounts, from_world, passive = (
            self._config.passive.mounts,
            self._active.attitude(t).inv(),
            self._passive.attitude(t),
        )
        to_marker = self._passive.position(t) + passive.apply(mounts.marker) - self._active.position(t)
        position = from_body.apply(from_world.apply(to_marker) - camera)
        attitude = from_body * from_world * passive * Rotation.from_quat(mounts.marker_rotation).inv()
        twist = (Rotation.from_quat(self._attitudes) * attitude.inv()).as_rotvec()
        # The errors are divided by mocap's range, since a fitted or a measured one would bias the scale.
        return np.column_stack(
            [(self.positions - scale * position) / np.linalg.norm(to_marker, axis=1)[:, None], twist]
        )


def _spread(errors: Array) -> Array:
    return np.asarray(np.maximum(_SIGMA_PER_MEDIAN * np.median(np.abs(errors), axis=0), 1e-4))


def _correlation_penalty(errors: Array) -> float:
    """How much more runs of errors stray than independent ones would."""
    blocks = errors[: len(errors) // _BLOCK * _BLOCK].reshape(-1, _BLOCK, errors.shape[1]).sum(axis=1)
    return max(float(np.sqrt(np.mean(blocks**2) / (_BLOCK * np.mean(errors**2)))), 1.0)


def fit_mount(
    config: Config, detections: Sequence[Detection], active: Sequence[Track], passive: Sequence[Track]
) -> MountFit | None:
    """Fits the mount. Returns None if there are too few detections that mocap also saw."""
    sightings = _Sightings(config, detections, PoseSeries(active), PoseSeries(passive))
    if len(sightings.times) < LEAST_DETECTIONS:
        return None
    # A flat marker's tilt is ambiguous, and biased with it, so only its position and heading are fitted.
    fitted = [0, 1, 2, 5]
    bound = np.array([np.inf] * 7 + [_MOST_DELAY])
    guess = np.zeros(8)
    for _ in range(3):
        spread = _spread(sightings.errors(guess))

        def residuals(trial: Array, spread: Array = spread) -> Array:
            return np.concatenate([(sightings.errors(trial) / spread)[:, fitted].ravel(), trial / _PRIOR_SIGMAS])

        # A step of a few milliseconds, or the slope of mocap's noise would pass for motion.
        def jacobian(trial: Array) -> Array:
            steps = np.diag([1e-4] * 7 + [0.01])
            return np.column_stack([(residuals(trial + s) - residuals(trial - s)) / (2 * s.sum()) for s in steps])

        solution = least_squares(
            residuals, guess, jacobian, (-bound, bound), loss="cauchy", f_scale=_ROBUST_SCALE, max_nfev=15
        )
        guess = solution.x

    errors = sightings.errors(guess)
    sound = np.all(np.abs(errors / _spread(errors))[:, fitted] < _OUTLIER, axis=1)
    sigmas = np.sqrt(np.diag(np.linalg.pinv(solution.jac.T @ solution.jac)))
    sigmas *= _correlation_penalty((errors / _spread(errors))[sound][:, fitted])
    camera, from_body = sightings.mount(guess)
    noise = np.sqrt(np.mean(errors[sound] ** 2, axis=0))
    return MountFit(
        detections=len(errors),
        outlier_share=1 - float(sound.mean()),
        camera=camera,
        camera_rotation=from_body.as_quat(canonical=True),
        turn=float(np.linalg.norm(guess[:3])),
        shift=float(np.linalg.norm(guess[3:6])),
        turn_sigma=float(max(sigmas[:3])),
        shift_sigma=float(max(sigmas[3:6])),
        scale=1 + float(guess[6]),
        scale_sigma=float(sigmas[6]),
        delay=float(guess[7]),
        delay_sigma=float(sigmas[7]),
        position_noise=noise[:3],
        attitude_noise=noise[3:],
    )
