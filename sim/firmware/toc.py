"""A table of contents, as the log and param services both serve it."""

import struct
import zlib
from collections.abc import Callable
from typing import TypeVar

_ITEM, _INFO = 2, 3
Entry = TypeVar("Entry")


def with_spares(entries: dict[str, Entry], size: int, spare: Callable[[int], Entry]) -> dict[str, Entry]:
    """As long as a real table, whose other entries do nothing here. Ours come last, so their ids need both bytes."""
    return {f"spare{number // 10}.variable{number}": spare(number) for number in range(size - len(entries))} | entries


class Toc:
    def __init__(self, type_bytes: dict[str, int], info_suffix: bytes = b"") -> None:
        self.names = list(type_bytes)
        self._entries = [bytes([kind]) + name.replace(".", "\0").encode() + b"\0" for name, kind in type_bytes.items()]
        self._info = struct.pack("<BHI", _INFO, len(self.names), zlib.crc32(b"".join(self._entries))) + info_suffix

    def name(self, ident: bytes) -> str | None:
        index = int.from_bytes(ident, "little")
        return self.names[index] if len(ident) == 2 and index < len(self.names) else None

    def answer(self, request: bytes) -> bytes | None:
        if request[0] == _INFO:
            return self._info
        if request[0] != _ITEM:
            return None
        known = self.name(request[1:3]) is not None
        return request[:3] + self._entries[int.from_bytes(request[1:3], "little")] if known else request[:1]
