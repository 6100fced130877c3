"""What a log says about its flight: the estimate's error, and each drop. Only mocap can tell an error or a miss."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Array, Period, periods
from estimation.errors import ErrorTally, yaw_error
from flightlog.curves import Curves
from flightlog.reader import FlightLog
from missions.snapshot import BLIND_AFTER, Condition, Dock, Outcome, Phase

_TOUCHING = 0.005
_LONGEST_FALL = 0.8
_SETTLING_TIME = 2.0
_RUN_UP = 1.0  # s; long enough to average out a hover's jitter, and short against a lap


@dataclass(frozen=True)
class Drop:
    number: int
    dock: Dock
    gate: tuple[Condition, ...]
    contact_t: float | None
    contact: tuple[float, float] | None
    """Where the legs came level with the platform, from its centre in world x and y."""
    height_change: float | None
    """The most that the active vehicle rose or sank while it took the load."""
    speed: float | None = None
    """Of the active vehicle over the ground, in the second before the drop."""

    @property
    def miss(self) -> float | None:
        return math.hypot(*self.contact) if self.contact else None


class Review:
    def __init__(self, log: FlightLog) -> None:
        self.log = log
        self.curves = curves = Curves(log)
        self.system = log.config.system.label
        self.has_ground_truth = not log.config.system.is_on_board
        """The vehicles' own estimates are no better than the camera's, and so cannot judge it."""
        self.outcome = curves.last.outcome if curves.last else None
        self.reason = curves.last.reason if curves.last else None
        self.took_off = any(phase.name is not Phase.PREFLIGHT for phase in log.phases)
        state, estimates = curves.state, curves.estimates
        self.on_mocap: list[Period] = periods(state.t, state["onboard"] == 0)

        reference = curves.relative(estimates.t)
        self.onboard = self._flown_on(estimates.t)
        """For each estimate."""
        self.in_use = in_use = np.where((estimates["marker_age"] < BLIND_AFTER) | self.onboard, 1.0, math.nan)
        """A factor for each estimate: 1, or NaN if it is a guess that nothing flew on."""
        self.difference: Array = (estimates["position"] - reference) * in_use[:, None]
        """The onboard estimate minus the positioning system."""
        self.yaw_difference: Array = yaw_error(estimates["attitude"], self._mocap_attitude(estimates.t)) * in_use
        known = 1.0 if self.has_ground_truth else math.nan
        self.error: Array = known * self.difference
        self.yaw_error: Array = known * self.yaw_difference
        tally = ErrorTally()
        compared = self.onboard & np.isfinite(self.error).all(axis=1)
        tally.add(self.error[compared], reference[compared], np.nan_to_num(self.yaw_error[compared]))
        self.errors = tally.figures()
        """While the active vehicle flew on its estimate."""
        if not np.isfinite(self.yaw_error[compared]).any():
            self.errors["yaw_error_max_deg"] = None
        self.drops = [self._drop(number, dock) for number, dock in enumerate(log.docks, 1)]
        by_vision = [dock.estimate_error for dock in log.docks if dock.sensing == "vision"]
        self.errors["error_at_drop"] = max((error for error in by_vision if error is not None), default=None)

    @property
    def captures(self) -> int:
        return sum(drop.dock.captured for drop in self.drops)

    @property
    def succeeded(self) -> bool:
        return self.outcome is Outcome.COMPLETED and self.captures > 0

    @property
    def time_to_dock(self) -> float | None:
        """From take-off."""
        starts = {phase.name: phase.t for phase in reversed(self.log.phases)}
        return starts[Phase.DOCKED] - starts[Phase.TAKEOFF] if {Phase.DOCKED, Phase.TAKEOFF} <= starts.keys() else None

    def gap(self, relative: Array) -> Array:
        return -relative[:, 2] - self.log.config.docked_spacing

    def _mocap_attitude(self, t: Array) -> Array:
        """Of the nearest pose: two quaternions for the same attitude may differ in sign, and cannot be blended."""
        poses = self.curves.active.poses
        if len(poses.t) == 0:
            return np.full((len(t), 4), math.nan)
        nearest = np.rint(np.interp(t, poses.t, np.arange(len(poses.t)))).astype(int)
        return np.where(np.isfinite(poses.at("position", t)[:, :1]), poses["attitude"][nearest], math.nan)

    def _flown_on(self, t: Array) -> NDArray[np.bool_]:
        """The vehicle's own word lags, so the mode ends when the station asks it to."""
        state, demands = self.curves.state, self.log.active.demands
        says = np.append(state["onboard"] == 1, False)[np.searchsorted(state.t, t, "right") - 1]
        asked = np.array([*(demand.anchor is not None for demand in demands), False])
        return np.asarray(says & asked[np.searchsorted([demand.t for demand in demands], t, "right") - 1], bool)

    def _drop(self, number: int, dock: Dock) -> Drop:
        curves = self.curves
        t = dock.t + np.arange(0.0, _LONGEST_FALL, 0.002)
        relative = curves.relative(t) if self.has_ground_truth else np.full((len(t), 3), math.nan)
        gap = self.gap(relative)
        # Only if mocap saw it arrive, and not merely that it was there later.
        touches = np.flatnonzero((gap[1:] <= _TOUCHING) & (gap[:-1] > _TOUCHING)) + 1
        x, y = (-relative[touches[0], :2]).tolist() if len(touches) else (math.nan, math.nan)
        heights = curves.active.poses.at("position", dock.t + np.arange(0.0, _SETTLING_TIME, 0.01))[:, 2]
        change = np.abs(heights - heights[0])
        change_is_known = self.has_ground_truth and np.isfinite(change).any()
        before, at_the_drop = curves.active.poses.at("position", dock.t - np.array([_RUN_UP, 0.0]))
        speed = math.dist(before[:2], at_the_drop[:2]) / _RUN_UP
        return Drop(
            number,
            dock,
            next((gate for ended, gate in curves.gates.items() if 0 <= ended - dock.t < 0.2), ()),
            float(t[touches[0]]) if len(touches) else None,
            (x, y) if len(touches) else None,
            float(np.nanmax(change)) if dock.captured and change_is_known else None,
            speed if math.isfinite(speed) else None,
        )
