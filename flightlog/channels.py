"""What a log holds: its channels, and the records that exist only in logs."""

from typing import Any, NamedTuple, get_args

from estimation.records import (
    AppStatus,
    DeckHealth,
    Detection,
    Excitation,
    Load,
    Motion,
    Motors,
    OnboardEstimate,
    Sensors,
    Telemetry,
    Track,
)
from estimation.rotations import Vec3
from missions.snapshot import Check, Dock, Event, PhaseStart, Role, Snapshot

FORMAT_VERSION = 1
"""Rises only when an earlier release would misread a log. New channels and new fields do not raise it."""
ABOUT = "cfdock"
"""The name of the metadata record with the format version, the start time and the config."""
VERSIONS = "cfdock.versions"
ROLES: tuple[Role, ...] = get_args(Role)

Entry = tuple[str, float, Any]
"""A topic, the station's time at which the record was taken, and the record."""


class TimedSetpoint(NamedTuple):
    t: float
    position: Vec3
    velocity: Vec3
    acceleration: Vec3
    yaw: float
    yaw_rate: float


class DemandChange(NamedTuple):
    t: float
    motors: Motors
    load: Load
    anchor: Vec3 | None


class Firmware(NamedTuple):
    t: float
    firmware: str | None
    protocol: int | None
    app: int | None


class GivenCommand(NamedTuple):
    t: float
    name: str
    offset: Vec3 | None
    """Of a nudge."""


class ChangedSetting(NamedTuple):
    t: float
    name: str
    value: str
    """As JSON."""


class PreflightList(NamedTuple):
    t: float
    checks: tuple[Check, ...]


class Channel(NamedTuple):
    kind: type
    streams: bool
    """Written many times a second. When the disk is behind, these are given up and the rest are kept."""


STATE = "/state"
APART_FROM_STATE = ("checks", "phases", "docks", "events")
"""These fields of a snapshot have channels of their own, or a log would grow with the square of its length."""

_OF_EACH_VEHICLE = {
    "mocap": Channel(Track, True),
    "telemetry": Channel(Telemetry, True),
    "sensors": Channel(Sensors, True),
    "setpoint": Channel(TimedSetpoint, True),
    "app": Channel(AppStatus, True),
    "estimate": Channel(OnboardEstimate, True),
    "detections": Channel(Detection, True),
    "motion": Channel(Motion, True),
    "deck": Channel(DeckHealth, True),
    "excitation": Channel(Excitation, True),
    "demand": Channel(DemandChange, False),
    "firmware": Channel(Firmware, False),
}
CHANNELS = {
    STATE: Channel(Snapshot, True),
    "/preflight": Channel(PreflightList, True),
    "/phases": Channel(PhaseStart, False),
    "/docks": Channel(Dock, False),
    "/events": Channel(Event, False),
    "/commands": Channel(GivenCommand, False),
    "/settings": Channel(ChangedSetting, False),
} | {f"/{role}/{name}": channel for role in ROLES for name, channel in _OF_EACH_VEHICLE.items()}
