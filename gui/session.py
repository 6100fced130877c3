"""One flight as the window knows it: the newest snapshot, how old that is, and whether it is being closed."""

import time
from collections.abc import Callable
from pathlib import Path

from gui.source import FlightSource
from missions.snapshot import Arming, Command, Nudge, Phase, Snapshot

_SILENT_AFTER = 0.5
_HUNG_AFTER = 10.0


class _NotStarted:
    running = False

    def __init__(self, error: str) -> None:
        self.error: str | None = error

    def poll(self) -> list[Snapshot]:
        return []

    def send(self, command: Command | Nudge) -> None:
        """There is nobody to tell."""

    def close(self) -> None:
        """There is nothing to end."""


class Session:
    def __init__(self, start_flight: Callable[[], FlightSource], clock: Callable[[], float] = time.monotonic) -> None:
        self.flight: FlightSource
        try:
            self.flight = start_flight()
        except Exception as error:
            # Whatever it was, the window must stay usable, and be able to close.
            self.flight = _NotStarted(str(error))
        self.snapshot: Snapshot | None = None
        self.disconnected = False
        """Closed before take-off, which is no cause for alarm."""
        self._clock = clock
        self._heard_at = clock()
        self._closed_at: float | None = None
        self._told_to_fly = False

    def send(self, command: Command | Nudge) -> None:
        self._told_to_fly |= command in (Command.TAKE_OFF, Command.RUN)
        self.flight.send(command)

    def poll(self) -> list[Snapshot]:
        snapshots = self.flight.poll()
        if snapshots:
            self.snapshot, self._heard_at = snapshots[-1], self._clock()
        return snapshots

    def close(self) -> None:
        if self._closed_at is None:
            self.disconnected = not (self.in_flight or self.over)
            self._closed_at = self._clock()
            self.flight.close()

    @property
    def closing(self) -> bool:
        return self._closed_at is not None

    @property
    def silence(self) -> float:
        return self._clock() - self._heard_at

    @property
    def stale(self) -> bool:
        return not self.flight.running or self.silence > _SILENT_AFTER

    @property
    def hung(self) -> bool:
        """Asked to close, and silent for long since."""
        return self._closed_at is not None and min(self.silence, self._clock() - self._closed_at) > _HUNG_AFTER

    @property
    def over(self) -> bool:
        return not self.flight.running or (self.snapshot is not None and self.snapshot.outcome is not None)

    @property
    def in_flight(self) -> bool:
        """From the moment that take-off is asked for, which is before any snapshot shows it, to the end."""
        snapshot = self.snapshot
        shown = snapshot is not None and (snapshot.automatic or snapshot.phase is not Phase.PREFLIGHT)
        return (self._told_to_fly or shown) and not self.over

    @property
    def finished_log(self) -> Path | None:
        snapshot = self.snapshot
        return Path(snapshot.log) if snapshot and snapshot.log and self.over and not self.disconnected else None

    @property
    def motors_known_off(self) -> bool:
        """Nothing is about to arm a vehicle and neither was last heard armed, or there is no process to stop them."""
        snapshot = self.snapshot
        if not self.flight.running:
            return True
        if snapshot is None or self.stale or self.in_flight:
            return False
        return not {snapshot.active.arming, snapshot.passive.arming} & {Arming.ARMED, Arming.FLYING}
