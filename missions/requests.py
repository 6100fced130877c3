"""What a user's script asks of a flight, and what it is told."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple

from config.mission import Mission
from estimation.rotations import Quat, Vec3
from missions.snapshot import Command

Mover = Literal["active", "passive", "pair"]


@dataclass(frozen=True, slots=True)
class Move:
    points: tuple[Vec3, ...]
    """The waypoints in world axes, m."""
    relative: bool = False
    """Whether the points are measured from where the vehicle is told to hover now."""
    vehicle: Mover | None = None
    """None means the docked pair, the vehicle that flies alone, or else the active one."""
    speed: float | None = None
    """The speed in m/s. None means `mission.speed`."""


@dataclass(frozen=True, slots=True)
class AwaitPreflight:
    """A request to wait until the checks have passed, or one has failed."""


Action = Command | Move | Mission | AwaitPreflight
"""A `Mission` holds the settings to fly on from now."""


class Request(NamedTuple):
    number: int
    action: Action


class Leave(NamedTuple):
    """A request to abort for this reason, land and end the flight."""

    reason: str


class Verdict(StrEnum):
    BEGUN = "begun"
    DONE = "done"
    REFUSED = "refused"
    """Nothing was changed, and the flight goes on."""
    ABORTED = "aborted"
    """The flight is ending, or over."""


class Answer(NamedTuple):
    number: int
    verdict: Verdict
    reason: str | None = None


class Movement(NamedTuple):
    """What a script is told of a vehicle beyond the snapshot. It is as old as the position there."""

    velocity: Vec3 | None
    attitude: Quat | None
    goal: Vec3 | None


class ScriptReport(NamedTuple):
    """What is sent to a script after each snapshot of its flight."""

    answers: tuple[Answer, ...]
    """The answers since the previous report."""
    active: Movement
    passive: Movement
