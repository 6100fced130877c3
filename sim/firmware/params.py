"""The param table and its service on port 2. No value is range-checked, as on the real vehicle."""

import errno
import struct
from collections.abc import Callable, Collection
from typing import get_args

from config.simulation import Deck
from config.vehicles import Vehicle
from onboard.flight_core import settings_count
from sim.firmware import lee, mellinger, pid
from sim.firmware.platforms import platform_of
from sim.firmware.releases import NEWEST, Release
from sim.firmware.toc import Toc, with_spares

U8, U16, U32, I8, FLOAT = 0x08, 0x09, 0x0A, 0x00, 0x06
PERSISTENT, READ_ONLY = 0x10, 0x40
FORMATS = {U8: "<B", U16: "<H", U32: "<I", I8: "<b", FLOAT: "<f"}
_TOC, _READ, _WRITE, _MISC = range(4)
_SET_BY_NAME, _STORE, _STORED_STATE, _CLEAR, _EXTENDED_TYPE, _DEFAULT_VALUE = 0, 3, 4, 5, 7, 8
_TABLE_SIZE = 300  # a Bolt has about 283, and 133 of them are persistent

_STOCK: dict[str, tuple[int, float]] = {
    "stabilizer.estimator": (U8, 1),
    "stabilizer.controller": (U8, 1),
    "stabilizer.stop": (U8, 0),
    "commander.enHighLevel": (U8, 0),
    "supervisor.prefltTimeout": (U16 | PERSISTENT, 30000),
    "supervisor.landedTimeout": (U16 | PERSISTENT, 3000),
    "supervisor.spinupTimeout": (U16 | PERSISTENT, 2000),
    "supervisor.tmblChckEn": (U8 | PERSISTENT, 1),
    "supervisor.crashDetectGs": (FLOAT | PERSISTENT, 0),
    "powerDist.idleThrust": (U32 | PERSISTENT, 7000),
    "pm.lowVoltage": (FLOAT | PERSISTENT, 6.4),
    "locSrv.extPosStdDev": (FLOAT, 0.01),
    "locSrv.extQuatStdDev": (FLOAT, 0.0045),
    "kalman.resetEstimation": (U8, 0),
    **{f"kalman.initial{name}": (FLOAT, 0) for name in ("X", "Y", "Z", "Yaw")},
    "kalman.maxPos": (FLOAT, 100),
    "kalman.maxVel": (FLOAT, 10),
    "kalman.pNAcc_xy": (FLOAT | PERSISTENT, 0.5),
    "kalman.pNAcc_z": (FLOAT | PERSISTENT, 1.0),
    "kalman.mNGyro_rollpitch": (FLOAT | PERSISTENT, 0.1),
    **{name: (FLOAT, value) for name, value in lee.DEFAULT_GAINS.items()},
    **{name: (FLOAT | PERSISTENT, value) for name, value in (pid.DEFAULT_GAINS | mellinger.DEFAULT_GAINS).items()},
    **{name: (U16 | PERSISTENT, value) for name, value in pid.DEFAULT_THRUSTS.items()},
    "health.startPropTest": (U8, 0),
    "health.propTestThreshold": (FLOAT | PERSISTENT, 0),
    "health.propTestThresholdL": (FLOAT | PERSISTENT, 0.01),
    "health.propTestPWMRatio": (U16 | PERSISTENT, 0),
    "system.assertInfo": (U8, 0),
    "system.doAssert": (U8, 0),
    "system.selftestPassed": (I8 | READ_ONLY, 1),
    "cpu.flash": (U16 | READ_ONLY, 1024),
}
_OF_OLD_RELEASES: dict[str, tuple[int, float]] = {
    "powerDist.idleThrust": (U32 | PERSISTENT, 0),
    **{name: (FLOAT | PERSISTENT * ("arm" in name), value) for name, value in lee.OLD_MIXER.items()},
}


