"""The sockets by which `cfdock abort`, `kill`, `hold`, `resume` and `watch` reach this user's running stations.

It imports nothing heavy, since those commands must start at once.
"""

import contextlib
import os
import socket
import stat
from collections.abc import Iterator
from pathlib import Path

from host.errors import InputError

WORDS = ("abort", "kill", "hold", "resume")
_WATCH_SUFFIX = ".watch"
_ANSWER_TIME = 2.0  # s
_LONGEST_WORD = 64  # bytes, with any white space
_USUAL_PLACES = (Path(f"/run/user/{os.getuid()}"), Path("/tmp"))


def _places() -> list[Path]:
    """A desktop, ssh and cron disagree on XDG_RUNTIME_DIR, so all that it usually is count. Another keeps apart."""
    usual = [place for place in _USUAL_PLACES if os.access(place, os.W_OK)]
    given = os.environ.get("XDG_RUNTIME_DIR", "")
    if os.access(given, os.W_OK) and Path(given) not in usual:
        return [Path(given)]
    if not usual:
        raise InputError("there is no writable folder for abort and kill. Set XDG_RUNTIME_DIR to one.")
    return usual


def _folder(place: Path) -> Path:
    """Closed to other users, which is all that protects the sockets in it."""
    folder = place / f"cfdock-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise InputError(f"{folder} is not a folder that only you can use. Remove it, or set XDG_RUNTIME_DIR.")
    return folder


def shared_folders() -> list[Path]:
    """Where this user's stations find each other. A bad folder among the other places must not stop a kill."""
    first, *others = _places()
    folders = [_folder(first)]
    for place in others:
        with contextlib.suppress(InputError, OSError):
            folders.append(_folder(place))
    return folders


def _sockets() -> list[Path]:
    return [path for folder in shared_folders() for path in folder.glob("*.sock")]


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
        self._path = _folder(_places()[0]) / f"{os.getpid()}.sock"
        self._path.unlink(missing_ok=True)
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        with _address(self._path.parent, self._path.name) as address:
            self.socket.bind(address)
        self.socket.listen()
        self.socket.setblocking(False)
        self.callers: list[socket.socket] = []

    def take_words(self) -> list[str]:
        """Never blocks, whatever a caller does. It answers "ok" only to a word that will be obeyed."""
        words = []
        with contextlib.suppress(BlockingIOError):
            while True:
                self.callers.append(self.socket.accept()[0])
        for caller in list(self.callers):
            try:
                word = caller.recv(_LONGEST_WORD, socket.MSG_DONTWAIT).decode(errors="replace").strip().lower()
                words += [word] * (word in WORDS)
                answer = "ok" if word in WORDS else f"unknown word. Send one of: {', '.join(WORDS)}\n"
                caller.send(answer.encode(), socket.MSG_DONTWAIT)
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


@contextlib.contextmanager
def awaiting_watchers() -> Iterator[socket.socket]:
    """The socket at which `cfdock watch` finds this process's flight."""
    path = _folder(_places()[0]) / f"{os.getpid()}{_WATCH_SUFFIX}"
    path.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as listener:
        with _address(path.parent, path.name) as address:
            listener.bind(address)
        listener.listen()
        listener.setblocking(False)
        try:
            yield listener
        finally:
            path.unlink(missing_ok=True)


def reach_watched_flight() -> socket.socket | None:
    """Of this user's scripted flights, the one that began last."""
    paths = [path for folder in shared_folders() for path in folder.glob(f"*{_WATCH_SUFFIX}")]
    for path in sorted(paths, key=_began, reverse=True):
        flight = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        with contextlib.suppress(OSError), _address(path.parent, path.name) as address:
            flight.connect(address)
            return flight
        flight.close()
    return None


def _began(path: Path) -> float:
    with contextlib.suppress(OSError):
        return path.stat().st_mtime
    return 0.0


def tell_stations(word: str) -> tuple[int, int]:
    """How many stations were told, and how many of them answered. All are told before any is waited for."""
    told = []
    with contextlib.ExitStack() as sockets:
        for path in _sockets():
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
