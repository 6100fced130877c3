"""The log service on port 5, with the real limits on blocks."""

import errno
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, field

from sim.firmware.toc import Toc

U8, U16, U32, I8, I16, I32, FLOAT, HALF = range(1, 9)
_CODES = dict(zip(range(1, 9), "BHIbhife", strict=True))
_MOST_BYTES, _MOST_BLOCKS, _MOST_VARIABLES = 26, 16, 128
_DELETE, _START, _STOP, _RESET, _CREATE, _APPEND, _START_IN_MS = range(2, 9)
_LARGEST = {FLOAT: 3.4028234e38, HALF: 65504.0}
_LAYOUTS = {kind: struct.Struct("<" + code) for kind, code in _CODES.items()}

Variables = dict[str, tuple[int, Callable[[], float]]]


def _encode(wire_type: int, value: float) -> bytes:
    layout = _LAYOUTS[wire_type]
    if wire_type >= FLOAT:
        return layout.pack(math.copysign(math.inf, value) if abs(value) > _LARGEST[wire_type] else value)
    return ((int(value) if math.isfinite(value) else 0) % (1 << 8 * layout.size)).to_bytes(layout.size, "little")


def _as_stored(kind: int, read: Callable[[], float]) -> Callable[[], float]:
    """A variable is cut to its own type before it is converted to the one asked for."""
    return lambda: _LAYOUTS[kind].unpack(_encode(kind, read()))[0]


@dataclass
class _Block:
    fields: list[tuple[int, Callable[[], float]]] = field(default_factory=list)
    period_ms: int = 0
    due_ms: float = math.inf
    layout: str = "<"

    def read(self) -> bytes:
        try:
            return struct.pack(self.layout, *[read() if kind >= FLOAT else int(read()) for kind, read in self.fields])
        except (struct.error, ValueError, OverflowError):
            return b"".join(_encode(kind, read()) for kind, read in self.fields)


class Logs:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.toc = Toc({name: kind for name, (kind, _) in variables.items()}, bytes([_MOST_BLOCKS, _MOST_VARIABLES]))
        self.blocks: dict[int, _Block] = {}
        self.due_ms = math.inf

    def control(self, request: bytes, now_ms: int) -> bytes:
        command, ident = request[0], request[1:2] or b"\0"
        result = self._obey(command, ident[0], request[2:], now_ms)
        self.due_ms = now_ms
        return bytes([command, ident[0], result])

    def sample(self, now_ms: int) -> list[bytes]:
        payloads, self.due_ms = [], math.inf
        for ident, block in self.blocks.items():
            if now_ms >= block.due_ms:
                block.due_ms += block.period_ms or math.inf
                payloads.append((ident | (now_ms & 0xFFFFFF) << 8).to_bytes(4, "little") + block.read())
            if block.due_ms < self.due_ms:
                self.due_ms = block.due_ms
        return payloads

    def _obey(self, command: int, ident: int, body: bytes, now_ms: int) -> int:
        if command == _RESET:
            self.blocks.clear()
            return 0
        if command == _CREATE:
            if ident in self.blocks:
                return errno.EEXIST
            if len(self.blocks) == _MOST_BLOCKS:
                return errno.ENOMEM
            self.blocks[ident] = _Block()
        elif command not in (_DELETE, _START, _START_IN_MS, _STOP, _APPEND):
            return errno.ENOEXEC
        block = self.blocks.get(ident)
        if block is None:
            return errno.ENOENT
        if command == _DELETE:
            del self.blocks[ident]
        elif command == _STOP:
            block.due_ms = math.inf
        elif command in (_START, _START_IN_MS):
            block.period_ms = 10 * sum(body[:1]) if command == _START else int.from_bytes(body[:2], "little")
            block.due_ms = now_ms + block.period_ms
        else:
            return self._append(block, body)
        return 0

    def _append(self, block: _Block, body: bytes) -> int:
        # cflib ends a long create with a stray type byte, which the firmware passes over.
        for start in range(0, len(body) - 2, 3):
            wire_type, name = body[start] & 0x0F, self.toc.name(body[start + 1 : start + 3])
            if name is None or wire_type not in _CODES:
                return errno.ENOENT
            if sum(_LAYOUTS[kind].size for kind in [wire_type, *(f[0] for f in block.fields)]) > _MOST_BYTES:
                return errno.E2BIG
            if sum(len(other.fields) for other in self.blocks.values()) == _MOST_VARIABLES:
                return errno.ENOMEM
            kind, read = self.variables[name]
            block.layout += _CODES[wire_type]
            block.fields.append((wire_type, read if kind == wire_type else _as_stored(kind, read)))
        return 0
