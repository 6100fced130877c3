"""Finds quaternions in the wrong order and a gyro in the wrong unit, which look sound in their own columns.

The marker and the passive vehicle's attitude together give the active vehicle's attitude. That must agree with the
accelerometer on which way is up, with the gyro on how it turns, and with the truth if there is any. Each usual mistake
is undone in turn, and is named only if the sensors then agree several times better.
"""

import math
from itertools import product
from typing import Any, NamedTuple, cast

import numpy as np

from estimation.arrays import Array
from estimation.filter_settings import FilterSettings
from estimation.rotations import inverse, multiply, rotate

_CLEARLY_BETTER = 2.5  # times smaller that the misfit must become, for each mistake that is named; assumed
_LAG = 1.0  # s over which turns are compared; enough to rise above the camera's noise, too short for a gyro to drift
_FEWEST_TURNS = 8  # comparisons of turns, before the gyro is judged; assumed
_FEWEST_TURNS_FOR_NOISE = 30  # comparisons; with fewer, one scatter can be a third of another by chance
_LARGEST_GYRO_BIAS = 0.12  # rad/s; a smaller disagreement could be an uncalibrated gyro's bias
_MOUNT_ERROR = math.radians(3)  # rad by which a camera that is mounted by eye may be tilted; assumed
_HOVER_TILT = math.radians(4)  # rad by which a hovering vehicle may lean; assumed
_HEADING_ERROR = math.radians(20)
"""rad between the truth and the camera, with a marker that is stuck on by eye; assumed."""
_FINEST_TURN = 0.005  # rad; agreement that is closer than this says no more; assumed
_UNEXPLAINED_TILT = math.radians(30)
"""rad between the marker's up and the accelerometer's, from which it warns; assumed."""
_UPSIDE_DOWN = math.radians(150)  # rad between them, from which the marker counts as upside down; assumed
_SMOOTHED_OVER = 9  # detections that are averaged, since a flat marker's tilt is too noisy to use singly
_MEDIAN_OF_DIFFERENCE = 0.95  # σ; the median size of the difference of two normal samples, 0.6745 √2
_AVERAGED_NOISE_SIGMAS = 2.5  # σ of the camera's averaged noise that sound sensors may differ by; assumed

_IN_DEGREES = (
    "the gyro turns far more than the camera sees, so it looks like deg/s (degrees per second), not rad/s. "
    "Multiply gx, gy and gz by 0.0174533, or head them like `gx [deg/s]`"
)
_GYRO_MISTAKES = {
    math.radians(1): _IN_DEGREES,
    math.degrees(1): (
        "the gyro turns 57 times less than the camera sees, as if rad/s had been taken for deg/s and converted. "
        "Give rad/s, and check any unit in the headings of gx, gy and gz"
    ),
    -1.0: (
        "gz turns the opposite way to what the camera sees. "
        "Give the gyro in the accelerometer's right-handed axes, with z up; for a z-down gyro, negate gy and gz"
    ),
}
"""The message for each mistake, under the factor that undoes it."""


class Sightings(NamedTuple):
    """One row for each detection."""

    t: Array
    force: Array
    """The accelerometer, averaged since the detection before."""
    turned: Array
    """The gyro's integral up to the capture."""
    passive: Array
    marker: Array
    true: Array
    """This and the two before are quaternions as the file has them. This one is NaN where there is no truth."""


class Agreement(NamedTuple):
    w_first: list[str]
    """Those of the groups `passive`, `marker` and `true` whose quaternions have w first."""
    gyro_mistake: str | None
    doubt: str | None
    """A disagreement that no usual mistake explains."""


def check_agreement(seen: Sightings, settings: FilterSettings) -> Agreement:
    groups = ["passive", "marker"] + (["true"] if np.isfinite(seen.true).any() else [])
    readings = [
        _Reading(seen, settings, [group for group, chosen in zip(groups, choice, strict=True) if chosen])
        for choice in product((False, True), repeat=len(groups))
    ]
    if readings[0].up_error > _UPSIDE_DOWN:
        # A marker with its z axis reversed can come upright in the other order too, but its heading is then noise.
        readings = [each for each in readings if each.w_first != ["marker"] or each.has_steady_heading()]
    best = min(readings, key=lambda reading: reading.misfit() * _CLEARLY_BETTER ** len(reading.w_first))
    return Agreement(best.w_first, best.gyro_mistake(), _doubt(best.up_error))


def _doubt(up_error: float) -> str | None:
    if up_error < _UNEXPLAINED_TILT:
        return None
    return (
        f"the marker's attitude and the accelerometer disagree by {math.degrees(up_error):.0f}° on which way is up. "
        "Check that the marker's z axis points out of its face, as in OpenCV, and that passive_q is in a z-up world. "
        "Then check active.mounts.camera_rotation and passive.mounts.marker_rotation"
    )


def _lean(vectors: Any) -> float:
    """The angle between the z axis and the median of these columns."""
    x, y, z = np.median(vectors, axis=1)
    return math.atan2(math.hypot(x, y), z)


def _heading(q: Any) -> Array:
    """The twist about z, which noise in the tilt leaves alone."""
    return np.asarray(2 * np.arctan2(q[2], q[3]))


