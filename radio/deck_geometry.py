"""Reads from a vehicle's memory where it takes the base stations or the anchors to be."""

import struct
from collections.abc import Callable, Generator

from estimation.records import Geometry, VehicleReport
from radio import crtp
from radio.requests import Request, RequestQueue

_COUNT = 1  # the firmware's MEM_CMD_GET_NBR
_DETAILS = 2  # MEM_CMD_GET_INFO
_LOCO = 0x13  # MEM_TYPE_LOCO2
_LIGHTHOUSE = 0x14  # MEM_TYPE_LH
_PAGE = 0x100  # bytes from one base station's or anchor's entry to the next
_ACTIVE_ANCHORS = 0x1000  # the address of the list of anchors that it hears
_ANCHORS = 0x2000  # the address of the first anchor's entry
_MOST_BASE_STATIONS = 16  # as many as Lighthouse V2 has channels
_MOST_BYTES = 24  # in one read, as many as fit in a reply
_BASE_STATION = struct.Struct("<12f")  # its origin and its rotation matrix
_ANCHOR = struct.Struct("<3f?")  # its position, and whether that is set
_PERIOD = 2.0
"""s between readings, since an anchor may be switched on late."""

_Reading = Generator[tuple[bytes, int], bytes, Geometry]
"""A dialogue with the vehicle. It yields a packet and how many of its bytes the reply repeats. It is then sent the rest
of the reply."""


class GeometryReader:
    def __init__(self, requests: RequestQueue, report: VehicleReport) -> None:
        self._requests, self._report = requests, report
        self._due = 0.0

    def step(self, now: float) -> None:
        """Reads the geometry again whenever that is due. Call it each tick until the vehicle is armed."""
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
    """Reads each base station's origin and rotation. A build refuses a read past the last one that it has room for."""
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
    """Reads the positions of the anchors that the vehicle hears now, and that have told it where they are."""
    found: Geometry = {}
    count, *idents = (yield from _read(memory, _ACTIVE_ANCHORS, _MOST_BYTES)) or b"\0"
    for ident in idents[:count]:
        if page := (yield from _read(memory, _ANCHORS + ident * _PAGE, _ANCHOR.size)):
            *position, is_set = _ANCHOR.unpack(page)
            if is_set:
                found[f"anchor {ident}"] = tuple(position)
    return found
