"""What a flight shows to the outside, and the commands it takes.

Lengths are in metres, angles in radians and times in seconds since the station started.
"Relative" is the active vehicle minus the passive one, in world axes. None means "not known".
"""

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import Literal

from estimation.rotations import Vec3

STALE_AFTER = 0.15
"""s, assumed. A value that is older than this is shown as stale, and nothing delicate is begun on it."""
BLIND_AFTER = 0.6  # s without the marker, after which the onboard estimate is not shown; it is unsettled by then
THE_DROP = "the drop"
"""What is shown as the next step during the climb. It is the only step that needs no button to be pressed."""

Role = Literal["active", "passive"]
EventKind = Literal["phase", "mode", "command", "alert", "dock", "info", "console"]


class Phase(StrEnum):
    PREFLIGHT = "preflight"
    TAKEOFF = "takeoff"
    APPROACH = "approach"
    ALIGN = "align"
    CLIMB = "climb"
    DROP = "drop"
    DOCKED = "docked"
    UNDOCK = "undock"
    LAND = "land"


class Mode(StrEnum):
    """What the active vehicle flies on."""

    MOCAP = "mocap"
    ONBOARD = "onboard"


class Outcome(StrEnum):
    COMPLETED = "completed"
    ABORTED = "aborted"
    KILLED = "killed"
    REFUSED = "refused"


class Command(StrEnum):
    HAND_CHECK = "hand_check"
    """Starts the guided check, in which the operator moves each vehicle; given again, calls it off."""
    TAKE_OFF = "take_off"
    APPROACH = "approach"
    ONBOARD = "onboard"
    MOCAP = "mocap"
    DOCK = "dock"
    SURVEY = "survey"
    """The calibration flight, from where Dock would start."""
    UNDOCK = "undock"
    LAND = "land"
    RUN = "run"
    """The whole sequence, from wherever the flight is."""
    ABORT = "abort"
    KILL = "kill"
    HOLD = "hold"
    """The vehicles hover, and nothing goes on until Resume. A drop or a lift-off that has begun is finished first."""
    RESUME = "resume"


@dataclass(frozen=True, slots=True)
class Nudge:
    """Moves the active vehicle's target, or the docked pair."""

    offset: Vec3


@dataclass(frozen=True, slots=True)
class Decline:
    """Ends a flight that has not begun, as refused."""

    reason: str


@dataclass(frozen=True, slots=True)
class Heartbeat:
    """A front end's answer to a snapshot. Once it has sent one, its silence holds the flight, and then lands it."""


class Arming(StrEnum):
    DISARMED = "disarmed"
    ARMED = "armed"
    FLYING = "flying"
    TUMBLED = "tumbled"
    CRASHED = "crashed"
    LOCKED = "locked"


class LinkState(StrEnum):
    CONNECTING = "connecting"
    CONNECTED = "connected"
    SILENT = "silent"
    FAILED = "failed"
    UNUSED = "unused"
    """The other vehicle flies alone."""


class Response(IntEnum):
    """What a failsafe does, mildest first. The worst active one wins."""

    WARN = 1
    HOLD = 2
    BACK_OFF = 3
    ABORT = 4
    """A landing, on the vehicles' own spots if those are near."""
    DESCEND = 5
    """A landing as soon as the vehicles are clear of each other."""
    STOP = 6
    """That vehicle's motors are stopped, and the other descends."""


@dataclass(frozen=True, slots=True)
class Check:
    """One line of the preflight list."""

    name: str
    passed: bool | None
    """None means that it is waiting for data."""
    detail: str
    """What was found and, for a failure, the remedy."""


@dataclass(frozen=True, slots=True)
class Alert:
    """A failsafe that is active now."""

    name: str
    response: Response
    text: str


@dataclass(frozen=True, slots=True)
class Event:
    t: float
    kind: EventKind
    text: str
    vehicle: Role | None = None


@dataclass(frozen=True, slots=True)
class PhaseStart:
    name: Phase
    t: float


@dataclass(frozen=True, slots=True)
class Dock:
    """One drop. Gap and offset are as the gate saw them; the error is the onboard estimate against mocap."""

    t: float
    captured: bool
    sensing: Literal["vision", "mocap"]
    gap: float
    offset: float
    estimate_error: float | None


@dataclass(frozen=True, slots=True)
class Condition:
    """One condition of the drop gate: met when the value is at most the limit."""

    name: str
    value: float | None
    limit: float
    unit: str

    @property
    def met(self) -> bool:
        return self.value is not None and self.value <= self.limit


@dataclass(frozen=True, slots=True)
class RelativePose:
    position: Vec3
    euler: Vec3
    """Roll, pitch and yaw of the active vehicle in the passive one's frame."""


@dataclass(frozen=True, slots=True)
class VisionStatus:
    """The filter on the active vehicle."""

    settled: bool
    marker_age: float | None
    marker_rate: float
    """Accepted detections a second."""
    rejected: int
    """The detections that have been rejected so far."""
    sigma: Vec3 | None = None
    """The σ of the estimate's position on each axis."""


@dataclass(frozen=True, slots=True)
class VehicleStatus:
    link: LinkState
    has_app: bool | None
    telemetry_age: float | None
    round_trip: float | None
    uplink_rate: float
    downlink_rate: float
    battery_volts: float | None
    battery_low: bool
    arming: Arming | None
    position: Vec3 | None
    """The last position that mocap saw, however old."""
    pose_age: float | None
    pose_rate: float
    pose_delay: float | None = None
    """The time by which mocap trails the gyro, to about 20 ms, once a flight has shown that for certain.

    Until then it is the server's own figure.
    """
    link_capacity: float | None = None
    """Packets a second that its Crazyradio carries for it."""


@dataclass(frozen=True, slots=True)
class Snapshot:
    t: float
    phase: Phase
    mode: Mode
    automatic: bool
    """The whole sequence is running by itself."""
    doing: str
    up_next: str
    unavailable: dict[Command, str]
    """Why each of these commands would be refused now. Abort and kill are never here."""
    outcome: Outcome | None
    """Set once the flight is over."""
    reason: str | None
    """Why it ended, or is ending, other than as planned."""
    active: VehicleStatus
    passive: VehicleStatus
    estimate: RelativePose | None
    """The pose by the onboard filter. This and the next two are None when they are absent or stale."""
    mocap: RelativePose | None
    desired: RelativePose | None
    vision: VisionStatus | None
    relay_rate: float
    gate: tuple[Condition, ...]
    checks: tuple[Check, ...]
    alerts: tuple[Alert, ...]
    """The active alerts, with the worst first."""
    phases: tuple[PhaseStart, ...]
    docks: tuple[Dock, ...]
    events: tuple[Event, ...]
    """The events since the previous snapshot."""
    landing_point: tuple[float, float] | None = None
    """Where a drop now would land, from the platform's centre in world x and y."""
    log: str | None = None
    """The file in which this flight is being recorded."""
