"""What a flight tells a script. Times are in seconds since the station started, and None means "not known"."""

from dataclasses import dataclass, fields
from typing import Any, Literal, TypeVar

Vector = tuple[float, float, float]
Outcome = Literal["completed", "aborted", "killed", "refused"]
_Record = TypeVar("_Record", "Dock", "Event", "Vehicle", "State")


@dataclass(frozen=True)
class Dock:
    """One drop."""

    t: float
    captured: bool
    sensing: str
    """`vision`, or the positioning system that it docked on: `mocap` or `lighthouse`."""
    gap: float
    """From the legs to the platform as the drop gate saw it, m."""
    offset: float
    """Sideways, as the drop gate saw it, m."""
    estimate_error: float | None
    """Of the onboard estimate against mocap, m. None without mocap."""


@dataclass(frozen=True)
class Event:
    """One line of the window's list of events."""

    t: float
    kind: Literal["phase", "mode", "command", "alert", "dock", "info", "console"]
    text: str
    vehicle: Literal["active", "passive"] | None


@dataclass(frozen=True)
class Vehicle:
    """The last that is known of one vehicle, however old. Look at the ages."""

    position: Vector | None
    velocity: Vector | None
    attitude: tuple[float, float, float, float] | None
    """A quaternion: x, y, z, w."""
    position_age: float | None
    """Of the three above, s."""
    goal: Vector | None
    """Where it is told to go, while its motors run."""
    battery_volts: float | None
    arming: Literal["disarmed", "armed", "flying", "tumbled", "crashed", "locked"] | None
    telemetry_age: float | None
    """Of the two above, s."""


@dataclass(frozen=True)
class State:
    """The flight at one moment. There is a new one 50 times a second."""

    t: float
    age: float
    """Of this state when it was read, s. The other ages include it."""
    phase: Literal["preflight", "takeoff", "approach", "align", "climb", "drop", "docked", "undock", "land"]
    doing: str
    """In the words of the window's banner."""
    on_vision: bool
    holding: bool
    active: Vehicle
    passive: Vehicle
    relative: Vector | None
    """The active vehicle's position minus the passive one's, by the positioning system. None when it is stale."""
    estimate: Vector | None
    """The same by the onboard filter."""
    marker_age: float | None
    """Since the camera last saw the marker, s."""
    alerts: tuple[str, ...]
    """The failsafes that are active, worst first."""
    docks: tuple[Dock, ...]
    outcome: Outcome | None
    """Once the flight is over."""
    reason: str | None
    """Why it ended, or is ending, other than as planned."""


def record(kind: type[_Record], found: dict[str, Any]) -> _Record:
    values: dict[str, Any] = {field.name: found[field.name] for field in fields(kind)}
    values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
    return kind(**values)


def state_from(found: dict[str, Any]) -> State:
    vehicles = {role: record(Vehicle, found[role]) for role in ("active", "passive")}
    return record(State, found | vehicles | {"docks": [record(Dock, dock) for dock in found["docks"]]})
