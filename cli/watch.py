"""`cfdock watch`: the window on a flight that a script flies."""

import argparse
import contextlib
import sys
from dataclasses import replace
from multiprocessing.connection import Connection

from cli.window import require_qt
from config.settings import Config
from host.errors import InputError
from missions.snapshot import Command, Event, Heartbeat, Nudge, Snapshot
from station.control import reach_watched_flight

_GREETING_TIME = 10.0  # s; the script's agent may still be starting its flight
_NO_FLIGHT = "no script of yours is flying. Start one first, or give it window=True."


class WatchedFlight:
    """Closing the script's `own` window ends the flight. Any other only stops watching."""

    def __init__(self, connection: Connection, config: Config, *, own: bool) -> None:
        self.config = config
        """With the script's changes."""
        self.running = True
        self.error: str | None = None
        self._connection, self._own = connection, own
        self._nudged = False
        self._newest: Snapshot | None = None

    def poll(self) -> list[Snapshot]:
        snapshots = []
        try:
            while self.running and self._connection.poll():
                message = self._connection.recv()
                if isinstance(message, Config):
                    self.config = message
                else:
                    snapshots.append(message.after(self._newest))
                    self._newest = snapshots[-1]
        except (EOFError, OSError):
            self.running = False
            if not (self._newest and self._newest.outcome):
                self.error = "the script's flight can no longer be reached. `cfdock kill` may still stop it"
        if snapshots:
            self._tell(Heartbeat())
            if self._nudged:
                last, self._nudged = snapshots[-1], False
                refusal = Event(last.t, "command", "nudge refused: a script is flying")
                snapshots[-1] = replace(last, events=(*last.events, refusal))
        return snapshots

    def send(self, command: Command | Nudge) -> None:
        self._nudged |= isinstance(command, Nudge)
        self._tell(command)

    def close(self) -> None:
        if self._own and not (self._newest and self._newest.outcome):
            self._tell(None)
        else:
            self.running = False

    def _tell(self, message: object) -> None:
        with contextlib.suppress(OSError):
            self._connection.send(message)


def _watch(connection: Connection, *, own: bool) -> None:
    from gui.app import run_watcher

    try:
        config = connection.recv() if connection.poll(_GREETING_TIME) else None
    except (EOFError, OSError):
        config = None
    if config is None:
        raise InputError(_NO_FLIGHT)
    flight = WatchedFlight(connection, config, own=own)
    run_watcher(flight, lambda: flight.config, close_at_the_end=own)


def run(_args: argparse.Namespace) -> int:
    require_qt(instead="Use `cfdock abort` or `cfdock kill`")
    if (flight := reach_watched_flight()) is None:
        raise InputError(_NO_FLIGHT)
    _watch(Connection(flight.detach()), own=False)
    return 0


if __name__ == "__main__":
    with contextlib.suppress(InputError):
        _watch(Connection(int(sys.argv[1])), own=True)
