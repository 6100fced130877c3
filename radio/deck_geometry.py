"""Reads from a vehicle's memory where it takes the base stations or the anchors to be."""

import struct
from collections.abc import Callable, Generator

from estimation.records import Geometry, VehicleReport
from radio import crtp
from radio.requests import Request, RequestQueue

_COUNT, _DETAILS = 1, 2
_LOCO, _LIGHTHOUSE = 0x13, 0x14
_PAGE, _ACTIVE_ANCHORS, _ANCHORS = 0x100, 0x1000, 0x2000
_MOST_BASE_STATIONS = 16
_MOST_BYTES = 24
"""Of one read."""
_BASE_STATION, _ANCHOR = struct.Struct("<12f"), struct.Struct("<3f?")
_PERIOD = 2.0
"""s between readings, since an anchor may be switched on late."""

_Reading = Generator[tuple[bytes, int], bytes, Geometry]
"""It yields a packet with how many of its bytes the reply repeats, and is sent the rest of the reply."""


class GeometryReader:
    def __init__(self, requests: RequestQueue, report: VehicleReport) -> None:
        self._requests, self._report = requests, report
        self._due = 0.0

    def step(self, now: float) -> None:
        """Call until the vehicle is armed."""
        if self._requests.busy:
            self._due = now + _PERIOD
        elif now >= self._due:
            reading = _read_geometry()
            self._ask(reading, *next(reading))

    def _ask(self, reading: _Reading, packet: bytes, repeated: int) -> None:
        def go_on(reply: bytes) -> None:
            try:
                self._ask(reading, *reading.send(reply[repeated:]))
            except StopIteration as end:
                self._report.geometry = end.value

        self._requests.add(Request(packet, packet[:repeated], go_on))


def _read_geometry() -> _Reading:
    readers: dict[bytes, Callable[[int], _Reading]] = {bytes([_LIGHTHOUSE]): _base_stations, bytes([_LOCO]): _anchors}
    geometry: Geometry = {}
    count = yield bytes([crtp.MEMORY_INFO, _COUNT]), 2
    for memory in range(count[0] if count else 0):
        details = yield bytes([crtp.MEMORY_INFO, _DETAILS, memory]), 3
        if reader := readers.get(details[:1]):
            geometry |= yield from reader(memory)
    return geometry


def _read(memory: int, address: int, length: int) -> Generator[tuple[bytes, int], bytes, bytes | None]:
    reply = yield struct.pack("<BBIB", crtp.MEMORY_READ, memory, address, length), 6
    return reply[1:] if reply[:1] == b"\0" and len(reply) == 1 + length else None


def _base_stations(memory: int) -> _Reading:
    """Each one's origin and rotation matrix. A build holds as many as it was made for, and refuses the next."""
    found: Geometry = {}
    for ident in range(_MOST_BASE_STATIONS):
        valid = yield from _read(memory, ident * _PAGE + _BASE_STATION.size, 1)
        if valid is None:
            break
        if valid != b"\0":
            first = yield from _read(memory, ident * _PAGE, _MOST_BYTES)
            second = yield from _read(memory, ident * _PAGE + _MOST_BYTES, _MOST_BYTES)
            if first and second:
                found[f"base station {ident + 1}"] = _BASE_STATION.unpack(first + second)
    return found


def _anchors(memory: int) -> _Reading:
    """Those that it hears now, and that have told it where they are."""
    found: Geometry = {}
    count, *idents = (yield from _read(memory, _ACTIVE_ANCHORS, _MOST_BYTES)) or b"\0"
    for ident in idents[:count]:
        if page := (yield from _read(memory, _ANCHORS + ident * _PAGE, _ANCHOR.size)):
            *position, is_set = _ANCHOR.unpack(page)
            if is_set:
                found[f"anchor {ident}"] = tuple(position)
    return found