def _typical_angle(angles: Array) -> float:
    return float(np.median(abs((angles + math.pi) % math.tau - math.pi)))


class _Reading:
    """The sightings, with the quaternions of some groups taken as w, x, y, z."""

    def __init__(self, seen: Sightings, settings: FilterSettings, w_first: list[str]) -> None:
        self.w_first, self._seen, self._settings = w_first, seen, settings
        self._passive, self._true = self._quaternions("passive"), self._quaternions("true")
        camera_in_passive = multiply(inverse(settings.marker_from_passive), inverse(self._quaternions("marker")))
        self._attitude: Any = multiply(multiply(self._passive, camera_in_passive), settings.camera_from_body)
        self._force = cast(Any, seen.force.T)
        self.up_error = _lean(rotate(self._attitude, self._force))

        self._lag = min(_LAG, (seen.t[-1] - seen.t[0]) / 3)
        later = np.minimum(np.searchsorted(seen.t, seen.t + self._lag), len(seen.t) - 1)
        spans = seen.t[later] - seen.t
        self._starts = np.flatnonzero((spans >= self._lag) & (spans < 2 * self._lag))
        self._ends = later[self._starts]
        self._gyro_turns = self._changes(seen.turned)
        self._camera_turns = self._changes(_heading(self._attitude))

    def misfit(self) -> float:
        """How badly the sensors agree, as a product of angles.

        Each has a floor, up to which sound sensors may differ.
        """
        averaged_noise = _AVERAGED_NOISE_SIGMAS * max(self._settings.attitude_noise) / math.sqrt(len(self._seen.t))
        passive_tilt = _lean(rotate(self._passive, (0.0, 0.0, 1.0)))
        misfit = max(self.up_error, _MOUNT_ERROR + averaged_noise) * max(passive_tilt, _HOVER_TILT)
        if len(self._starts) >= _FEWEST_TURNS_FOR_NOISE:
            misfit *= self._turn_misfit()
        if (known := np.isfinite(self._true[0])).any():
            true_up = np.array(rotate(self._true, self._force))[:, known]
            apart = _typical_angle((_heading(self._true) - _heading(self._attitude))[known])
            misfit *= max(_lean(true_up), _HOVER_TILT) * max(apart, _HEADING_ERROR)
        return misfit

    def has_steady_heading(self) -> bool:
        return len(self._starts) < _FEWEST_TURNS or self._turn_misfit() < _CLEARLY_BETTER * self._heading_noise()

    def gyro_mistake(self) -> str | None:
        if len(self._starts) < _FEWEST_TURNS:
            return None
        return _GYRO_MISTAKES.get(self._gyro_factor()) or (_IN_DEGREES if self._tilts_too_far() else None)

    def _quaternions(self, group: str) -> Any:
        return np.roll(getattr(self._seen, group), -1 if group in self.w_first else 0, axis=1).T

    def _changes(self, values: Array) -> Array:
        return np.asarray(values[self._ends] - values[self._starts])

    def _turn_error(self, gyro_factor: float) -> float:
        return _typical_angle(self._camera_turns - gyro_factor * self._gyro_turns[:, 2])

    def _heading_noise(self) -> float:
        return _MEDIAN_OF_DIFFERENCE * self._settings.attitude_noise[2]

    def _gyro_factor(self) -> float:
        factor = min(_GYRO_MISTAKES, key=self._turn_error)
        sound = max(_CLEARLY_BETTER * self._turn_error(factor), _LARGEST_GYRO_BIAS * self._lag, self._heading_noise())
        # A few turns scatter more, so they must disagree by more.
        margin = 1 if len(self._starts) >= _FEWEST_TURNS_FOR_NOISE else 2
        return factor if self._turn_error(1) > margin * sound else 1

    def _turn_misfit(self) -> float:
        error = self._turn_error(self._gyro_factor())
        # A heading that is merely quiet proves nothing. One that follows the gyro does.
        follows_gyro = _CLEARLY_BETTER * error < self._turn_error(0)
        return max(error, _FINEST_TURN if follows_gyro else max(self._heading_noise(), _FINEST_TURN))

    def _tilts_too_far(self) -> bool:
        """Whether the gyro tilts far more than the camera sees.

        Only that shows its unit if the heading never changes.
        """
        up = np.transpose(rotate(inverse(self._attitude), (0.0, 0.0, 1.0)))
        padded = np.pad(up, ((_SMOOTHED_OVER // 2,) * 2, (0, 0)), mode="reflect")
        up = np.lib.stride_tricks.sliding_window_view(padded, _SMOOTHED_OVER, axis=0).mean(axis=2)
        by_camera = np.median(np.linalg.norm(self._changes(up), axis=1))
        # A tilted vehicle that spins turns about all its axes, so that part of the turn is taken off.
        by_gyro = np.median(np.hypot.reduce(self._gyro_turns[:, :2], axis=1) - abs(self._gyro_turns[:, 2]))
        return bool(by_gyro > _CLEARLY_BETTER * (by_camera + _LARGEST_GYRO_BIAS))
