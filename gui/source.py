"""What the window needs of a flight. A recording can stand in for one: time may jump, and run backwards."""

from typing import Protocol, runtime_checkable

from estimation.rotations import Vec3
from missions.snapshot import Command, Nudge, Snapshot


class Flight(Protocol):
    """No method may block."""

    running: bool
    error: str | None
    """Why it could not start, or died."""

    def poll(self) -> list[Snapshot]:
        """Those since the last call."""

    def send(self, command: Command | Nudge) -> None: ...

    def close(self) -> None:
        """Aborts and lands. Keep polling until `running` is False."""


@runtime_checkable
class FaultInjector(Protocol):
    """A flight that also has these gets the menu of faults."""

    faults: dict[str, tuple[str, ...]]
    """The modes of each part; empty for real vehicles."""

    def inject(self, fault: str) -> None:
        """Such as `camera:off@now/2`."""


def position_sigma(snapshot: Snapshot) -> Vec3 | None:
    """Of the onboard estimate, if the source reports it."""
    return getattr(snapshot.vision, "sigma", None) if snapshot.estimate else None


def landing_point(snapshot: Snapshot) -> tuple[float, float] | None:
    """From the platform's centre in world x and y, if the source reports it."""
    return getattr(snapshot, "landing_point", None)
