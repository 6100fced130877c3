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

OLDEST = (3, 0)  # the oldest NatNet version that can be read, which came with Motive 2.0
SERVER_INFO = 1  # the SDK's NAT_SERVERINFO
DESCRIPTIONS = 5  # NAT_MODELDEF
FRAME = 7  # NAT_FRAMEOFDATA
_MARKER_NAMES = (4, 0)  # the version from which a rigid body's description names its markers
_STATED_LENGTHS = (4, 1)  # the version from which each part states its length
# The kinds of description.
_MARKER_SET = 0
_RIGID_BODY = 1
_SKELETON = 2
_FORCE_PLATE = 3
_DEVICE = 4
_CAMERA = 5
_TRACKED = 0x01  # a bit in a rigid body's flags
_BODIES_CHANGED = 0x02  # a bit in a frame's flags

_HEADER = struct.Struct("<HH")
_INT = struct.Struct("<i")
_SERVER = struct.Struct("<260xBB2xQH?4s")
_BODY = struct.Struct("<i7f4xh")
_TIMES = struct.Struct("<16xQ8xQ")
_FLAGS = struct.Struct("<H")
_POINT_SIZE = 12  # bytes: three floats
_LABELLED_MARKER_SIZE = 26  # bytes: an id, a point, a size, flags and a residual
_PLATE_GEOMETRY_SIZE = 4 * (2 + 3 + 12 * 12 + 4 * 3)  # bytes: width and length, origin, calibration matrix, corners
_CAMERA_POSE_SIZE = 7 * 4  # bytes: a position and a quaternion
_PRECISE_STAMP_SIZE = 8  # bytes, from version 4.1
_UP_TO_THE_VERSION = 262  # bytes of a server's info: its name, its own version, and NatNet's major and minor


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
    """The multicast group, or None in unicast."""


class NatNetFrame(NamedTuple):
    number: int
    poses: dict[int, Pose]
    """The poses of the bodies that are tracked, by id."""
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
    """Returns a packet's kind and its payload."""
    cursor = _Cursor(packet)
    kind, size = cursor.read(_HEADER)
    return kind, cursor.take(size)


def read_server_info(payload: bytes) -> ServerInfo:
    # A server older than 3.0 sends only its name and versions.
    major, minor = _Cursor(payload).take(_UP_TO_THE_VERSION)[-2:]
    if (major, minor) < OLDEST:
        return ServerInfo((major, minor), 0, 0, None)
    _, _, ticks, port, multicast, group = _Cursor(payload).read(_SERVER)
    return ServerInfo((major, minor), ticks, port, socket.inet_ntoa(group) if multicast else None)


def read_names(payload: bytes, version: Version) -> dict[int, str]:
    """The rigid bodies' names, by id. If several share a name, each gets its id added, so that none passes for it."""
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
        cursor.take((_PLATE_GEOMETRY_SIZE if kind == _FORCE_PLATE else 0) + 2 * _INT.size)
        cursor.skip_names(cursor.count())
    elif kind == _CAMERA:
        cursor.name()
        cursor.take(_CAMERA_POSE_SIZE)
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
    if stated:
        cursor.take(_PRECISE_STAMP_SIZE)
    return NatNetFrame(number, poses, exposed, sent, bool(cursor.read(_FLAGS)[0] & _BODIES_CHANGED))


def _skip_channels(cursor: _Cursor) -> None:
    cursor.integer()
    for _ in range(cursor.count()):
        cursor.take(4 * cursor.count())
