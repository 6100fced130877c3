"""A vehicle is used by one station at a time. A second would take its packets, and end the first one's flight."""

import contextlib
import fcntl
import os
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from config.uris import UdpUri, parse_uri
from host.errors import InputError
from radio.scan import without_dongle
from station.control import shared_folders

_REMEDY = "Close its window or terminal first."


def _identity(uri: str) -> str:
    """The same for every way of writing one vehicle's URI, whichever dongle reaches it."""
    parsed = parse_uri(uri)
    if isinstance(parsed, UdpUri):
        return quote(f"udp-{parsed.machine}-{parsed.port}", safe="")
    return "radio-{}-{}-{:010X}".format(*without_dongle(str(parsed)))


def _holder(descriptor: int) -> str:
    process = os.pread(descriptor, 16, 0).decode(errors="replace").strip()
    return f"another station{f', process {process}' if process else ''}"


def require_free_air() -> None:
    """Before a scan, which would take the packets of any vehicle that a station has by radio."""
    for path in (path for folder in shared_folders() for path in folder.glob("radio-*.lock")):
        with contextlib.suppress(OSError), path.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"a scan would disturb {_holder(file.fileno())}. {_REMEDY}") from None


class Claims:
    """Locks on files, which the system lets go of however this process ends."""

    def __init__(self, uris: Iterable[tuple[str, str]]) -> None:
        """Takes pairs of role and URI."""
        self._descriptors: list[int] = []
        try:
            for role, uri in uris:
                for folder in shared_folders():
                    self._claim(folder / f"{_identity(uri)}.lock", f"the {role} vehicle ({uri})")
        except InputError:
            self.close()
            raise

    def _claim(self, path: Path, vehicle: str) -> None:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
            self._descriptors.append(descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{vehicle} is in use by {_holder(descriptor)}. {_REMEDY}") from None
        except OSError as error:
            raise InputError(
                f"{path} cannot be locked ({error.strerror}). Remove it, or set XDG_RUNTIME_DIR."
            ) from None
        # Only the second station's message needs this, so a full disk is no reason not to fly.
        with contextlib.suppress(OSError):
            os.write(descriptor, f"{os.getpid():<15}\n".encode())

    def close(self) -> None:
        while self._descriptors:
            os.close(self._descriptors.pop())
