"""The recent past of the plotted values, in fixed memory."""

import math
from collections import deque
from enum import IntEnum

import numpy as np

from estimation.arrays import Array, Period, periods
from estimation.rotations import Vec3
from gui.vehicle_card import lone_vehicle
from missions.snapshot import STALE_AFTER, Event, LinkState, Mode, Phase, RelativePose, Snapshot, VehicleStatus

LONGEST = 120
"""Seconds that are always kept, at 50 snapshots a second."""
_CAPACITY = 50 * LONGEST
_MOST_MARKS = 500
MARKED = ("phase", "alert", "dock", "command")
_GAP = 0.5
_STACKED = (Phase.ALIGN, Phase.CLIMB, Phase.DROP, Phase.DOCKED)


class Column(IntEnum):
    """Where each quantity starts in a row. Poses take six columns, in metres and degrees; errors three, in cm."""

    ONBOARD = 0
    MOCAP = 6
    DESIRED = 12
    ERROR = 18
    THREE_SIGMA = 21
    ACTIVE_UP = 24
    ACTIVE_DOWN = 25
    PASSIVE_UP = 26
    PASSIVE_DOWN = 27
    RELAY_RATE = 28
    MARKER_RATE = 29
    ACTIVE_POSE_RATE = 30
    PASSIVE_POSE_RATE = 31
    LONE_POSITION = 32
    LONE_VOLTS = 35
    LONE_POSE_RATE = 36
    STACKED = 37
    """1 while the passive vehicle is over the active one or on it, and else 0."""


_WIDTH = max(Column) + 1


def position_sigma(snapshot: Snapshot) -> Vec3 | None:
    """Of the onboard estimate, while there is one."""
    return snapshot.vision.sigma if snapshot.vision and snapshot.estimate else None


def _pose(pose: RelativePose | None) -> tuple[float, ...]:
    return (*pose.position, *map(math.degrees, pose.euler)) if pose else (math.nan,) * 6


def _link_rates(status: VehicleStatus) -> tuple[float, float]:
    opened = status.link in (LinkState.CONNECTED, LinkState.SILENT)
    return (status.uplink_rate, status.downlink_rate) if opened else (math.nan, math.nan)


def _lone(snapshot: Snapshot) -> tuple[float, ...]:
    """The position, the battery and the rate of poses of a vehicle that flies alone."""
    if (role := lone_vehicle(snapshot)) is None:
        return (math.nan,) * 5
    status: VehicleStatus = getattr(snapshot, role)
    seen = status.position if status.pose_age is not None and status.pose_age <= STALE_AFTER else None
    volts = status.battery_volts if status.link is LinkState.CONNECTED else None
    return (*(seen or (math.nan,) * 3), math.nan if volts is None else volts, status.pose_rate)


def _row(snapshot: Snapshot) -> list[float]:
    onboard, mocap, vision = _pose(snapshot.estimate), _pose(snapshot.mocap), snapshot.vision
    vehicles = (snapshot.active, snapshot.passive)
    return [
        *onboard,
        *mocap,
        *_pose(snapshot.desired),
        *(100 * (onboard[axis] - mocap[axis]) for axis in range(3)),
        *(300 * sigma for sigma in position_sigma(snapshot) or (math.nan,) * 3),
        *(rate for vehicle in vehicles for rate in _link_rates(vehicle)),
        *((snapshot.relay_rate, vision.marker_rate) if vision else (math.nan, math.nan)),
        *(math.nan if vehicle.pose_age is None else vehicle.pose_rate for vehicle in vehicles),
        *_lone(snapshot),
        snapshot.phase in _STACKED,
    ]


class History:
    def __init__(self) -> None:
        # Twice the room, so that what is kept is always one slice.
        self._times = np.empty(2 * _CAPACITY)
        self._values = np.empty((2 * _CAPACITY, _WIDTH))
        self._on_mocap = np.empty(2 * _CAPACITY, dtype=bool)
        self._count = 0
        self.marks: deque[Event] = deque(maxlen=_MOST_MARKS)

    @property
    def newest(self) -> float:
        return float(self._times[self._count - 1]) if self._count else 0.0

    def add(self, snapshot: Snapshot) -> None:
        if self._count and snapshot.t - self.newest > _GAP:
            # No line is drawn across a time of which nothing is known.
            self._append((self.newest + snapshot.t) / 2, math.nan, self._on_mocap[self._count - 1])
        self._append(snapshot.t, _row(snapshot), snapshot.mode is Mode.MOCAP)
        self.marks.extend(event for event in snapshot.events if event.kind in MARKED)

    def last(self, seconds: float) -> tuple[Array, Array, list[Period]]:
        """Times, values by time and column, and the periods on mocap. They hold until the next `add`."""
        first = int(np.searchsorted(self._times[: self._count], self.newest - seconds))
        times = self._times[first : self._count]
        return times, self._values[first : self._count], periods(times, self._on_mocap[first : self._count])

    def _append(self, t: float, row: list[float] | float, on_mocap: bool) -> None:
        if self._count == 2 * _CAPACITY:
            for array in (self._times, self._values, self._on_mocap):
                array[:_CAPACITY] = array[_CAPACITY:]
            self._count = _CAPACITY
        self._times[self._count], self._values[self._count], self._on_mocap[self._count] = t, row, on_mocap
        self._count += 1


def thinned(times: Array, values: Array, step: float) -> tuple[Array, Array]:
    """The least and the most of each `step` seconds, so that no spike is lost and no line shimmers as time passes."""
    starts = np.flatnonzero(np.diff(times // step, prepend=-np.inf))
    if 2 * len(starts) >= len(times):
        return times, values
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    ends = np.append(starts[1:], len(times)) - 1
    falling = values[ends] < values[starts]
    pairs = np.stack([np.where(falling, high, low), np.where(falling, low, high)], axis=1)
    return np.stack([times[starts], times[ends]], axis=1).ravel(), pairs.reshape(-1, values.shape[1])
