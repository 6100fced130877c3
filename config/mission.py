"""The flight plan and the downwash map."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from config.base import Count, NonNegative, Number, Positive, Section

MAX_MAP_RADII = 8
MAX_MAP_GAPS = 4


class Mission(Section):
    plan: Literal["dock", "survey", "tune"] = "dock"
    """What the whole sequence does. `survey` is the flight for `cfdock calibrate`, and `tune` for `cfdock tune`."""
    alone: Literal["active", "passive"] | None = None
    """Fly only this vehicle: take off, hover and land. The other need not be there."""
    hover_time: Annotated[Number, Field(ge=0, le=3600)] = 5.0
    """How long the whole sequence hovers a vehicle that flies alone, s."""
    sensing: Literal["auto", "vision", "mocap"] = "auto"
    """What to dock on. `auto` is vision when the active vehicle has the onboard app."""
    cycles: Annotated[Count, Field(ge=1, le=1000)] = 1
    """Dock and undock cycles in one flight."""
    height: Annotated[Number, Field(ge=0.3, le=30)] = 1.0
    """The active vehicle's hover height above the floor, m."""
    separation: Annotated[Number, Field(ge=0.3, le=1.2)] = 0.6
    """Height between the centres at the end of the approach, m (P)."""
    speed: Annotated[Number, Field(ge=0.05, le=2)] = 0.6
    """Top speed in transit, m/s."""
    climb_speed: Annotated[Number, Field(ge=0.02, le=0.5)] = 0.15
    """Top speed while closing the gap, m/s."""
    drop_gap: Annotated[Number, Field(ge=0.03, le=0.4)] = 0.15
    """Drop gate: the most height from legs to platform, m (P)."""
    drop_offset: Annotated[Number, Field(gt=0, le=0.2)] = 0.025
    """Drop gate: the most sideways offset, m (P)."""
    capture_radius: Annotated[Number, Field(gt=0, le=0.3)] = 0.05
    """The most offset at which the platform catches the legs, m (A)."""
    veto: bool = True
    """Let mocap block a drop that would miss. It never causes one in vision mode."""
    retries: Annotated[Count, Field(ge=0, le=100)] = 3
    """Times to back off and try again, in each cycle, before giving up."""
    mass_update: bool = True
    """Give the active vehicle the pair's mass and inertia while docked."""
    docked_time: Annotated[Number, Field(ge=0, le=3600)] = 2.0
    """How long the whole sequence stays docked, s."""


class Downwash(Section):
    """The push of the upper vehicle's wake, which the lower one adds to its thrust."""

    enabled: bool = True
    """Use the map."""
    radii: Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=MAX_MAP_RADII)] = (
        0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8,
    )  # fmt: skip
    """Sideways offsets of the columns, rising, m."""
    gaps: Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=MAX_MAP_GAPS)] = (0.1, 0.5)
    """Gaps of the rows, rising, m. Beyond the table, its edge holds."""
    force: tuple[tuple[Annotated[Number, Field(ge=0, le=50)], ...], ...] = (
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

    outage: Annotated[Number, Field(ge=0.2, le=1.5)] = 0.6
    """The longest silence of a radio or a pose that is ridden through, s. Firmware locks at 2."""
    max_delay: Positive = 0.045
    """The most radio round trip, or lateness of poses, at which to dock, s."""
    max_disagreement: Positive = 0.25
    """The most distance between an estimate on a vehicle and mocap, m."""
    thrust_margin: Annotated[Number, Field(ge=1, le=10)] = 1.4
    """The least ratio of full thrust to the weight it must carry."""
    wake_time: Positive = 25.0
    """The longest attempt to close the gap and drop, s."""
