"""What a reader's process tells the flight process."""

from typing import NamedTuple


class Poses(NamedTuple):
    t: float
    """Of arrival, by `time.monotonic`."""
    bodies: dict[str, tuple[float, ...]]
    delay: float | None = None
    """From exposure until the server sent them, s, if it says."""
    stream: str | None = None
    """Such as `NatNet 4.3, multicast`."""


class Waiting(NamedTuple):
    """From a reader that is well, and will resume by itself."""

    cause: str


class CannotRead(Exception):
    """Its text gives the cause and the fix."""
