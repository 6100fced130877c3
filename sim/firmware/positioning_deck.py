"""A Lighthouse or Loco deck's driver: its health in the log, and its geometry on the memory port."""

import errno
import struct

from config.lab import Arena
from estimation.rotations import Vec3
from sim.firmware.logs import U8, U16, Variables

_INFO, _READ = 0, 1
_COUNT, _DETAILS = 1, 2
_EEPROM, _TRAJECTORY, _LOCO, _LIGHTHOUSE, _TESTER = 0x00, 0x12, 0x13, 0x14, 0x15
_PAGE, _ACTIVE_LIST, _ANCHORS = 0x100, 0x1000, 0x2000
_MOST_BASE_STATIONS = 4
_STATUS_PERIOD_MS = 200
_TDOA_3 = 3
_LEVEL = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


class PositioningDeck:
    def __init__(self, system: str, arena: Arena) -> None:
        """`system` is as the setting `positioning`. With `mocap` there is no deck, and its variables read zero."""
        self.system = system
        corners = _corners(arena)
        self.beacons: dict[int, Vec3] = {}
        """Where each base station or anchor is, as this vehicle has it stored."""
        if system != "mocap":
            self.beacons = dict(enumerate([corners[1], corners[7]] if system == "lighthouse" else corners))
        self._fed = self._receiving = False
        self._status_due_ms = 0

    def note_fix(self, now_ms: int, *, received: bool) -> None:
        """The status is of the last fifth of a second, and is renewed only that often."""
        self._fed = self._fed or received
        if not 0 < self._status_due_ms - now_ms <= _STATUS_PERIOD_MS:
            self._receiving, self._fed, self._status_due_ms = self._fed, False, now_ms + _STATUS_PERIOD_MS

    def variables(self) -> Variables:
        def stored() -> int:
            return sum(1 << ident for ident in self.beacons) * (self.system == "lighthouse")

        def received() -> int:
            return 0b11 * (self._receiving and self.system == "lighthouse")

        return {
            "lighthouse.status": (U8, lambda: (2 if stored() & received() else 1) if received() else 0),
            "lighthouse.bsReceive": (U16, received),
            "lighthouse.bsActive": (U16, lambda: stored() & received()),
            "lighthouse.bsGeoVal": (U16, stored),
            "lighthouse.bsCalVal": (U16, lambda: 0b11 * (self.system == "lighthouse")),
            "loco.mode": (U8, lambda: _TDOA_3 * (self.system == "loco")),
            # TDoA 3, the usual mode, leaves it at zero.
            "ranging.state": (U16, int),
        }

    def answer(self, channel: int, request: bytes) -> bytes | None:
        """The memory port. Only the deck's own memory can be read."""
        own = {"lighthouse": [_LIGHTHOUSE], "loco": [_LOCO]}.get(self.system)
        kinds = [_EEPROM, _TESTER, _TRAJECTORY, *own] if own else []
        if channel == _INFO and request[0] == _COUNT:
            return bytes([_COUNT, len(kinds)])
        if channel == _INFO and request[0] == _DETAILS and len(request) > 1 and request[1] < len(kinds):
            return request[:2] + struct.pack("<BI8x", kinds[request[1]], _ANCHORS)
        if channel != _READ or len(request) < 6:
            return None
        ident, address, length = struct.unpack_from("<BIB", request)
        read = self._read_lighthouse if self.system == "lighthouse" else self._read_loco
        data = read(address, length) if ident == len(kinds) - 1 else None
        return request[:5] + (bytes([errno.EIO]) if data is None else b"\0" + data)

    def _read_lighthouse(self, address: int, length: int) -> bytes | None:
        ident, start = divmod(address, _PAGE)
        origin = self.beacons.get(ident)
        page = struct.pack("<12f?", *origin, *_LEVEL, True) if origin else bytes(49)
        return page[start : start + length] if ident < _MOST_BASE_STATIONS and start + length <= len(page) else None

    def _read_loco(self, address: int, length: int) -> bytes | None:
        if address < _ANCHORS:
            idents = list(self.beacons) if address < _ACTIVE_LIST or self._receiving else []
            return bytes([len(idents), *idents])[address % _ACTIVE_LIST :].ljust(length, b"\0")[:length]
        ident, start = divmod(address - _ANCHORS, _PAGE)
        page = struct.pack("<3f?", *self.beacons.get(ident, (0, 0, 0)), ident in self.beacons)
        return page if (start, length) == (0, len(page)) else None


def _corners(arena: Arena) -> list[Vec3]:
    xs, ys, zs = zip(arena.min, arena.max, strict=True)
    return [(x, y, z) for x in xs for y in ys for z in zs]
