"""What the window needs of a flight."""

from typing import Protocol

from missions.snapshot import Command, Nudge, Snapshot


class FlightSource(Protocol):
    """No method may block."""

    running: bool
    error: str | None
    """Why it could not start, or died."""

    def poll(self) -> list[Snapshot]:
        """Those since the last call."""

    def send(self, command: Command | Nudge) -> None: ...

    def close(self) -> None:
        """Aborts and lands. Keep polling until `running` is False."""
