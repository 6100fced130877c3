"""A log's streams as arrays. NaN stands for what was not known, and nothing is bridged across a gap."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from estimation.arrays import Array
from estimation.records import Track
from flightlog.channels import STATE
from flightlog.reader import FlightLog, collector_resting
from missions.snapshot import STALE_AFTER, Condition, Mode, Phase, RelativePose, Role, Snapshot, VehicleStatus

_WIDEST_STEP = 0.05
_NO_POSE = (math.nan,) * 6
_NO_ATTITUDE = (math.nan,) * 4


class Table:
    """Named columns of one stream, in time order. A column that is several numbers wide is two-dimensional."""

    def __init__(self, records: Iterable[Any], row: Callable[[Any], tuple[Any, ...]], **widths: int) -> None:
        width = 1 + sum(widths.values())
        rows: Any = np.fromiter(((record.t, *row(record)) for record in records), np.dtype((float, width)))
        rows = rows[np.isfinite(rows[:, 0])]
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        rows[~np.isfinite(rows)] = math.nan
        self.t: Array = rows[:, 0]
        self._columns: dict[str, Array] = {}
        at = 1
        for name, size in widths.items():
            self._columns[name] = rows[:, at] if size == 1 else rows[:, at : at + size]
            at += size

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def at(self, name: str, t: Array) -> Array:
        """Interpolated, where there is a sample on each side and the two are close."""
        values = self._columns[name]
        if len(self.t) < 2:
            return np.full((len(t), *values.shape[1:]), math.nan)
        after = np.clip(np.searchsorted(self.t, t), 1, len(self.t) - 1)
        step = self.t[after] - self.t[after - 1]
        share = (t - self.t[after - 1]) / np.maximum(step, 1e-9)
        share[(share < 0) | (share > 1) | (step > _WIDEST_STEP)] = math.nan
        result: Array = values[after - 1] + ((values[after] - values[after - 1]).T * share).T
        return result


def _pose_row(pose: RelativePose | None) -> tuple[float, ...]:
    return (*pose.position, *pose.euler) if pose else _NO_POSE


def _link_row(vehicle: VehicleStatus) -> tuple[float | None, ...]:
    heard = vehicle.telemetry_age is not None and vehicle.telemetry_age < STALE_AFTER
    round_trip, volts = (vehicle.round_trip, vehicle.battery_volts) if heard else (None, None)
    return (round_trip, vehicle.uplink_rate, vehicle.downlink_rate, vehicle.pose_rate, volts)


def mocap_table(log: FlightLog, role: Role) -> Table:
    """An attitude that was carried over from an earlier frame counts as unknown."""

    def row(track: Track) -> tuple[float, ...]:
        return (*track.position, *(track.attitude if track.attitude and track.attitude_t == track.t else _NO_ATTITUDE))

    return Table(log.records(f"/{role}/mocap"), row, position=3, attitude=4)


def telemetry_table(log: FlightLog, role: Role) -> Table:
    """The vehicle's own estimate of its pose."""
    return Table(log.records(f"/{role}/telemetry"), lambda own: (*own.position, *own.attitude), position=3, attitude=4)


class VehicleCurves:
    def __init__(self, log: FlightLog, role: Role) -> None:
        self.role = role
        self.poses = (telemetry_table if log.config.system.is_on_board else mocap_table)(log, role)
        """By the positioning system."""
        self.telemetry = Table(
            log.records(f"/{role}/telemetry"), lambda record: (record.throttle, record.peak_throttle), mean=1, peak=1
        )
        self.setpoints = Table(log.records(f"/{role}/setpoint"), lambda setpoint: setpoint.position, position=3)


class Curves:
    def __init__(self, log: FlightLog) -> None:
        self.last: Snapshot | None = None
        """Without its checks, phases, docks and events."""
        self.gates: dict[float, tuple[Condition, ...]] = {}
        """The drop gate as it was last recorded in each climb, by the time at which that climb ended."""
        with collector_resting():
            self.active, self.passive = self.vehicles = (VehicleCurves(log, "active"), VehicleCurves(log, "passive"))
            links = {
                f"{role}_{name}": 1
                for role in ("active", "passive")
                for name in ("round_trip", "uplink", "downlink", "pose_rate", "battery")
            }
            self.state = Table(
                log.records(STATE),
                self._state_row,
                onboard=1,
                estimate=6,
                mocap=6,
                desired=6,
                relay=1,
                marker=1,
                **links,
            )
            self.estimates = Table(
                log.records("/active/estimate"),
                lambda estimate: (
                    *estimate.position,
                    *estimate.attitude,
                    *estimate.position_sigma,
                    estimate.marker_age,
                ),
                position=3,
                attitude=4,
                sigma=3,
                marker_age=1,
            )
        tables = [self.state, *(table for vehicle in self.vehicles for table in (vehicle.poses, vehicle.telemetry))]
        self.duration = max((float(table.t[-1]) for table in tables if len(table.t)), default=0.0)

    def relative(self, t: Array) -> Array:
        """The active vehicle minus the passive one, by the positioning system."""
        return self.active.poses.at("position", t) - self.passive.poses.at("position", t)

    def _state_row(self, state: Snapshot) -> tuple[Any, ...]:
        before, self.last = self.last, state
        if before and before.phase is Phase.CLIMB and state.phase is not Phase.CLIMB:
            self.gates[state.t] = state.gate or before.gate
        return (
            state.mode is Mode.ONBOARD,
            *_pose_row(state.estimate),
            *_pose_row(state.mocap),
            *_pose_row(state.desired),
            state.relay_rate if state.vision else None,
            state.vision.marker_rate if state.vision else None,
            *_link_row(state.active),
            *_link_row(state.passive),
        )
