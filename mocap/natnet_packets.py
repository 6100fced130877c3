"""Reads NatNet 3.0 and later, as far as rigid bodies need. Any packet that is cut or garbled raises `Garbled`.

The layouts are those of OptiTrack's NatNet SDK 4.3. From 4.1 each part states its length, so unknown ones are skipped.
"""

import socket
import struct
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

Version = tuple[int, int]
Pose = tuple[float, ...]
"""x, y, z, qx, qy, qz, qw."""

OLDEST = (3, 0)
SERVER_INFO, DESCRIPTIONS, FRAME = 1, 5, 7
_MARKER_NAMES, _STATED_LENGTHS = (4, 0), (4, 1)
_MARKER_SET, _RIGID_BODY, _SKELETON, _FORCE_PLATE, _DEVICE, _CAMERA = range(6)
_TRACKED, _BODIES_CHANGED = 0x01, 0x02

_HEADER = struct.Struct("<HH")
_INT = struct.Struct("<i")
_SERVER = struct.Struct("<260xBB2xQH?4s")
_BODY = struct.Struct("<i7f4xh")
_TIMES = struct.Struct("<16xQ8xQ")
_FLAGS = struct.Struct("<H")
_POINT_SIZE, _LABELLED_MARKER_SIZE = 12, 26
_PLATE_GEOMETRY_SIZE = 4 * (2 + 3 + 12 * 12 + 4 * 3)


def _message(kind: int, payload: bytes = b"") -> bytes:
    return _HEADER.pack(kind, len(payload)) + payload


# A name, our own version and NatNet's, and zeros for "all data, in whichever version the server prefers".
CONNECT = _message(0, struct.pack("<256s4x4B5x", b"cfdock", 4, 3, 0, 0))
REQUEST_DESCRIPTIONS = _message(4)
KEEP_ALIVE = _message(10)


class Garbled(ValueError):
    pass


class ServerInfo(NamedTuple):
    version: Version
    ticks_per_second: int
    data_port: int
    group: str | None
    """None in unicast."""


class NatNetFrame(NamedTuple):
    number: int
    poses: dict[int, Pose]
    """Of the bodies that are tracked, by id."""
    exposed: int
    """This and the next are in the server's ticks."""
    sent: int
    bodies_changed: bool


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._at:
            raise Garbled("it is shorter than its contents")
        self._at += size
        return self._data[self._at - size : self._at]

    def read(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack(self.take(layout.size))

    def integer(self) -> int:
        return int(self.read(_INT)[0])

    def count(self) -> int:
        if not 0 <= (count := self.integer()) <= len(self._data):
            raise Garbled("it counts more than it can hold")
        return count

    def name(self) -> bytes:
        end = self._data.find(0, self._at)
        return self.take(end - self._at + 1 if end >= 0 else -1)[:-1]

    def skip_names(self, count: int) -> None:
        for _ in range(count):
            self.name()


def split(packet: bytes) -> tuple[int, bytes]:
    """Its kind and its payload."""
    cursor = _Cursor(packet)
    kind, size = cursor.read(_HEADER)
    return kind, cursor.take(size)


def read_server_info(payload: bytes) -> ServerInfo:
    # A server older than 3.0 sends only its name and versions.
    major, minor = _Cursor(payload).take(262)[-2:]
    if (major, minor) < OLDEST:
        return ServerInfo((major, minor), 0, 0, None)
    _, _, ticks, port, multicast, group = _Cursor(payload).read(_SERVER)
    return ServerInfo((major, minor), ticks, port, socket.inet_ntoa(group) if multicast else None)


def read_names(payload: bytes, version: Version) -> dict[int, str]:
    """Of the rigid bodies, by id. Bodies that share a name get their id after it, so that neither passes for it."""
    cursor, names = _Cursor(payload), {}
    for _ in range(cursor.count()):
        kind = cursor.integer()
        if version >= _STATED_LENGTHS:
            part = _Cursor(cursor.take(cursor.count()))
            if kind == _RIGID_BODY:
                name = part.name()
                names[part.integer()] = _as_text(name)
        elif kind == _RIGID_BODY:
            ident, name = _old_body_description(cursor, version)
            names[ident] = _as_text(name)
        else:
            _skip_old_description(cursor, kind, version)
    uses = Counter(names.values())
    return {ident: name if uses[name] == 1 else f"{name} (id {ident})" for ident, name in names.items()}


def _as_text(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        # Motive runs on Windows.
        return name.decode("cp1252", errors="replace")


def _old_body_description(cursor: _Cursor, version: Version) -> tuple[int, bytes]:
    name, ident = cursor.name(), cursor.integer()
    cursor.take(_INT.size + _POINT_SIZE)
    markers = cursor.count()
    cursor.take(markers * (_POINT_SIZE + _INT.size))
    cursor.skip_names(markers if version >= _MARKER_NAMES else 0)
    return ident, name


def _skip_old_description(cursor: _Cursor, kind: int, version: Version) -> None:
    if kind == _MARKER_SET:
        cursor.name()
        cursor.skip_names(cursor.count())
    elif kind == _SKELETON:
        cursor.name()
        cursor.integer()
        for _ in range(cursor.count()):
            _old_body_description(cursor, version)
    elif kind in (_FORCE_PLATE, _DEVICE):
        cursor.integer()
        cursor.skip_names(1 if kind == _FORCE_PLATE else 2)
        cursor.take(_PLATE_GEOMETRY_SIZE * (kind == _FORCE_PLATE) + 2 * _INT.size)
        cursor.skip_names(cursor.count())
    elif kind == _CAMERA:
        cursor.name()
        cursor.take(7 * 4)
    else:
        raise Garbled(f"it describes something of the unknown kind {kind}")


def read_frame(payload: bytes, version: Version) -> NatNetFrame:
    cursor, stated = _Cursor(payload), version >= _STATED_LENGTHS

    def skip(one: Callable[[_Cursor], object]) -> None:
        count = cursor.count()
        if stated:
            cursor.take(cursor.count())
        else:
            for _ in range(count):
                one(cursor)

    number = cursor.integer()
    skip(lambda marker_set: (marker_set.name(), marker_set.take(marker_set.count() * _POINT_SIZE)))
    skip(lambda unlabelled: unlabelled.take(_POINT_SIZE))
    size = cursor.count() * _BODY.size
    if stated and cursor.count() != size:
        raise Garbled("its rigid bodies are not of the known size")
    poses = {ident: tuple(pose) for ident, *pose, flags in _BODY.iter_unpack(cursor.take(size)) if flags & _TRACKED}
    skip(lambda skeleton: (skeleton.integer(), skeleton.take(skeleton.count() * _BODY.size)))
    if stated:
        skip(lambda _asset: None)
    skip(lambda labelled: labelled.take(_LABELLED_MARKER_SIZE))
    skip(_skip_channels)  # force plates
    skip(_skip_channels)  # other devices
    exposed, sent = cursor.read(_TIMES)
    cursor.take(8 * stated)  # a precision time stamp
    return NatNetFrame(number, poses, exposed, sent, bool(cursor.read(_FLAGS)[0] & _BODIES_CHANGED))


def _skip_channels(cursor: _Cursor) -> None:
    cursor.integer()
    for _ in range(cursor.count()):
        cursor.take(4 * cursor.count())
