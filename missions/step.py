"""What lasts for one manoeuvre, and what a flight has done so far."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto

from estimation.rotations import Vec3
from missions.snapshot import Condition

LONGEST_TICK = 0.05  # s; a longer tick counts as this long, so after a stall everything goes on from where it was


class Grip(Enum):
    """How far a manoeuvre may be interrupted. Kill and the STOP response interrupt any manoeuvre."""

    PAUSABLE = auto()
    ABORTABLE = auto()
    """Hold waits for it, since a vehicle is too near the floor to hover. An abort does not."""
    COMMITTED = auto()
    """It is safer to finish than to leave, so an abort waits for it too."""


@dataclass(slots=True)
class Step:
    """The state of the manoeuvre under way. Each manoeuvre gets a new one, so nothing is left over from the last."""

    began: float = math.inf
    """When it began, moved on by any wait for the operator. It is infinite while the vehicles hover between steps."""
    grip: Grip = Grip.PAUSABLE
    surveying: bool = False
    gate: tuple[Condition, ...] = ()
    vetoed_since: float | None = None

    @contextmanager
    def gripped(self, grip: Grip) -> Iterator[None]:
        """Changes the grip for the length of a `with` block, however that ends. It is the only way to change it."""
        before, self.grip = self.grip, grip
        try:
            yield
        finally:
            self.grip = before


@dataclass(slots=True)
class Progress:
    """What a flight has achieved so far."""

    hovering_since: float = math.inf
    """When the take-off ended."""
    surveyed: bool = False
    cycles_done: int = 0
    retries: int = 0
    """The failed attempts to dock in this cycle."""
    drop_position: Vec3 | None = None
    """Where the passive vehicle last stopped its motors."""
    seated_gap: float = 0.0
    """What mocap made of the gap when they were last docked."""
