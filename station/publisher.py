"""Sends snapshots to the front end without ever waiting for it."""

import contextlib
import threading
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import NamedTuple, Self

from missions.requests import ScriptReport
from missions.snapshot import Snapshot

_MOST_WAITING_EVENTS = 500
_LASTING = ("checks", "phases", "docks")


class Update(NamedTuple):
    """A snapshot without the start of each list that the one before it had, or a long flight would grow dear."""

    rest: Snapshot
    kept: tuple[int, ...]

    @classmethod
    def between(cls, before: Snapshot | None, after: Snapshot) -> Self:
        kept, rest = [], {}
        for name in _LASTING:
            old, new = getattr(before, name, ()), getattr(after, name)
            kept.append(next(count for count in (len(old), len(old[:-1]), 0) if new[:count] == old[:count]))
            rest[name] = new[kept[-1] :]
        return cls(replace(after, **rest), tuple(kept))

    def after(self, before: Snapshot | None) -> Snapshot:
        whole = {
            name: getattr(before, name, ())[:count] + getattr(self.rest, name)
            for name, count in zip(_LASTING, self.kept, strict=True)
        }
        return replace(self.rest, **whole)


class Publisher:
    """The newest snapshot wins, and takes over the events of any that it replaces."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._changed = threading.Condition()
        self._waiting: Snapshot | None = None
        self._for_script: ScriptReport | None = None
        self._notices: list[object] = []
        self._closed = False
        self._thread = threading.Thread(target=self._send, name="publisher", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def publish(self, snapshot: Snapshot, for_script: ScriptReport | None = None) -> None:
        with self._changed:
            if for_script:
                unsent = self._for_script.answers if self._for_script else ()
                self._for_script = for_script._replace(answers=unsent + for_script.answers)
            if self._waiting and self._waiting.events:
                snapshot = replace(snapshot, events=(self._waiting.events + snapshot.events)[-_MOST_WAITING_EVENTS:])
            self._waiting = snapshot
            self._changed.notify()

    def notify(self, message: object) -> None:
        """It goes ahead of the next snapshot."""
        with self._changed:
            self._notices.append(message)

    def close(self, timeout: float) -> None:
        """Gives the last snapshot this long to leave."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join(timeout)

    def _send(self) -> None:
        sent = None
        with contextlib.suppress(OSError):
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._waiting or self._closed)
                    snapshot, self._waiting = self._waiting, None
                    for_script, self._for_script = self._for_script, None
                    notices, self._notices = self._notices, []
                if snapshot is None:
                    return
                for notice in notices:
                    self._connection.send(notice)
                self._connection.send(Update.between(sent, snapshot))
                if for_script:
                    self._connection.send(for_script)
                sent = snapshot
