"""The systems that can tell where the vehicles are, and how far each can be trusted."""

from typing import Literal, NamedTuple

SystemName = Literal["mocap", "lighthouse", "loco"]


class PositioningSystem(NamedTuple):
    label: str
    """Its name in messages and plots."""
    error: float
    """σ of a position on each axis, m. Fence margins and clearances grow with it."""
    wander: float
    """How far a still vehicle's position seems to move in a second or two, m."""
    decks: tuple[str, ...] = ()
    """The `deck.*` params of which a vehicle must have one, to estimate its own position."""
    sees_heading: bool = True
    shade_gap: float | None = None
    """With less gap than this, m, the passive vehicle may hide the system from the active one's deck."""

    @property
    def is_on_board(self) -> bool:
        """Each vehicle finds its own position, and the station knows only what they report."""
        return bool(self.decks)

    @property
    def can_judge_a_drop(self) -> bool:
        """Its errors are smaller than the platform, so it is a second opinion on the camera."""
        return self.error < _FINE_ERROR


_FINE_ERROR = 0.02  # m
SYSTEMS: dict[SystemName, PositioningSystem] = {
    "mocap": PositioningSystem("mocap", 0.0, 0.0),
    # From Bitcraze's published flights. Shading is calculated to begin between 6 and 11 cm.
    "lighthouse": PositioningSystem("Lighthouse", 0.0135, 0.0, ("bcLighthouse4",), shade_gap=0.08),
    "loco": PositioningSystem("Loco", 0.073, 0.05, ("bcLoco", "bcDWM1000"), sees_heading=False),
}
