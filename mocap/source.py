"""Runs the reader's process, and replaces it when it dies or is outdone."""

import contextlib
import json
import math
import signal
import socket
import time

from config.lab import Mocap
from host.processes import start_connected
from mocap.messages import Poses, Waiting
from mocap.reader import SPARE
from mocap.tracker import Frame

_LONG_SILENCE = 1.5  # s without a word from a reader, before a second is tried; VRPN needs 1 s to connect
_SHORT_SILENCE = 0.3  # s without poses, before a cause is given; it is then known before safety.outage is over
_RESTART_PAUSE = 0.3  # s, so that a reader which cannot start does not take a whole core
_QUALISYS_PATIENCE = 5.0
"""s of silence before a Qualisys reader is replaced, by which time the flight is over. It holds a fixed port, so no
second reader can be tried beside it."""
_READ_SIZE = 1 << 20  # bytes; more than the socket holds
_NO_FRAMES = "no frames arrive. Check that the server is streaming, and mocap.host and mocap.options"
_NO_REPORTS = "no frames arrive: the server is not running, or tracks no body. Check it, and mocap.host"


class _Reader:
    """The parent's handle on one reader process."""

    def __init__(self, settings: Mocap, *more: str) -> None:
        arguments = [json.dumps([settings.backend, settings.host, settings.options]), *more]
        self.process, self.connection = start_connected("mocap.reader", arguments, subordinate=True)
        self.heard_at = time.monotonic()
        self.has_spoken = False
        self._backend = settings.backend
        self._buffer, self._partial_line = memoryview(bytearray(_READ_SIZE)), b""

    def newest(self) -> Poses | Waiting | str | None:
        """The newest message, if any waits. A text says why the reader has ended.

        One read takes all that waits. If it read frame by frame, a loop that shares its interpreter with busy radio
        threads could fall behind the stream for good.
        """
        try:
            size = self.connection.recv_into(self._buffer, 0, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return None
        except OSError:
            size = 0
        if not size:
            return self._cause_of_death()
        *lines, self._partial_line = (self._partial_line + self._buffer[:size]).rsplit(b"\n", 2)
        message = json.loads(lines[-1]) if lines else None
        if message is None or isinstance(message, str):
            return message
        self.heard_at, self.has_spoken = time.monotonic(), True
        return Poses(*message) if isinstance(message, list) else Waiting(**message)

    def _cause_of_death(self) -> str:
        if self._backend == "optitrack_motioncapture":
            return "the reader stopped, as that package does on NatNet 4.2 and later. Set mocap.backend to optitrack"
        status = self.process.poll()
        how = f" ({signal.strsignal(-status)})" if status and status < 0 else ""
        return f"the reader stopped{how}. If it does so again, check mocap.backend and mocap.options"


class MocapSource:
    """A supervisor of the reader's process, with a warm standby. Times are those of `time.monotonic`.

    Starting Python takes longer than an outage that is ridden through, so a spare reader waits beside one that works.
    One that falls silent may or may not resume: a rival is then tried beside it, and the first with poses stays.
    """

    def __init__(self, settings: Mocap) -> None:
        self.error: str | None = None
        self.delay: float | None = None
        """This and `stream` are those of the newest `Poses`."""
        self.stream: str | None = None
        self._settings = settings
        self._reader: _Reader | None = None
        self._rival: _Reader | None = None
        self._spare: _Reader | None = None
        self._ended: list[_Reader] = []
        self._wants_spare = False
        self._start_due = -math.inf
        self._began = time.monotonic()
        self._poses_at: float | None = None
        self._watch(self._began)

    @property
    def connection(self) -> socket.socket | None:
        """The socket that becomes readable when a frame waits."""
        return self._reader.connection if self._reader else None

    def newest_frame(self) -> tuple[float, Frame] | None:
        """The newest frame and its time, if one has come. It never blocks.

        It also does the watchdog's work, so call it regularly even when nothing waits.
        """
        message, now = self._newest_message(), time.monotonic()
        if isinstance(message, Poses):
            self.error, self.delay, self.stream, self._poses_at = None, message.delay, message.stream, now
            self._rival = self._end(self._rival)
            if self._wants_spare:
                self._wants_spare = False
                with contextlib.suppress(OSError):
                    self._spare = _Reader(self._settings, SPARE)
            return message.t, message.bodies
        if isinstance(message, str):
            self._say(message)
            self._end(self._reader)
            self._reader, self._rival = self._rival, None
            self._start_due = now + (0.0 if self._spare else _RESTART_PAUSE)
        elif message and self._overdue(now, _SHORT_SILENCE):
            self._say(message.cause)
        self._watch(now)
        return None

    def close(self) -> None:
        for reader in (self._reader, self._rival, self._spare):
            self._end(reader)
        self._reader = self._rival = self._spare = None
        for reader in self._ended:
            reader.process.wait()

    def _newest_message(self) -> Poses | Waiting | str | None:
        message = self._reader.newest() if self._reader else None
        if self._rival and message is None:
            bid = self._rival.newest()
            if isinstance(bid, Poses | Waiting):
                self._end(self._reader)
                self._reader, self._rival = self._rival, None
                return bid
            if bid:
                self._rival, self._start_due = self._end(self._rival), time.monotonic() + _RESTART_PAUSE
        return message

    def _overdue(self, now: float, silence: float) -> bool:
        if self._poses_at is None:
            return now - self._began > self._settings.connect_timeout
        return now - self._poses_at > silence

    def _watch(self, now: float) -> None:
        reader, backend = self._reader, self._settings.backend
        if reader is None:
            self._reader = self._start(now)
            return
        silence = now - reader.heard_at
        if silence < _LONG_SILENCE or not self._overdue(now, _LONG_SILENCE):
            return
        if self.error is None:
            self._say(_NO_REPORTS if backend == "vrpn" else _NO_FRAMES)
        if backend == "qualisys":
            if silence > max(_QUALISYS_PATIENCE, 0.0 if reader.has_spoken else self._settings.connect_timeout):
                self._reader = self._end(reader)
        elif self._rival is None or now - self._rival.heard_at > _LONG_SILENCE:
            self._end(self._rival)
            self._rival = self._start(now)

    def _start(self, now: float) -> _Reader | None:
        if now < self._start_due:
            return None
        self._ended = [reader for reader in self._ended if reader.process.poll() is None]
        spare, self._spare, self._wants_spare = self._spare, None, True
        try:
            if spare is None:
                return _Reader(self._settings)
            spare.heard_at = now
            spare.connection.send(b"\n")
        except OSError as error:
            # This runs in flight, where an exception would end the setpoints too.
            self._say(f"the reader cannot be started ({error.strerror}). Close other programs")
            self._start_due = now + _RESTART_PAUSE
            return self._end(spare)
        return spare

    def _end(self, reader: _Reader | None) -> _Reader | None:
        """Ends a reader. It returns None, which the caller stores in that reader's place."""
        if reader:
            reader.process.kill()
            reader.connection.close()
            self._ended.append(reader)
        return None

    def _say(self, cause: str) -> None:
        settings = self._settings
        interface = settings.options.get("interface_ip")
        self.error = f"{settings.backend} at {settings.host}{f' (through {interface})' if interface else ''}: {cause}"
