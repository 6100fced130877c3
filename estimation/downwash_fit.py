"""The downwash map, from the throttle that the active vehicle needed in the wake and out of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from config.settings import Config
from config.vehicles import GRAVITY
from estimation.arrays import Array
from estimation.pose_series import PoseSeries
from estimation.records import Sensors, Telemetry, Track

_WINDOW = 1.0
"""s over which each sample is averaged. Turbulence lasts about this long, so shorter windows would not be
independent."""
_LEAST_WINDOWS = 30  # windows; with fewer there is too little to fit a map to; assumed
_LOWEST = 0.4  # m above the floor, to keep ground effect out of the map; assumed
_LEAST_GAP = 0.05  # m from the legs to the platform; with less the two may be touching; assumed
_MOST_SPEED = 0.35  # m/s, up to which a window counts as a hover; above the survey's own speeds
_LEAST_GAP_SPREAD = 0.15  # m between the near and the far gaps, for the map to get a row for each; assumed
_MOST_SIGMA = 0.012  # the most σ of any value in a usable map, as a share of the vehicle's weight; assumed
_LEAST_TIME_AT_RADIUS = 1.0  # s that must have been spent at each radius of the map; one window
_BEND = 0.012  # share of the weight by which the map is expected to bend from one column to the next; assumed
_ROW_DIFFERENCE = 0.015  # share of the weight by which its rows are expected to differ; assumed
_LEAST_TELEMETRY_RATE = 20  # samples a second; a window with fewer is left out; assumed


class DownwashFit(NamedTuple):
    seconds: float
    radii: tuple[float, ...]
    gaps: Array
    force: Array
    """A row for each gap, N."""
    sigma: float
    """The largest σ of any value in the map, N."""
    scatter: float
    unvisited: list[float]
    weight: float

    def shortcomings(self) -> list[str]:
        if self.unvisited:
            places = ", ".join(f"{radius:g}" for radius in self.unvisited)
            return [f"the vehicle did not linger at offsets of {places} m. Fly mission.plan=survey"]
        if self.sigma > _MOST_SIGMA * self.weight:
            return [f"the map is known only to {self.sigma:.2f} N. Stop any draught, and fly mission.plan=survey again"]
        return []


def _hats(axis: Sequence[float] | Array, values: Array) -> Array:
    """Each value's share in each point of the axis, as the vehicle interpolates its map."""
    return np.column_stack([np.interp(values, axis, unit) for unit in np.eye(len(axis))])


def _windows(
    config: Config, telemetry: Sequence[Telemetry], sensors: Sequence[Sensors], active: PoseSeries, passive: PoseSeries
) -> Array:
    """Time, offset, gap, lift and vertical acceleration, for each second in which both hovered, one above the other."""
    times, thrust = np.array([(row.t, config.active.thrust_share(row.throttle)) for row in telemetry]).T
    lift = thrust * np.interp(times, *np.array([(row.t, row.battery_volts) for row in sensors]).T)
    middles = np.arange(times[0], times[-1], _WINDOW)
    rows = []
    for middle in middles[active.covers(middles, _WINDOW) & passive.covers(middles, _WINDOW)]:
        first, last = np.searchsorted(times, (middle - _WINDOW / 2, middle + _WINDOW / 2))
        if last - first < _LEAST_TELEMETRY_RATE * _WINDOW:
            continue
        t = times[first:last]
        position = active.position(t)
        relative = passive.position(t) - position
        gap = relative[:, 2] - config.docked_spacing
        speed = max(np.linalg.norm(path[-1] - path[0]) for path in (position, relative)) / _WINDOW
        if gap.min() > _LEAST_GAP and position[:, 2].min() - config.arena.floor > _LOWEST and speed < _MOST_SPEED:
            upright = active.attitude(t).as_matrix()[:, 2, 2]
            # The acceleration is the change between the speeds over a tenth of a window at each end.
            z = active.position(middle + np.array([-0.55, -0.45, 0.45, 0.55]) * _WINDOW)[:, 2]
            acceleration = (z[3] - z[2] - z[1] + z[0]) / (0.1 * _WINDOW**2)
            offset = np.hypot(relative[:, 0], relative[:, 1]).mean()
            rows.append((middle, offset, gap.mean(), np.mean(lift[first:last] * upright), acceleration))
    return np.array(rows).reshape(-1, 5)


def fit_downwash(
    config: Config,
    telemetry: Sequence[Telemetry],
    sensors: Sequence[Sensors],
    active: Sequence[Track],
    passive: Sequence[Track],
) -> DownwashFit | None:
    """The telemetry and sensors are the active vehicle's. None with too little time under the passive one.

    The force at the last of `downwash.radii` is taken as zero, and the weight there as the configured one.
    """
    if not telemetry or not sensors:
        return None
    windows = _windows(config, telemetry, sensors, PoseSeries(active, True), PoseSeries(passive, True))
    windows = windows[np.isfinite(windows).all(axis=1)]
    if len(windows) < _LEAST_WINDOWS:
        return None
    t, offset, gap, lift, acceleration = windows.T
    radii, (near, far) = config.wake_map.radii, np.percentile(gap, (10, 90))
    gaps = np.round([near, far] if far - near > _LEAST_GAP_SPREAD else [np.median(gap)], 2)
    by_radius = _hats(radii, offset)
    shares = np.hstack([by_radius[:, :-1] * row[:, None] for row in _hats(gaps, gap).T])

    # lift = (hover + drift · time) · (1 + acceleration / g + force / weight), made linear about the hover lift.
    hover = np.median(lift[offset >= np.percentile(offset, 90)])
    design = np.column_stack([shares, np.ones(len(t)), (t - t.mean()) / np.ptp(t)])
    excess = lift / hover - 1 - acceleration / GRAVITY
    scatter = float(
        np.sqrt(np.sum((excess - design @ np.linalg.lstsq(design, excess)[0]) ** 2) / (len(t) - design.shape[1]))
    )
    columns = len(radii) - 1
    smoothness = np.vstack(
        [
            np.kron(np.eye(len(gaps)), np.diff(np.eye(columns + 1), 2, axis=0)[:, :-1]) / _BEND,
            np.kron(np.diff(np.eye(len(gaps)), axis=0), np.eye(columns)) / _ROW_DIFFERENCE,
        ]
    )
    system = np.vstack([design / max(scatter, 1e-4), np.pad(smoothness, ((0, 0), (0, 2)))])
    covariance = np.linalg.pinv(system.T @ system)
    solution = covariance @ design.T @ excess / max(scatter, 1e-4) ** 2

    weight = config.active.mass * GRAVITY
    force = np.maximum(solution[:-2].reshape(len(gaps), columns), 0.0) * weight / (1 + solution[-2])
    return DownwashFit(
        seconds=len(t) * _WINDOW,
        radii=radii,
        gaps=gaps,
        force=np.pad(force, ((0, 0), (0, 1))),
        sigma=float(np.sqrt(np.diag(covariance)[:-2].max())) * weight,
        scatter=scatter * weight,
        unvisited=[
            r for r, time in zip(radii, by_radius.sum(axis=0) * _WINDOW, strict=True) if time < _LEAST_TIME_AT_RADIUS
        ],
        weight=weight,
    )
