"""What a reader's process tells the flight process."""

from typing import NamedTuple


class Poses(NamedTuple):
    t: float
    """The time of arrival, by `time.monotonic`."""
    bodies: dict[str, tuple[float, ...]]
    delay: float | None = None
    """The time from exposure until the server sent the frame, s, if the server says."""
    stream: str | None = None
    """The stream's version and kind, such as `NatNet 4.3, multicast`."""


class Waiting(NamedTuple):
    """A message from a reader that is well but gets no frames. It will resume by itself."""

    cause: str


class CannotRead(Exception):
    """The reader must give up. The text gives the cause and the fix."""
