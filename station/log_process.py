"""The process that writes a flight's log, so that no disk can ever hold up the flight.

It ends the file when its socket closes, which happens however the flight process goes.
It answers with lines: an empty one each time the disk has taken a chunk, and at last how it ended.
"""

import contextlib
import errno
import os
import pickle
import select
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, cast

from flightlog.channels import Entry
from flightlog.lead_in import LeadIn
from flightlog.writer import LogWriter
from host.processes import on_stop_signals
from host.scheduling import run_in_background
from station.recorder import DONE, NOT_CREATED

_PATIENCE = 10.0
# A slow disk gets several chunks to each sync, or it could never catch up.
_BETWEEN_SYNCS = 0.1
_BETWEEN_IDLE_FLUSHES = 1.0  # s; well under the silence that the flight takes for a stalled disk


class _SyncedFile:
    """As much of a file as the mcap package uses. It need not be one that can seek."""

    def __init__(self, path: Path, on_sync: Callable[[], None]) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        if os.fstat(self._descriptor).st_size:
            raise FileExistsError(errno.EEXIST, "it exists, and a log is never overwritten")
        self._on_sync = on_sync
        self._size = 0
        self._sync_due = 0.0
        # Without this, a power failure can take the file's name and leave its data.
        with contextlib.suppress(OSError):
            os.fsync(folder := os.open(path.parent, os.O_RDONLY))
            os.close(folder)

    def write(self, data: bytes) -> None:
        self._size += len(data)
        while data:
            data = data[os.write(self._descriptor, data) :]

    def tell(self) -> int:
        return self._size

    def flush(self) -> None:
        if time.monotonic() >= self._sync_due:
            self.sync()

    def sync(self) -> None:
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        self._sync_due = time.monotonic() + _BETWEEN_SYNCS
        self._on_sync()


def _messages(flight: socket.socket) -> Iterator[Any]:
    stream = flight.makefile("rb")
    with contextlib.suppress(EOFError, pickle.UnpicklingError, ConnectionError):
        while True:
            yield pickle.load(stream)


def _write_all(messages: Iterator[list[Entry]], writer: LogWriter) -> None:
    lead_in, flush_due = LeadIn(), 0.0
    for entries in messages:
        writer.write(lead_in.admit(entries))
        # Little is written during a wait, but the flight must still hear that the disk answers.
        if lead_in.holding and time.monotonic() >= flush_due:
            flush_due = time.monotonic() + _BETWEEN_IDLE_FLUSHES
            writer.flush()
    writer.write(lead_in.release())


def _leave_with(flight: socket.socket) -> None:
    """A disk that never answers must not keep this process for ever."""
    hang_up = select.poll()
    hang_up.register(flight, select.POLLHUP)
    hang_up.poll()
    time.sleep(_PATIENCE)
    os._exit(1)


def main() -> None:
    flight, path = socket.socket(fileno=int(sys.argv[1])), Path(sys.argv[2])
    # The flight goes on after these, to land.
    on_stop_signals(lambda _name: None)
    run_in_background()
    threading.Thread(target=_leave_with, args=(flight,), daemon=True).start()

    def answer(text: str = "") -> None:
        with contextlib.suppress(OSError):
            flight.send(f"{text}\n".encode(), socket.MSG_DONTWAIT)

    messages, doing = _messages(flight), NOT_CREATED
    if (opening := next(messages, None)) is None:
        return
    try:
        file = _SyncedFile(path, answer)
        writer = LogWriter(cast(IO[bytes], file), *opening)
        doing = "cannot write"
        _write_all(messages, writer)
        writer.finish()
        file.sync()
        answer(DONE)
    except OSError as error:
        answer(f"{doing}: {error.strerror}")


if __name__ == "__main__":
    main()
