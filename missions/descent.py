"""The states of a vehicle's landing, which are called the rungs of a ladder. `landing` makes the transitions."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from estimation.rotations import ZERO, Vec3


class Rung(StrEnum):
    """A state of the landing's state machine."""

    PARTING = "parting"
    """Mocap sees the vehicle, and it is on its way to a spot that is clear of the other vehicle."""
    DESCENDING = "descending"
    PARTING_BLIND = "parting blind"
    """A stock vehicle on its dead reckoning, which is still above the other."""
    DESCENDING_BLIND = "descending blind"
    LANDING_ALONE = "landing by itself"
    """The app has lost its poses or its setpoints, and makes its own descent."""
    STOPPED = "stopped"
    """Its motors were stopped, wherever it was. A fall is better than a fly-away."""
    DOWN = "down"


class Rule(NamedTuple):
    """The limits within which a vehicle flies on one rung."""

    sideways_speed: float
    """The most sideways speed, m/s."""
    sinking_speed: float
    """The speed downwards, m/s. It is zero on a rung that only parts the vehicles."""
    acceleration: float
    """The most acceleration, m/s²."""
    spare_time: float
    """Its deadline is this long after the way ahead should have been flown, s."""
    if_overdue: Rung


# Dead reckoning drifts with the square of the time or worse, so the blind rungs are brisk. They leave 0.8 m/s for
# that drift under the 1.5 m/s that breaks a vehicle. The app's own deadline is just inside the one given here.
RULES = {
    Rung.PARTING: Rule(0.7, 0.0, 1.5, 2.5, Rung.DESCENDING),
    Rung.DESCENDING: Rule(0.7, 0.5, 1.5, 2.5, Rung.DESCENDING_BLIND),
    Rung.PARTING_BLIND: Rule(1.0, 0.0, 2.5, 0.5, Rung.DESCENDING_BLIND),
    Rung.DESCENDING_BLIND: Rule(0.8, 0.7, 2.5, 2.0, Rung.STOPPED),
    Rung.LANDING_ALONE: Rule(0.8, 0.7, 2.5, 5.5, Rung.STOPPED),
}
"""The rule for each rung on which the motors run."""


@dataclass(slots=True)
class Descent:
    """The state of one vehicle's landing."""

    rung: Rung = Rung.PARTING
    spot: Vec3 = ZERO
    """Where on the floor it is bound."""
    deadlines: dict[Rung, float] = field(default_factory=dict)
    """Each is set when its rung is first reached, so that a fault which comes and goes cannot put it off."""
    last_moment: float = math.inf
    """The time by which its motors must be off, once a failsafe has ended the flight."""

    @property
    def airborne(self) -> bool:
        return self.rung in RULES

    def is_overdue(self, rung: Rung, now: float) -> bool:
        return rung in RULES and now > min(self.deadlines.get(rung, math.inf), self.last_moment)
