"""The rungs of the ladder by which a vehicle comes down, and where one vehicle is on it. `landing` moves it on."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from estimation.rotations import ZERO, Vec3


class Rung(StrEnum):
    PARTING = "parting"
    """Seen by mocap, on its way to a spot that is clear of the other vehicle."""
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
    sideways_speed: float
    """m/s."""
    sinking_speed: float
    """m/s; none on a rung that only parts."""
    acceleration: float
    """The most, m/s²."""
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
"""For each rung on which the motors run."""


@dataclass(slots=True)
class Descent:
    """One vehicle's."""

    rung: Rung = Rung.PARTING
    spot: Vec3 = ZERO
    """Where on the floor it is bound."""
    deadlines: dict[Rung, float] = field(default_factory=dict)
    """Each is set when its rung is first reached, so that a fault which comes and goes cannot put it off."""
    last_moment: float = math.inf
    """By which its motors must be off, once a failsafe has ended the flight."""

    @property
    def airborne(self) -> bool:
        return self.rung in RULES

    def is_overdue(self, rung: Rung, now: float) -> bool:
        return rung in RULES and now > min(self.deadlines.get(rung, math.inf), self.last_moment)
