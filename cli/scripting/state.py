"""A snapshot as `cfdock.State` takes it."""

from dataclasses import asdict
from typing import Any

from missions.requests import Movement, ScriptReport
from missions.snapshot import Command, RelativePose, Snapshot, VehicleStatus

_UNKNOWN = Movement(None, None, None)


def state_of(snapshot: Snapshot, report: ScriptReport | None, age: float) -> dict[str, Any]:
    """`age` is the snapshot's own, which adds to that of each value in it."""
    vision = snapshot.vision
    return {
        "t": snapshot.t,
        "age": age,
        "phase": snapshot.phase,
        "doing": snapshot.doing,
        "on_vision": snapshot.mode == "onboard",
        "holding": Command.RESUME not in snapshot.unavailable,
        "active": _vehicle(snapshot.active, report.active if report else _UNKNOWN, age),
        "passive": _vehicle(snapshot.passive, report.passive if report else _UNKNOWN, age),
        "relative": _position(snapshot.mocap),
        "estimate": _position(snapshot.estimate),
        "marker_age": _aged(vision.marker_age if vision else None, age),
        "alerts": [alert.text for alert in snapshot.alerts],
        "docks": [asdict(dock) for dock in snapshot.docks],
        "outcome": snapshot.outcome,
        "reason": snapshot.reason,
        "log": snapshot.log,
    }


def _vehicle(status: VehicleStatus, movement: Movement, age: float) -> dict[str, Any]:
    return movement._asdict() | {
        "position": status.position,
        "position_age": _aged(status.pose_age, age),
        "battery_volts": status.battery_volts,
        "arming": status.arming,
        "telemetry_age": _aged(status.telemetry_age, age),
    }


def _position(pose: RelativePose | None) -> tuple[float, ...] | None:
    return pose.position if pose else None


def _aged(age: float | None, more: float) -> float | None:
    return None if age is None else age + more
