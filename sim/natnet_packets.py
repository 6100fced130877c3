"""NatNet 3.0 to 4.3 as Motive writes it, for a room that has more in it than our two bodies."""

import socket
import struct
from collections.abc import Mapping, Sequence

Version = tuple[int, int]
CONNECT, SERVER_INFO, REQUEST_DESCRIPTIONS, DESCRIPTIONS, FRAME, KEEP_ALIVE = 0, 1, 4, 5, 7, 10
_TICKS_PER_SECOND = 10**7  # as Windows counts
_UPTIME = 86400.0  # s, of the server's computer when the simulation starts
_UNTRACKED = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
_MARKERS = ((0.03, 0.0, 0.01), (-0.02, 0.03, 0.01), (-0.02, -0.02, 0.0), (0.0, 0.0, 0.03))
_POINTS = b"".join(struct.pack("<3f", *marker) for marker in _MARKERS)
_CAMERAS, _BONES = 12, 21


def _message(kind: int, payload: bytes) -> bytes:
    return struct.pack("<HH", kind, len(payload)) + payload


def _integers(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)


def _names(stem: bytes, count: int) -> bytes:
    return b"".join(b"%s%d\0" % (stem, number + 1) for number in range(count))


def _body(ident: int, pose: Sequence[float] | None) -> bytes:
    return struct.pack("<i8fh", ident, *(pose or _UNTRACKED), 0.0002, pose is not None)


class Room:
    """`names` are the rigid bodies', as raw bytes, by id. A bare room has nothing else in it."""

    def __init__(
        self, version: Version, names: Mapping[int, bytes], *, bare: bool = False, force_plate: bool = True
    ) -> None:
        self._force_plate = force_plate
        self.version, self.names, self._bare = version, names, bare
        markers = range(len(_MARKERS) * len(names))
        sets = [name + b"\0" + _integers(len(_MARKERS)) + _POINTS for name in (*names.values(), b"all")]
        skeleton = _integers(1, _BONES) + b"".join(_body(0x10001 + bone, None) for bone in range(_BONES))
        asset = _integers(900, 1) + _body(901, None) + _integers(0)
        labelled = [struct.pack("<i4fhf", 0x10001 + marker, 1.0, 1.0, 0.1, 0.01, 0, 0.0002) for marker in markers]
        channels = _integers(1, 2) + (_integers(5) + struct.pack("<5f", *range(5))) * 2
        after = [[skeleton], *([[asset]] if version >= (4, 1) else []), labelled, [channels] * force_plate, [channels]]
        self._before, self._after = (
            b"".join(self._section([] if bare else items) for items in sections)
            for sections in ([sets, [_POINTS[:12]] * 3], after)
        )

    def server_info(self, data_port: int, group: str | None = None) -> bytes:
        address = socket.inet_aton(group or "0.0.0.0")
        fields = (b"cfdock", 1, 0, 0, 0, *self.version, 0, 0, _TICKS_PER_SECOND, data_port, bool(group), address)
        return _message(SERVER_INFO, struct.pack("<256s8BQH?4s", *fields))

    def descriptions(self) -> bytes:
        parts = [(1, self._body_description(ident, name)) for ident, name in self.names.items()]
        if not self._bare:
            markers = _integers(len(_MARKERS)) + _names(b"Marker", len(_MARKERS))
            bones = b"".join(self._body_description(bone + 1, b"Bone%d" % bone) for bone in range(_BONES))
            channels = _integers(0, 0, 2) + _names(b"Channel", 2)
            cameras = range(_CAMERAS if self.version >= (4, 0) else 0)
            parts = [
                *((0, name + b"\0" + markers) for name in self.names.values()),
                (2, b"Skeleton\0" + _integers(1, _BONES) + bones),
                *[(3, _integers(1) + b"Plate\0" + bytes(4 * (2 + 3 + 144 + 12)) + channels)] * self._force_plate,
                (4, _integers(1) + b"Device\0Serial\0" + channels),
                *((5, b"Camera%d\0" % number + struct.pack("<7f", *_UNTRACKED)) for number in cameras),
                *parts,
            ]
            if self.version >= (4, 1):
                parts.insert(0, (6, b"Asset\0" + _integers(1, 900, 1) + self._body_description(1, b"Part") + bytes(4)))
        listed = (_integers(kind) + self._length(part) + part for kind, part in parts)
        return _message(DESCRIPTIONS, _integers(len(parts)) + b"".join(listed))

    def frame(
        self, number: int, poses: Mapping[int, Sequence[float]], t: float, delay: float, *, changed: bool = False
    ) -> bytes:
        """Sent at `t`, `delay` after its exposure. Bodies without a pose are listed as untracked."""
        bodies = self._section([_body(ident, poses.get(ident)) for ident in self.names])
        ticks = (round((_UPTIME + t - delay * share) * _TICKS_PER_SECOND) for share in (1.0, 0.5, 0.0))
        times = struct.pack("<2Id3Q", 0, 0, t, *ticks) + bytes(8 if self.version >= (4, 1) else 0)
        tail = struct.pack("<hi", 2 * changed, 0)
        return _message(FRAME, _integers(number % 2**31) + self._before + bodies + self._after + times + tail)

    def _length(self, part: bytes) -> bytes:
        return _integers(len(part)) if self.version >= (4, 1) else b""

    def _section(self, items: list[bytes]) -> bytes:
        joined = b"".join(items)
        return _integers(len(items)) + self._length(joined) + joined

    def _body_description(self, ident: int, name: bytes) -> bytes:
        count = 0 if self._bare else len(_MARKERS)
        turn = struct.pack("<4f", 0, 0, 0, 1) if self.version >= (4, 2) else b""
        markers = _POINTS[: 12 * count] + bytes(4 * count) + _names(b"Marker", count * (self.version >= (4, 0)))
        return name + b"\0" + _integers(ident, -1) + bytes(12) + turn + _integers(count) + markers
