"""The flight plan and the downwash map."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from config import units
from config.base import Count, Number, Section
from config.ranges import Range

MAX_MAP_RADII = 8
MAX_MAP_GAPS = 4
_MAP_AXIS = Range(0, 5, units.METRES, firm=False)


class Mission(Section):
    plan: Literal["dock", "survey", "tune"] = "dock"
    """What the whole sequence does. `survey` is the flight for `cfdock calibrate`, and `tune` for `cfdock tune`."""
    alone: Literal["active", "passive"] | None = None
    """Fly only this vehicle: take off, hover and land. The other need not be there."""
    hover_time: Annotated[Number, Range(0, 3600, units.SECONDS)] = 5.0
    """How long the whole sequence hovers a vehicle that flies alone, s."""
    sensing: Literal["auto", "vision", "mocap"] = "auto"
    """What to dock on. `auto` is vision when the active vehicle has the onboard app."""
    cycles: Annotated[Count, Range(1, 1000, units.COUNT)] = 1
    """Dock and undock cycles in one flight."""
    height: Annotated[Number, Range(0.3, 30, units.METRES)] = 1.0
    """The active vehicle's hover height above the floor, m."""
    separation: Annotated[Number, Range(0.3, 1.2, units.METRES)] = 0.6
    """Height between the centres at the end of the approach, m (P)."""
    speed: Annotated[Number, Range(0.05, 2, units.METRES_PER_SECOND)] = 0.6
    """Top speed in transit, m/s."""
    dock_speed: Annotated[Number, Range(0, 3, units.METRES_PER_SECOND)] = 0.0
    """The speed at which the two fly round a circle while they dock and undock, m/s. With 0 they hover."""
    climb_speed: Annotated[Number, Range(0.02, 0.5, units.METRES_PER_SECOND)] = 0.15
    """Top speed while closing the gap, m/s."""
    drop_gap: Annotated[Number, Range(0.03, 0.4, units.METRES)] = 0.15
    """Drop gate: the most height from legs to platform, m (P)."""
    drop_offset: Annotated[Number, Range(0, 0.2, units.METRES, above=True)] = 0.025
    """Drop gate: the most sideways offset, m (P)."""
    capture_radius: Annotated[Number, Range(0, 0.3, units.METRES, above=True)] = 0.05
    """The most offset at which the platform catches the legs, m (A)."""
    veto: bool = True
    """Let mocap or Lighthouse block a drop that would miss. It never causes one in vision mode."""
    retries: Annotated[Count, Range(0, 100, units.COUNT)] = 3
    """Times to back off and try again, in each cycle, before giving up."""
    mass_update: bool = True
    """Give the active vehicle the pair's mass and inertia while docked."""
    docked_time: Annotated[Number, Range(0, 3600, units.SECONDS)] = 2.0
    """How long the whole sequence stays docked, s."""


class Downwash(Section):
    """The push of the upper vehicle's wake, which the lower one adds to its thrust."""

    enabled: bool = True
    """Use the map."""
    radii: Annotated[tuple[Number, ...], Field(min_length=2, max_length=MAX_MAP_RADII), _MAP_AXIS] = (
        0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8,
    )  # fmt: skip
    """Sideways offsets of the columns, rising, m."""
    gaps: Annotated[tuple[Number, ...], Field(min_length=1, max_length=MAX_MAP_GAPS), _MAP_AXIS] = (0.1, 0.5)
    """Gaps of the rows, rising, m. Beyond the table, its edge holds."""
    force: tuple[Annotated[tuple[Number, ...], Range(0, 50, units.NEWTONS)], ...] = (
        (0.6, 0.546, 0.41, 0.255, 0.131, 0.056, 0.02, 0.0),
        (0.6, 0.546, 0.41, 0.255, 0.131, 0.056, 0.02, 0.0),
    )
    """Downward force while the upper vehicle hovers, a row for each gap, N (L). The default table is the paper's
    pair's: while it and the radii are unchanged, both are scaled to your vehicles."""

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        for name, values in (("radii", self.radii), ("gaps", self.gaps)):
            if any(low >= high for low, high in pairwise(values)):
                raise ValueError(f"{name} must rise from each value to the next")
        if len(self.force) != len(self.gaps) or any(len(row) != len(self.radii) for row in self.force):
            raise ValueError(f"force must have {len(self.gaps)} rows (gaps) of {len(self.radii)} values (radii)")
        return self


class Safety(Section):
    """Limits of the monitors."""

    outage: Annotated[Number, Range(0.2, 1.5, units.SECONDS)] = 0.6
    """The longest silence of a radio or a pose that is ridden through, s. Firmware locks at 2."""
    max_delay: Annotated[Number, Range(0, 0.5, units.SECONDS, above=True, firm=False)] = 0.045
    """The most radio round trip, or lateness of poses, at which to dock, s."""
    max_disagreement: Annotated[Number, Range(0, 2, units.METRES, above=True, firm=False)] = 0.25
    """The most distance between an estimate on a vehicle and mocap, m."""
    thrust_margin: Annotated[Number, Range(1, 10, units.MARGIN)] = 1.4
    """The least ratio of full thrust to the weight it must carry."""
    wake_time: Annotated[Number, Range(0, 600, units.SECONDS, above=True, firm=False)] = 25.0
    """The longest attempt to close the gap and drop, s."""
