"""Keeps the lists of a vehicle's variables, which change only when it is flashed, and take seconds to fetch."""

import contextlib
import os
import zlib
from pathlib import Path

_LARGEST_FILE = 1 << 21  # bytes; 65535 entries of 30


class TableCache:
    """A cache on disk, keyed by a table's kind, length and checksum. Any trouble with it only costs a download."""

    def __init__(self) -> None:
        self._known: dict[str, list[bytes]] = {}

    def get(self, key: str, count: int) -> list[bytes] | None:
        """A table's entries as the vehicle sends them, or None if it is not known."""
        with contextlib.suppress(OSError, ValueError):
            if key not in self._known and (path := _folder() / key).is_file():
                with path.open("rb") as file:
                    check, _, body = file.read(_LARGEST_FILE).partition(b"\n")
                entries = [bytes.fromhex(line.decode()) for line in body.split()]
                # A wrong entry would have a gain written to another param.
                if check == _checksum(key, body) and len(entries) == count:
                    self._known[key] = entries
        return self._known.get(key)

    def put(self, key: str, entries: list[bytes]) -> None:
        self._known[key] = entries
        body = b"\n".join(entry.hex().encode() for entry in entries)
        with contextlib.suppress(OSError):
            partial = _folder() / f".{key}.{os.getpid()}.{id(self)}"
            partial.write_bytes(_checksum(key, body) + b"\n" + body)
            partial.replace(partial.with_name(key))


def _checksum(key: str, body: bytes) -> bytes:
    return b"%08x" % zlib.crc32(key.encode() + body)


def _folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME", "")
    folder = Path(base if os.path.isabs(base) else os.path.expanduser("~/.cache"), "cfdock", "tables")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    facts = folder.stat()
    if facts.st_uid != os.getuid() or facts.st_mode & 0o022:
        raise PermissionError(f"others can write to {folder}")
    return folder
