"""One flight as the window knows it: the newest snapshot, how old that is, and whether it is being closed."""

import time
from collections.abc import Callable

from config.errors import InputError
from gui.source import Flight
from missions.snapshot import Arming, Command, LinkState, Nudge, Phase, Snapshot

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
    def __init__(self, start_flight: Callable[[], Flight], clock: Callable[[], float] = time.monotonic) -> None:
        self.flight: Flight
        try:
            self.flight = start_flight()
        except (InputError, OSError) as error:
            self.flight = _NotStarted(str(error))
        self.snapshot: Snapshot | None = None
        self._clock = clock
        self._heard_at = clock()
        self._closed_at: float | None = None

    def poll(self) -> list[Snapshot]:
        snapshots = self.flight.poll()
        if snapshots:
            self.snapshot, self._heard_at = snapshots[-1], self._clock()
        return snapshots

    def close(self) -> None:
        if self._closed_at is None:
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
    def motors_known_off(self) -> bool:
        """Both vehicles say so now, and nothing is about to arm them. Any doubt counts as no."""
        snapshot = self.snapshot
        if snapshot is None or self.stale:
            return False
        unlaunched = Command.TAKE_OFF not in snapshot.unavailable or not all(c.passed for c in snapshot.checks)
        waiting = snapshot.phase is Phase.PREFLIGHT and unlaunched and not snapshot.automatic
        return (waiting or snapshot.outcome is not None) and all(
            vehicle.link is LinkState.CONNECTED and vehicle.arming in (Arming.DISARMED, Arming.LOCKED)
            for vehicle in (snapshot.active, snapshot.passive)
        )
