"""The onboard app's packets, the twin of the core's uplink and downlink. See docs/packets.md."""

import binascii
import math
import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from estimation.records import AppStatus, Detection, OnboardEstimate
from estimation.rotations import Quat, Vec3, exp
from radio import crtp

VERSION = 1  # of the packets; the core's DOCK_PROTOCOL_VERSION
# A packet's first byte is the version in its high four bits, and the core's dock_packet_t in its low four.
RELAY = VERSION << 4 | 1
SETTINGS = VERSION << 4 | 2
COMMIT = VERSION << 4 | 3
MODE = VERSION << 4 | 4
ESCAPE = VERSION << 4 | 5
ACK = VERSION << 4 | 8
ESTIMATE = VERSION << 4 | 9
STATUS = VERSION << 4 | 10
DETECTION = VERSION << 4 | 11

_FLOATS_PER_PACKET = 6  # as many as fit in CRTP's 30 bytes, after a header of three
_FULL_SCALE = 32767  # counts of a 16-bit field; this and the next five are as in the core
_LOAD_COUNTS = 128  # for a thrust that equals the weight
_POSITION_UNIT = 1e-4  # m for each count
_ROTATION_UNIT = 1e-4  # rad for each count
_MARKER_AGE_UNIT = 0.01  # s for each count
_TILT_UNIT = 0.004  # of the thrust direction, for each count
_MOST_SIGMA = 0.5  # m or m/s, the largest σ that a byte can carry
_RELAY = struct.Struct("<BBH4h3hB")
_MODE = struct.Struct("<B4f3h")
_ESTIMATE = struct.Struct("<4x9h5B2b")
_STATUS = struct.Struct("<4xB4H3h")
_DETECTION = struct.Struct("<4xH7h")
SIZES = {ACK: 4, ESTIMATE: _ESTIMATE.size, STATUS: _STATUS.size, DETECTION: _DETECTION.size}
"""The length of each packet from the app, in bytes, with the CRTP header."""


class Result(IntEnum):
    ACCEPTED = 0
    MALFORMED = 1
    WRONG_VERSION = 2
    NOT_CONFIGURED = 3
    IN_FLIGHT = 4
    NOT_SETTLED = 5
    DESCENDING = 6


class AppCommand(NamedTuple):
    kind: int
    body: bytes

    def packet(self, sequence: int) -> bytes:
        return bytes([crtp.APP, self.kind, sequence]) + self.body


def relay(stamp_ms: int, attitude: Quat, position: Vec3, load: float) -> bytes:
    """The passive vehicle's state, stamped in the active one's clock. `load` is its thrust over its weight."""
    x, y, z, w = attitude
    return _RELAY.pack(
        crtp.APP, RELAY, stamp_ms & 0xFFFF,
        round(x * _FULL_SCALE), round(y * _FULL_SCALE), round(z * _FULL_SCALE), round(w * _FULL_SCALE),
        *map(crtp.millis, position), min(round(load * _LOAD_COUNTS), 255),
    )  # fmt: skip


def escape(xy: tuple[float, float]) -> bytes:
    """The packet that says where to land if the ground goes silent, in place of the spot in the app's settings."""
    return struct.pack("<BB2h", crtp.APP, ESCAPE, *map(crtp.millis, xy))


def upload(settings: Sequence[float]) -> list[AppCommand]:
    """The settings in pieces, then the checksum that puts them into effect."""
    data = struct.pack(f"<{len(settings)}f", *settings)
    pieces = [
        AppCommand(SETTINGS, bytes([first]) + data[4 * first : 4 * (first + _FLOATS_PER_PACKET)])
        for first in range(0, len(settings), _FLOATS_PER_PACKET)
    ]
    return [*pieces, AppCommand(COMMIT, struct.pack("<BH", len(settings), binascii.crc_hqx(data, 0xFFFF)))]


def mode(
    anchor: Vec3 | None, mass: float, inertia: Vec3, on_contact: bool, *, cruising: bool = False, drifting: bool = False
) -> AppCommand:
    """Mode, mass and inertia together. With an anchor the vehicle flies on its own estimate."""
    flags = (anchor is not None) | on_contact << 1 | cruising << 2 | drifting << 3
    return AppCommand(MODE, _MODE.pack(flags, mass, *inertia, *map(crtp.millis, anchor or (0, 0, 0))))


def stamp_ms(packet: bytes) -> int:
    """The low 16 bits of the vehicle's clock, in an estimate, a status or a detection."""
    return packet[2] | packet[3] << 8


def _sigma(byte: int) -> float:
    return _MOST_SIGMA * (byte / 255) ** 2


def decode_estimate(packet: bytes, t: float) -> OnboardEstimate:
    x, y, z, vx, vy, vz, rx, ry, rz, sx, sy, sz, sv, marker_age, tx, ty = _ESTIMATE.unpack(packet)
    return OnboardEstimate(
        t,
        (x * _POSITION_UNIT, y * _POSITION_UNIT, z * _POSITION_UNIT),
        (vx * 1e-3, vy * 1e-3, vz * 1e-3),
        exp((rx * _ROTATION_UNIT, ry * _ROTATION_UNIT, rz * _ROTATION_UNIT)),
        (_sigma(sx), _sigma(sy), _sigma(sz)),
        _sigma(sv),
        marker_age * _MARKER_AGE_UNIT,
        (tx * _TILT_UNIT, ty * _TILT_UNIT),
    )


def decode_status(packet: bytes, t: float) -> AppStatus:
    flags, accepted, rejected, damaged, grams, ax, ay, az = _STATUS.unpack(packet)
    return AppStatus(
        t,
        onboard=bool(flags & 2),
        settled=bool(flags & 8),
        relay_stale=bool(flags & 16),
        carrying=bool(flags & 32),
        descending=bool(flags & 64),
        landed=bool(flags & 128),
        accepted=accepted,
        rejected=rejected,
        damaged=damaged,
        mass=grams * 1e-3,
        disturbance=(ax * 1e-3, ay * 1e-3, az * 1e-3),
    )


def decode_detection(packet: bytes, t: float) -> Detection | None:
    """The detection, or None if the camera gave no number, or one that is out of range."""
    age_ms, x, y, z, qx, qy, qz, qw = _DETECTION.unpack(packet)
    length = math.hypot(qx, qy, qz, qw)
    if max(abs(x), abs(y), abs(z)) >= _FULL_SCALE or not 0.9 < length / _FULL_SCALE < 1.1:
        return None
    age = age_ms * 1e-3
    return Detection(
        t - age,
        age,
        (x * _POSITION_UNIT, y * _POSITION_UNIT, z * _POSITION_UNIT),
        (qx / length, qy / length, qz / length, qw / length),
    )
