"""What is asked of a vehicle on connecting: its release, its two tables, and the params that are wanted.

cflib asks for everything, one request at a time, which takes most of a minute on a shared dongle.
"""

import struct
from collections import deque
from collections.abc import Callable, Generator, Sequence

from radio import crtp, log_blocks
from radio.link import Param, Tables
from radio.table_cache import TableCache

_LOG_TABLE = 0x50  # the CRTP header of the log port's table channel
_PARAM_TABLE = 0x20  # that of the param port's table channel
_PARAM_READ = 0x21  # that of its read channel
_ITEM = 2  # the firmware's CMD_GET_ITEM_V2
_INFO = 3  # CMD_GET_INFO_V2
_PROTOCOL_QUERY = bytes([crtp.VERSION, 0])  # asks for the CRTP protocol version
_DEVICE_QUERY = bytes([crtp.VERSION, 2])  # asks for the name of the board
_FIRST_WITH_16_BIT_IDS = 4  # the protocol version from which cflib uses those two commands
_AT_ONCE = 4
"""Requests that may be unanswered at one time. A reply comes about four transfers later, and the vehicle's radio
restarts it when six are waiting."""
_REPEAT_AFTER = 1.0  # s; only UDP loses a packet, and a radio's backlog must not be added to
_FORMATS = dict(zip((8, 9, 10, 11, 0, 1, 2, 3, 5, 6, 7), "BHIQbhiqefd", strict=True))
"""The `struct` code for each of the firmware's param types."""

_Step = tuple[str, Sequence[bytes]]
"""One step of the handshake: what it reads, and its requests. Each reply begins with its request."""


class BadReply(Exception):
    pass


class Handshake:
    """The dialogue with a vehicle on connecting. Its only I/O is through the cache."""

    def __init__(self, wanted: Callable[[str], bool], cache: TableCache, now: float) -> None:
        self.tables: Tables | None = None
        self.progressed_at = now
        self.has_answered = False
        self._wanted, self._cache = wanted, cache
        self._texts: dict[bytes, str] = {}
        self._sent_at: dict[bytes, float] = {}
        self._steps = self._script()
        self._begin(next(self._steps))

    @property
    def progress(self) -> str | None:
        counted = f"reading its {self._subject}, {len(self._replies)} of {len(self._requests)}"
        return counted if self.has_answered and self.tables is None else None

    def due(self, now: float) -> list[bytes]:
        """The packets to send now."""
        due = [request for request, then in self._sent_at.items() if now - then > _REPEAT_AFTER]
        room = _AT_ONCE - len(self._sent_at)
        due += [self._unsent.popleft() for _ in range(min(room, len(self._unsent)))]
        self._sent_at |= dict.fromkeys(due, now)
        # These two are answered before the third or not at all, so they need no wait of their own.
        return [crtp.FIRMWARE_QUERY, _DEVICE_QUERY, *due] if _PROTOCOL_QUERY in due else due

    def offer(self, packet: bytes, now: float) -> None:
        """Takes any packet from the vehicle. Raises `BadReply` if a reply is garbled."""
        reply = bytes([packet[0] & crtp.HEADER_MASK]) + packet[1:]
        if reply[:2] in (crtp.FIRMWARE_QUERY, _DEVICE_QUERY):
            self._texts[reply[:2]] = reply[2:].split(b"\0")[0].decode(errors="replace")
        request = next((request for request in self._sent_at if reply.startswith(request)), None)
        if request is None:
            return
        del self._sent_at[request]
        self._replies[request], self.progressed_at, self.has_answered = reply[len(request) :], now, True
        try:
            while len(self._replies) == len(self._requests):
                self._begin(self._steps.send([self._replies[request] for request in self._requests]))
        except StopIteration as end:
            self.tables = end.value
        except (struct.error, ValueError):
            raise BadReply(f"the list of its {self._subject} is garbled") from None

    def _begin(self, step: _Step) -> None:
        self._subject, self._requests = step
        self._unsent = deque(self._requests)
        self._replies: dict[bytes, bytes] = {}

    def _script(self) -> Generator[_Step, list[bytes], Tables]:
        # Another client's log blocks would go on taking the link.
        version, _ = yield "release", [_PROTOCOL_QUERY, log_blocks.RESET_LOGGING]
        protocol, params = int.from_bytes(version[:4], "little"), {}
        texts = (self._texts.get(crtp.FIRMWARE_QUERY), self._texts.get(_DEVICE_QUERY))
        if protocol < _FIRST_WITH_16_BIT_IDS:
            return Tables(protocol, {}, {}, *texts)
        logs = yield from self._table("log variables", _LOG_TABLE)
        listed = yield from self._table("params", _PARAM_TABLE)
        wanted = {
            name: (ident, "<" + _FORMATS[kind & 0x0F])
            for ident, (name, kind) in enumerate(listed)
            if self._wanted(name) and kind & 0x0F in _FORMATS
        }
        values = yield "settings", [struct.pack("<BH", _PARAM_READ, ident) for ident, _ in wanted.values()]
        for (name, (ident, layout)), value in zip(wanted.items(), values, strict=True):
            params[name] = Param(ident, layout, float(struct.unpack_from(layout, value, 1)[0]))
        return Tables(protocol, {name: ident for ident, (name, _) in enumerate(logs)}, params, *texts)

    def _table(self, subject: str, header: int) -> Generator[_Step, list[bytes], list[tuple[str, int]]]:
        """Each entry's name and type."""
        (info,) = yield subject, [bytes([header, _INFO])]
        count, checksum = struct.unpack_from("<HI", info)
        key = f"{subject.split()[0]}-{count}-{checksum:08x}"
        cached = self._cache.get(key, count)
        entries = cached or (yield subject, [struct.pack("<BBH", header, _ITEM, ident) for ident in range(count)])
        table = [_entry(entry) for entry in entries]
        if not cached:
            self._cache.put(key, entries)
        return table


def _entry(entry: bytes) -> tuple[str, int]:
    group, name, *_ = entry[1:].decode(errors="replace").split("\0")
    return f"{group}.{name}", entry[0]
