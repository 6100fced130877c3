"""A gamepad's buttons as abort and kill. This is the station's end of `gamepad_reader`, and it never blocks."""

import json
import socket
import subprocess
import time
from importlib.util import find_spec

from host.processes import start_connected

BUTTONS = "A, B, X or Y aborts, and both shoulder buttons together kill"
INSTALL_ADVICE = "Add it with `pipx inject cfdock pysdl2 pysdl2-dll`, or with `pip install 'cfdock[gamepad]'`"
_SILENT_AFTER = 2.0  # s; eight of the reader's signs of life
_MOST_BYTES = 4096  # read at once


def is_installed() -> bool:
    return find_spec("sdl2") is not None


class Gamepad:
    """It does nothing unless the optional library is installed."""

    def __init__(self) -> None:
        self.error: str | None = None
        """Why no pad can be read."""
        self.has_started = False
        self.socket: socket.socket | None = None
        """Readable when there is something for `take_words`."""
        self._process: subprocess.Popen[bytes] | None = None
        self._names: list[str] = []
        self._most_pads = 0
        self._heard_at = 0.0
        self._unread = b""
        if is_installed():
            try:
                self._process, self.socket = start_connected("station.gamepad_reader", subordinate=True)
            except OSError as error:
                self.error = error.strerror

    @property
    def names(self) -> list[str]:
        """Of the pads whose buttons work now."""
        is_heard = self.socket is not None and time.monotonic() - self._heard_at < _SILENT_AFTER
        return self._names if is_heard else []

    @property
    def warning(self) -> str | None:
        """Having no pad is no fault, but losing one is: somebody may be holding it."""
        if self.error:
            return f"the gamepad cannot be read ({self.error}). Use the keyboard to abort or kill"
        if len(self.names) < self._most_pads:
            return "a gamepad is disconnected, and cannot abort or kill. Connect it again, or use the keyboard"
        return None

    def take_words(self) -> list[str]:
        """Each is `abort` or `kill`."""
        words = []
        for line in self._take_lines():
            word, _, rest = line.partition(" ")
            if word == "pads":
                self._names, self._heard_at, self.has_started = json.loads(rest), time.monotonic(), True
                self._most_pads = max(self._most_pads, len(self.names))
            elif word == "error":
                self.error = rest
            else:
                words.append(word)
        return words

    def close(self) -> None:
        if self.socket:
            self.socket.close()
            self.socket = None
        if self._process:
            self._process.kill()
            self._process.wait()

    def _take_lines(self) -> list[str]:
        if self.socket is None:
            return []
        try:
            data = self.socket.recv(_MOST_BYTES, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if not data:
            self.error = self.error or "its reader has stopped"
            self.socket.close()
            self.socket = None
        *lines, self._unread = (self._unread + data).split(b"\n")
        return [line.decode() for line in lines]
