"""Runs the reader process, and replaces it when it dies or falls silent."""

import contextlib
import json
import signal
import socket
import subprocess
import time

from config.lab import Mocap
from host.processes import start_connected
from mocap.reader import SPARE
from mocap.tracker import Frame

# Some backends never recover from a lost server, and none says that it has lost one.
_RESTART_AFTER_SILENCE = 1.5  # s
_RESTART_PAUSE = 0.3  # s, so that a reader which cannot start does not take a whole core
_READ_SIZE = 1 << 20  # bytes; more than the socket holds


class MocapSource:
    """Times are those of `time.monotonic`.

    Starting Python takes longer than an outage that is ridden through, so a spare reader waits beside one that works.
    """

    def __init__(self, settings: Mocap) -> None:
        self.error: str | None = None
        self.connection: socket.socket | None = None
        """Readable when a frame waits."""
        self._settings = settings
        self._process: subprocess.Popen[bytes] | None = None
        self._spare: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._wants_spare = False
        self._ended: list[subprocess.Popen[bytes]] = []
        self._deadline = 0.0
        self._partial_line = b""
        self._start()

    def newest_frame(self) -> tuple[float, Frame] | None:
        """Never blocks. Also does the watchdog's work, so call it regularly even when nothing waits."""
        newest = self._read_newest(self.connection) if self.connection else None
        now = time.monotonic()
        if newest and self.connection:
            self.error, self._deadline = None, now + _RESTART_AFTER_SILENCE
            if self._wants_spare:
                self._wants_spare = False
                with contextlib.suppress(OSError):
                    self._spare = self._launch(SPARE)
        elif now > self._deadline and self.connection:
            self._give_up("no frames arrive. Check that the server is streaming, and mocap.host and mocap.options")
        elif now > self._deadline:
            self._start()
        return newest

    def close(self) -> None:
        self._stop()
        if self._spare:
            self._spare[0].kill()
            self._spare[1].close()
            self._ended.append(self._spare[0])
        for process in self._ended:
            process.wait()

    def _read_newest(self, connection: socket.socket) -> tuple[float, Frame] | None:
        """One read takes all that waits. Frame by frame, a loop that shares its interpreter with busy
        radio threads can fall behind the stream for good."""
        try:
            data = connection.recv(_READ_SIZE, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return None
        except OSError:
            data = b""
        if not data:
            self._give_up(self._cause_of_death())
            return None
        *lines, self._partial_line = (self._partial_line + data).rsplit(b"\n", 2)
        message = json.loads(lines[-1]) if lines else None
        if isinstance(message, str):
            self._give_up(message)
        return (message[0], message[1]) if isinstance(message, list) else None

    def _launch(self, *more: str) -> tuple[subprocess.Popen[bytes], socket.socket]:
        settings = self._settings
        arguments = [json.dumps([settings.backend, settings.host, settings.options]), *more]
        return start_connected("mocap.reader", arguments, subordinate=True)

    def _start(self) -> None:
        self._ended = [process for process in self._ended if process.poll() is None]
        spare, self._spare, self._wants_spare = self._spare, None, True
        try:
            self._process, self.connection = spare or self._launch()
            if spare:
                self.connection.send(b"\n")
        except OSError as error:
            # This runs in flight, where an exception would end the setpoints too.
            self._give_up(f"the reader cannot be started ({error.strerror}). Close other programs")
        else:
            self._deadline = time.monotonic() + self._settings.connect_timeout

    def _stop(self) -> None:
        if self._process and self.connection:
            self._process.kill()
            self._ended.append(self._process)
            self.connection.close()
        self.connection, self._partial_line = None, b""

    def _cause_of_death(self) -> str:
        if self._process and self._process.poll() == -signal.SIGSEGV:
            return "the reader crashed. With Motive, stream NatNet 4.1 or older"
        return "the reader stopped. Check mocap.backend; with Motive, stream NatNet 4.1 or older"

    def _give_up(self, cause: str) -> None:
        settings = self._settings
        interface = settings.options.get("interface_ip", "any interface")
        self.error = f"{settings.backend} at {settings.host} ({interface}): {cause}"
        self._stop()
        self._deadline = time.monotonic() + (0.0 if self._spare else _RESTART_PAUSE)
