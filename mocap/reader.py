"""The child process that reads `motioncapture`, which can hang, spin or crash and cannot be closed."""

import ctypes
import importlib
import json
import os
import signal
import socket
import sys
import time
from typing import Any, NoReturn

from host.scheduling import shorten_time_slice

INSTALL_ADVICE = "Install motioncapture 1.1; it has working builds for Linux x86-64 with Python up to 3.13"
_SET_PARENT_DEATH_SIGNAL = 1
_MOST_ERRORS_IN_A_ROW = 20
_STALL = 0.25  # s without a frame; a shorter backlog fits the system's buffer, and its newest frame is then fresh
_LEAST_WAIT = 0.001  # s; a frame that is already there takes less, and no system streams faster
SPARE = "spare"
"""As a third argument: connect only once the parent has sent a byte."""


def _die_with_parent() -> None:
    # A watching thread would not do: `connect` hangs with the interpreter lock held.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def _connect(backend: str, host: str, options: dict[str, str]) -> Any:
    import motioncapture

    # This backend takes only a numeric address.
    hostname = socket.gethostbyname(host) if backend == "optitrack" else host
    return motioncapture.connect(backend, {"hostname": hostname} | options)


def _copy_frame(capture: Any) -> dict[str, tuple[float, ...]]:
    # `rigidBodies` is read once and copied at once: the next access frees what this one returned.
    frame = {}
    for name, body in capture.rigidBodies.items():
        rotation = body.rotation
        frame[name] = (*body.position.tolist(), rotation.x, rotation.y, rotation.z, rotation.w)
    return frame


def _line(message: object) -> bytes:
    return json.dumps(message).encode() + b"\n"


def _send(parent: socket.socket, message: object) -> None:
    parent.sendall(_line(message))


def _offer(parent: socket.socket, unsent: bytes, message: object) -> bytes:
    """Never blocks, or frames would queue in the library and come out looking fresh. Gives what is left of a line."""
    line = unsent or _line(message)
    try:
        return line[parent.send(line, socket.MSG_DONTWAIT) :]
    except BlockingIOError:
        return unsent


class _Backlog:
    """Frames carry no time. After a stall, those that are handed over without a wait have been waiting themselves."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._draining = False

    def is_old(self, asked_at: float, now: float) -> bool:
        stalled = self._last is not None and now - self._last > _STALL
        self._last, self._draining = now, stalled or (self._draining and now - asked_at < _LEAST_WAIT)
        return self._draining


def _stream(capture: Any, parent: socket.socket) -> NoReturn:
    errors, unsent, backlog = 0, b"", _Backlog()
    while True:
        try:
            asked_at = time.monotonic()
            capture.waitForNextFrame()
            now = time.monotonic()
            frame = _copy_frame(capture)
        except (RuntimeError, UnicodeDecodeError):
            errors += 1
            if errors > _MOST_ERRORS_IN_A_ROW:
                raise
        else:
            errors = 0
            if not backlog.is_old(asked_at, now):
                unsent = _offer(parent, unsent, (now, frame))


def _await_turn(parent: socket.socket) -> None:
    """A spare reader loads the library beforehand, which is most of the time that a start takes."""
    importlib.import_module("motioncapture")
    if not parent.recv(1):
        raise BrokenPipeError


def main() -> None:
    """Sends lines of JSON: `[monotonic time, frame]` for each frame, and a text if it gives up."""
    parent = socket.socket(fileno=int(sys.argv[1]))
    _die_with_parent()
    shorten_time_slice()
    try:
        # Fails if the parent went before the signal was set.
        _send(parent, None)
        if sys.argv[3:] == [SPARE]:
            _await_turn(parent)
        _stream(_connect(*json.loads(sys.argv[2])), parent)
    except ImportError as error:
        _send(parent, f"the motioncapture package cannot be loaded ({error}). {INSTALL_ADVICE}")
    except BrokenPipeError:
        pass
    except (RuntimeError, ValueError, OSError) as error:
        _send(parent, str(error))
    finally:
        # The library aborts in its destructors.
        os._exit(1)


if __name__ == "__main__":
    main()
