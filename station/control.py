"""The socket by which `cfdock abort` and `cfdock kill` reach this user's running stations.

It imports nothing heavy, since those commands must start at once.
"""

import contextlib
import os
import socket
import stat
from collections.abc import Iterator
from pathlib import Path

from host.errors import InputError

_ANSWER_TIME = 2.0


def _folder() -> Path:
    """Closed to other users, which is all that protects the sockets in it."""
    runtime = os.environ.get("XDG_RUNTIME_DIR", "")
    folder = Path(runtime if os.access(runtime, os.W_OK) else "/tmp") / f"cfdock-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise InputError(f"{folder} is not a folder that only you can use. Remove it, or set XDG_RUNTIME_DIR.")
    return folder


@contextlib.contextmanager
def _address(folder: Path, name: str) -> Iterator[str]:
    """A short name for the socket: its address holds only about a hundred bytes."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        shortcut = f"/proc/self/fd/{descriptor}"
        yield f"{shortcut if os.path.isdir(shortcut) else folder}/{name}"
    finally:
        os.close(descriptor)


class ControlServer:
    def __init__(self) -> None:
        self._path = _folder() / f"{os.getpid()}.sock"
        self._path.unlink(missing_ok=True)
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        with _address(self._path.parent, self._path.name) as address:
            self.socket.bind(address)
        self.socket.listen()
        self.socket.setblocking(False)
        self.callers: list[socket.socket] = []

    def take_words(self) -> list[str]:
        """Never blocks, whatever a caller does."""
        words = []
        with contextlib.suppress(BlockingIOError):
            while True:
                self.callers.append(self.socket.accept()[0])
        for caller in list(self.callers):
            try:
                words.append(caller.recv(16, socket.MSG_DONTWAIT).decode(errors="replace"))
                caller.send(b"ok", socket.MSG_DONTWAIT)
            except BlockingIOError:
                continue
            except OSError:
                pass
            self.callers.remove(caller)
            caller.close()
        return words

    def close(self) -> None:
        self.socket.close()
        self._path.unlink(missing_ok=True)


def tell_stations(word: str) -> tuple[int, int]:
    """How many stations were told, and how many of them answered. All are told before any is waited for."""
    told = []
    with contextlib.ExitStack() as sockets:
        for path in _folder().glob("*.sock"):
            station = sockets.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_STREAM))
            station.settimeout(_ANSWER_TIME)
            with contextlib.suppress(OSError), _address(path.parent, path.name) as address:
                station.connect(address)
                station.send(word.encode())
                told.append(station)
        answered = 0
        for station in told:
            with contextlib.suppress(OSError):
                answered += station.recv(2) == b"ok"
    return len(told), answered
