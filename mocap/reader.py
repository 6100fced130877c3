"""The child process that reads `motioncapture`, which can hang, spin or crash and cannot be closed."""

import ctypes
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


def _send(parent: socket.socket, message: object) -> None:
    parent.sendall(json.dumps(message).encode() + b"\n")


def _stream(capture: Any, parent: socket.socket) -> NoReturn:
    errors = 0
    while True:
        try:
            capture.waitForNextFrame()
            message = (time.monotonic(), _copy_frame(capture))
        except (RuntimeError, UnicodeDecodeError):
            errors += 1
            if errors > _MOST_ERRORS_IN_A_ROW:
                raise
        else:
            errors = 0
            _send(parent, message)


def main() -> None:
    """Sends lines of JSON: `[monotonic time, frame]` for each frame, and a text if it gives up."""
    parent = socket.socket(fileno=int(sys.argv[1]))
    _die_with_parent()
    shorten_time_slice()
    try:
        # Fails if the parent went before the signal was set.
        _send(parent, None)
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
