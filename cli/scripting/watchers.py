"""The windows that watch a scripted flight. None is ever waited for."""

import contextlib
import socket
import subprocess
import time
from collections.abc import Sequence
from dataclasses import replace
from multiprocessing.connection import Connection

from cli.launch import LaunchedFlight
from config.settings import Config
from host.processes import start_connected
from missions.requests import Leave
from missions.snapshot import Command, Event, Heartbeat, Nudge, Snapshot
from station.publisher import Publisher

_OPERATORS = (Command.ABORT, Command.KILL, Command.HOLD, Command.RESUME, Command.LAND)
_SCRIPTS = {command: "a script is flying" for command in Command if command not in _OPERATORS}
_EARLIER_EVENTS = 500  # for a window that joins late
_FROZEN_AFTER = 0.25  # s; a window answers 20 times a second
_SENDING_TIME = 0.5  # s for the last snapshot
_CLOSING_TIME = 5.0  # s; the window shows the outcome for a moment before it goes


class Watchers:
    def __init__(self, flight: LaunchedFlight, listener: socket.socket, *, own_window: bool) -> None:
        self._flight, self._listener = flight, listener
        self._config = flight.config
        self._publishers: dict[Connection, Publisher] = {}
        self._own: Connection | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._heard_at: float | None = None
        self.ready = not own_window
        """The script's own window shows the flight, so its keys work."""
        if own_window:
            self._process, ours = start_connected("cli.watch")
            self._own = self._add(ours)

    @property
    def sources(self) -> list[socket.socket | Connection]:
        return [self._listener, *self._publishers]

    @property
    def keys_work(self) -> bool:
        """False while the script's own window is frozen, since the operator counts on its Esc and Space."""
        return self._heard_at is None or time.monotonic() - self._heard_at < _FROZEN_AFTER

    def show(self, snapshot: Snapshot) -> None:
        for publisher in self._publishers.values():
            publisher.publish(_as_shown(snapshot))

    def show_settings(self, config: Config) -> None:
        self._config = config
        for publisher in self._publishers.values():
            publisher.notify(config)

    def serve(self, newest: Snapshot | None, events: Sequence[Event]) -> None:
        """Admits new windows, and passes their keys on."""
        with contextlib.suppress(OSError):
            connection = self._add(self._listener.accept()[0])
            if newest:
                earlier = tuple(events)[-_EARLIER_EVENTS:]
                self._publishers[connection].publish(replace(_as_shown(newest), events=earlier))
        for connection in list(self._publishers):
            try:
                while connection.poll():
                    self._hear(connection.recv(), own=connection is self._own)
            except (EOFError, OSError):
                self._hear(None, own=connection is self._own)
                self._publishers.pop(connection).close(0.0)

    def close(self) -> None:
        for connection, publisher in self._publishers.items():
            publisher.close(_SENDING_TIME)
            connection.close()
        if self._process:
            try:
                self._process.wait(_CLOSING_TIME)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()

    def _add(self, window: socket.socket) -> Connection:
        connection = Connection(window.detach())
        connection.send(self._config)
        self._publishers[connection] = Publisher(connection)
        return connection

    def _hear(self, message: Command | Nudge | Heartbeat | None, *, own: bool) -> None:
        if own:
            self.ready, self._heard_at = True, None if message is None else time.monotonic()
        if message is None and own:
            self._flight.send(Leave("the window was closed"))
        elif isinstance(message, Command) and message in _OPERATORS:
            self._flight.send(message)


def _as_shown(snapshot: Snapshot) -> Snapshot:
    return replace(snapshot, unavailable=snapshot.unavailable | _SCRIPTS, up_next="")
