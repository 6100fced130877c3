"""The flight's end of its log: hands entries to the log process, never waits for it, and says when it fails."""

import contextlib
import pickle
import select
import socket
import subprocess
import time
from collections import deque
from pathlib import Path

from config.settings import Config
from flightlog.channels import CHANNELS, Entry
from host.processes import start_connected
from missions.snapshot import Event

DONE, NOT_CREATED = "done", "cannot create"
"""How the last line from the log process begins if the file is whole, and if there is none to read."""
_MOST_WAITING_BYTES = 16 << 20
_MOST_KEPT_ENTRIES = 5000
_SENDS_AT_ONCE = 4
_LISTENING_PERIOD = 0.25
_STALLED_AFTER = 3.0
_STARTING_TIME = 5.0


class Recorder:
    """`began_ns` is the Unix time at which the station's time, which every `now` is in, was 0."""

    def __init__(self, config: Config, path: Path, began_ns: int) -> None:
        self.path: Path | None = path
        """None once it is known that there is no file."""
        self.warning: str | None = None
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = 0
        self._kept: deque[Entry] = deque(maxlen=_MOST_KEPT_ENTRIES)
        self._gap_began: float | None = None
        self._answers = b""
        self._heard_at = _STARTING_TIME
        self._listen_at = 0.0
        self._finishing = False
        self._process: subprocess.Popen[bytes] | None = None
        self._socket: socket.socket | None = None
        try:
            self._process, self._socket = start_connected("station.log_process", [str(path)], subordinate=True)
        except OSError as error:
            self._fail(f"{NOT_CREATED}: {error.strerror}")
        self._queue((config, began_ns))

    def record(self, entries: list[Entry], now: float, *, last: bool = False) -> None:
        """Keep calling it after the last entries: whatever else comes is left out, but what waits is sent."""
        if self._socket and not self._finishing:
            self._take(entries, now, last)
            self._finishing = last
        self._send()
        if now >= self._listen_at:
            self._listen_at = now + _LISTENING_PERIOD
            self._listen(now)

    def close(self, now: float, timeout: float) -> None:
        """Waits this long for the file to be ended. The log process then carries on alone, for a while."""
        self.record([], now, last=True)
        deadline = time.monotonic() + timeout
        while self._socket and (left := deadline - time.monotonic()) > 0:
            select.select([self._socket], [self._socket] if self._waiting else [], [], left)
            self._send()
            self._listen(now)
        if self._socket:
            self.warning = f"The disk is too slow: the log {self.path} may lack its end."
            self._disconnect()
        elif self._process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout)

    def _take(self, entries: list[Entry], now: float, last: bool) -> None:
        # A gap ends only when there is much room again, so that a slow disk makes few gaps and not thousands.
        room = _MOST_WAITING_BYTES if self._gap_began is None else _MOST_WAITING_BYTES // 2
        if self._waiting_bytes > room and not last:
            self._gap_began = now if self._gap_began is None else self._gap_began
            self._kept.extend(entry for entry in entries if not CHANNELS[entry[0]].streams)
            return
        if self._gap_began is not None:
            gap = Event(now, "alert", f"the disk was too slow: only events were logged from {self._gap_began:.1f} s")
            entries = [*self._kept, ("/events", now, gap), *entries]
            self._kept.clear()
            self._gap_began = None
        self._queue(entries)

    def _queue(self, message: object) -> None:
        self._waiting.append(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
        self._waiting_bytes += len(self._waiting[-1])

    def _send(self) -> None:
        if self._socket is None:
            return
        # If the log process has gone, `_listen` finds out why.
        with contextlib.suppress(OSError):
            for _ in range(min(len(self._waiting), _SENDS_AT_ONCE)):
                sent = self._socket.send(self._waiting[0], socket.MSG_DONTWAIT)
                self._waiting_bytes -= sent
                if rest := self._waiting.popleft()[sent:]:
                    self._waiting.appendleft(rest)
            if self._finishing and not self._waiting:
                self._socket.shutdown(socket.SHUT_WR)

    def _listen(self, now: float) -> None:
        while self._socket:
            try:
                data = self._socket.recv(4096, socket.MSG_DONTWAIT)
            except BlockingIOError:
                break
            except OSError:
                data = b""
            self._answers, self._heard_at = (self._answers + data).lstrip(b"\n"), now
            if self._answers.startswith(DONE.encode()):
                self.warning = None
                self._disconnect()
            elif not data or self._answers.endswith(b"\n"):
                self._fail(self._answers.decode(errors="replace").strip() or "cannot write: the log process died")
        if self._socket:
            behind = now - self._heard_at > _STALLED_AFTER or self._gap_began is not None
            self.warning = (
                f"The disk is not keeping up with the log {self.path}. The flight goes on." if behind else None
            )

    def _fail(self, answer: str) -> None:
        doing, _, cause = answer.partition(": ")
        self.warning = (
            f"Not recording: {doing} the log {self.path} ({cause}). The flight goes on. "
            "Before the next, make room or set logs.folder."
        )
        if doing == NOT_CREATED:
            self.path = None
        self._disconnect()

    def _disconnect(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._waiting_bytes = None, 0
        self._waiting.clear()
        self._kept.clear()
