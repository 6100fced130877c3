"""What a vehicle's radio needs of the thing that carries its packets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from radio.outbox import Outbox

Receiver = Callable[[bytes, float], None]
"""Takes a packet, header first, and its time of arrival. It may be called on any one thread."""


class Param(NamedTuple):
    ident: int
    format: str
    """Its layout, as `struct` takes it."""
    value: float


@dataclass(frozen=True)
class Tables:
    """What a vehicle lists on connecting."""

    protocol: int
    log_ids: dict[str, int]
    params: dict[str, Param]
    """The params that were asked for."""
    firmware: str | None = None
    """Its tag, such as `2026.08`."""
    device: str | None = None


class Link(Protocol):
    """The transport to one vehicle. It may also have a `progress`, a text on how far connecting has got."""

    outbox: Outbox
    tables: Tables | None
    """Set once fully connected; a new object after each reconnection."""
    error: str | None

    @property
    def capacity(self) -> float | None:
        """Packets a second that it carries each way, where that can be measured."""

    def open(self, receiver: Receiver) -> None:
        """Starts to connect, without blocking."""


class NoLink:
    """Stands in for the link to a vehicle that takes no part in the flight."""

    def __init__(self) -> None:
        self.outbox = Outbox()
        self.tables: Tables | None = None
        self.error: str | None = None
        self.capacity: float | None = None

    def open(self, receiver: Receiver) -> None:
        pass