class Params:
    def __init__(
        self,
        vehicle: Vehicle,
        app_version: int | None,
        storage: dict[str, bytes],
        on_write: Callable[[str], None],
        release: Release = NEWEST,
        decks: Collection[str] = (),
    ) -> None:
        """`storage` holds the persistent values, and outlasts a reboot. The defaults are those of its build."""
        table = {name: entry for name, entry in _STOCK.items() if name not in release.lacks}
        table |= {f"deck.bc{name}": (U8 | READ_ONLY, name in decks) for name in get_args(Deck)}
        table |= _OF_OLD_RELEASES if release.is_old else {}
        table |= {name: (table[name][0], value) for name, value in platform_of(vehicle).defaults.items()}
        if app_version is not None:
            table |= {"dock.version": (U8 | READ_ONLY, app_version), "stabilizer.controller": (U8, 6)}
            table["dock.settings"] = (U8 | READ_ONLY, settings_count())
            table["dock.uart"] = (U8 | READ_ONLY, 1)
        table = with_spares(table, _TABLE_SIZE, lambda number: (FLOAT | PERSISTENT * (number % 3 == 0), 0.0))
        self.kinds = {name: kind for name, (kind, _) in table.items()}
        self.toc = Toc(self.kinds)
        self._defaults = {name: struct.pack(self.format(name), value) for name, (_, value) in table.items()}
        self.values: dict[str, float] = {
            name: struct.unpack(self.format(name), packed)[0] for name, packed in (self._defaults | storage).items()
        }
        self._storage = storage
        self._on_write = on_write

    def format(self, name: str) -> str:
        return FORMATS[self.kinds[name] & 0x0F]

    def answer(self, channel: int, request: bytes) -> bytes | None:
        if channel == _TOC:
            return self.toc.answer(request)
        if channel == _MISC:
            return self._misc(request)
        name = self.toc.name(request[:2])
        if name is None:
            return request[:2] + bytes([errno.ENOENT])
        if channel == _READ:
            return request[:2] + b"\0" + struct.pack(self.format(name), self.values[name])
        return request if self._write(name, request[2:]) else None

    def _write(self, name: str, value: bytes) -> bool:
        if self.kinds[name] & READ_ONLY:
            return False
        size = struct.calcsize(self.format(name))
        self.values[name] = struct.unpack(self.format(name), value.ljust(size, b"\0")[:size])[0]
        self._on_write(name)
        return True

    def _misc(self, request: bytes) -> bytes | None:
        if request[0] == _SET_BY_NAME and request.count(0) >= 3:
            group, short_name, typed_value = request[1:].split(b"\0", 2)
            name = (group + b"." + short_name).decode(errors="replace")
            if name not in self.kinds:
                result = errno.ENOENT
            elif typed_value[:1] != bytes([self.kinds[name] & 0x0F]):
                result = errno.EINVAL
            else:
                result = 0 if self._write(name, typed_value[1:]) else errno.EACCES
            return request[: len(request) - len(typed_value)] + bytes([result])
        if request[0] not in (_STORE, _STORED_STATE, _CLEAR, _EXTENDED_TYPE, _DEFAULT_VALUE):
            return None
        known = self.toc.name(request[1:3])
        return request[:3] + ((known and self._about(request[0], known)) or bytes([errno.ENOENT]))

    def _about(self, command: int, name: str) -> bytes | None:
        kind, storage = self.kinds[name], self._storage
        if command == _STORED_STATE:
            return bytes([name in storage]) + self._defaults[name] + storage.get(name, b"")
        if command == _DEFAULT_VALUE:
            return None if kind & READ_ONLY else b"\0" + self._defaults[name]
        if command == _CLEAR:
            return b"\0" if storage.pop(name, None) else None
        if not kind & PERSISTENT:
            return None
        if command == _EXTENDED_TYPE:
            return b"\0\x01"
        storage[name] = struct.pack(self.format(name), self.values[name])
        return b"\0"
