"""The child process that reads motion capture, so that nothing in a stream or a library can stop the flying."""

import contextlib
import ctypes
import json
import os
import signal
import socket
import sys
from collections.abc import Iterator

from host.scheduling import shorten_time_slice
from mocap import library
from mocap.library import INSTALL_ADVICE as INSTALL_ADVICE
from mocap.messages import CannotRead, Poses, Waiting
from mocap.natnet import NatNetClient

_SET_PARENT_DEATH_SIGNAL = 1  # Linux's PR_SET_PDEATHSIG
SPARE = "spare"  # Given as a third argument, this makes the reader wait to connect until the parent has sent a byte.
OWN_BACKEND = "optitrack"  # The one backend that does not need the `motioncapture` package.


def _die_with_parent() -> None:
    # A watching thread would not do: the library's `connect` hangs with the interpreter lock held.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def _line(message: object) -> bytes:
    return json.dumps(message._asdict() if isinstance(message, Waiting) else message).encode() + b"\n"


def _offer(parent: socket.socket, unsent: bytes, message: object) -> bytes:
    """Sends a message, or the rest of the last one, and returns what is still unsent.

    It never blocks, or frames would queue behind it and come out looking fresh.
    """
    line = unsent or _line(message)
    try:
        return line[parent.send(line, socket.MSG_DONTWAIT) :]
    except BlockingIOError:
        return unsent


def _messages(parent: socket.socket, backend: str, host: str, options: dict[str, str]) -> Iterator[Poses | Waiting]:
    if sys.argv[3:] == [SPARE]:
        if backend != OWN_BACKEND:
            # This is most of the time that a start takes.
            library.load()
        if not parent.recv(1):
            raise BrokenPipeError
    return (
        NatNetClient(host, options).messages() if backend == OWN_BACKEND else library.messages(backend, host, options)
    )


def main() -> None:
    """Sends lines of JSON: a list for `Poses`, an object for `Waiting`, and a text if it gives up."""
    parent, unsent = socket.socket(fileno=int(sys.argv[1])), b""
    _die_with_parent()
    shorten_time_slice()
    try:
        # Fails if the parent went before the signal was set.
        parent.sendall(_line(None))
        for message in _messages(parent, *json.loads(sys.argv[2])):
            unsent = _offer(parent, unsent, message)
    except (CannotRead, OSError) as error:
        with contextlib.suppress(OSError):
            parent.sendall(unsent + _line(str(error)))
    finally:
        # The library aborts in its destructors.
        os._exit(1)


if __name__ == "__main__":
    main()
