"""Watches a sensor file go by, in fixed memory, and then names the usual mistakes that it shows."""

from dataclasses import dataclass, field

import numpy as np

from estimation.arrays import Array
from estimation.filter_settings import FilterSettings
from estimation.sensor_agreement import Sightings, check_agreement
from estimation.sensor_file import AGE, COLUMNS, IMU, MARKER, PASSIVE, TRUTH, T
from estimation.sensor_scales import (
    accelerometer_mistake,
    camera_axes_mistake,
    is_unit,
    length_mistake,
    quaternion_mistake,
)

_MOST_SIGHTINGS = 4000  # detections that are kept, to bound the memory; two minutes of a 30 Hz camera
_FEWEST_SIGHTINGS = 10  # detections; with fewer, a few wild ones could pass for a mistake
_HELD_SHARE = 0.25  # of the detections; a camera repeats a frame now and then, but not so often
_STRONGEST_READING = 240.0  # m/s², about the 24 g range of a Crazyflie's accelerometer; a glitch is clipped to it
_LARGEST_POSE = 1e9  # nothing larger is a measurement in any unit, and its square could overflow
_NEAREST_TELLING_TRUTH = 0.1  # m; nearer the level of the passive vehicle, the sign of true_z says nothing


@dataclass
class Findings:
    """What is wrong with a sensor file. Each entry gives a cause and its fix."""

    mistakes: list[str] = field(default_factory=list)
    """These make the estimate wrong."""
    truth_mistakes: list[str] = field(default_factory=list)
    """These make only its score wrong."""
    doubts: list[str] = field(default_factory=list)


class Diagnosis:
    def __init__(self, settings: FilterSettings) -> None:
        self._settings = settings
        self._last = np.full(len(COLUMNS), np.nan)
        self._integrals = np.zeros(IMU.stop - IMU.start)
        self._duration = 0.0
        self._sightings = np.empty((0, len(COLUMNS)))
        """Rows with a new detection, the passive attitude then in force, and the IMU's integrals for its readings."""
        self._detections = 0
        self.held = 0
        """Detections that only repeat the row before, which the filter rejects."""

    def add(self, rows: Array) -> None:
        rows = np.vstack([self._last, rows])
        given = np.isfinite(rows[:, PASSIVE]).all(axis=1)
        rows[:, PASSIVE] = rows[np.maximum.accumulate(np.arange(len(rows)) * given), PASSIVE]
        held = (rows[1:, MARKER] == rows[:-1, MARKER]).all(axis=1)
        steps, rows = np.nan_to_num(np.diff(rows[:, T])), rows[1:]
        readings = rows[:, IMU].clip(-_STRONGEST_READING, _STRONGEST_READING)
        rows[:, IMU] = self._integrals + np.cumsum(readings * steps[:, None], axis=0)
        self._last, self._integrals = rows[-1].copy(), rows[-1, IMU].copy()
        self._duration += steps.sum()
        detected = np.isfinite(rows[:, MARKER]).all(axis=1)
        self._detections += int(detected.sum())
        self.held += int(held.sum())
        if (room := _MOST_SIGHTINGS - len(self._sightings)) > 0:
            new = detected & ~held & np.isfinite(rows[:, PASSIVE]).all(axis=1)
            self._sightings = np.vstack([self._sightings, rows[new][:room]])

    def findings(self) -> Findings:
        found, rows = Findings(), self._sightings.copy()
        for pose in (PASSIVE, MARKER, TRUTH):
            rows[:, pose] = rows[:, pose].clip(-_LARGEST_POSE, _LARGEST_POSE)
        if self.held > _HELD_SHARE * self._detections:
            found.doubts.append(
                f"{self.held} rows repeat the detection of the row before, and count as rejected. "
                "Leave the marker's columns empty between detections"
            )
        mistakes = [accelerometer_mistake(self._integrals[:3] / self._duration)] if self._duration else []
        imu_is_sound = not any(mistakes)
        if len(rows) >= _FEWEST_SIGHTINGS:
            mistakes += [
                length_mistake("marker", rows[:, MARKER][:, :3]),
                camera_axes_mistake(rows[:, MARKER][:, :3]),
                quaternion_mistake("marker", rows[:, MARKER][:, 3:]),
                quaternion_mistake("passive", rows[:, PASSIVE]),
            ]
            found.truth_mistakes += _truth_mistakes(rows[np.isfinite(rows[:, TRUTH]).all(axis=1), TRUTH])
        found.mistakes += filter(None, mistakes)
        rows = rows[is_unit(rows[:, MARKER][:, 3:]) & is_unit(rows[:, PASSIVE])]
        rows = rows[np.diff(rows[:, T], prepend=-np.inf) > 0]
        # A camera that is stuck sees no turn, and that must not be blamed on the gyro.
        rows = rows[np.diff(rows[:, MARKER], axis=0, prepend=np.nan).any(axis=1)]
        if imu_is_sound and len(rows) >= _FEWEST_SIGHTINGS:
            self._compare_sensors(rows, found)
        return found

    def _compare_sensors(self, rows: Array, found: Findings) -> None:
        t, integrals, true = rows[:, T], rows[:, IMU], rows[:, TRUTH][:, 3:]
        seen = Sightings(
            t,
            np.gradient(integrals[:, :3], t, axis=0),
            np.column_stack([np.interp(t - rows[:, AGE], t, turned) for turned in integrals[:, 3:].T]),
            rows[:, PASSIVE],
            rows[:, MARKER][:, 3:],
            np.where(is_unit(true)[:, None], true, np.nan),
        )
        agreement = check_agreement(seen, self._settings)
        for group in agreement.w_first:
            (found.truth_mistakes if group == "true" else found.mistakes).append(
                f"the {group} quaternion looks w-first (w, x, y, z), and its order must be x, y, z, w. "
                f"Head those four columns {group}_qw, {group}_qx, {group}_qy, {group}_qz"
            )
        found.mistakes += filter(None, [agreement.gyro_mistake])
        found.doubts += filter(None, [agreement.doubt])


def _truth_mistakes(truth: Array) -> list[str]:
    if not len(truth):
        return []
    mistakes = [length_mistake("true", truth[:, :3]), quaternion_mistake("true", truth[:, 3:])]
    if np.median(truth[:, 2]) > _NEAREST_TELLING_TRUTH:
        mistakes.append(
            "true_z is positive, which puts the active vehicle on top. "
            "Give its position minus the passive vehicle's, with z up"
        )
    return list(filter(None, mistakes))
