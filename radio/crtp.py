"""The stock firmware's packets, as a header byte and a payload.

They are built here, not through cflib's commander classes, so that lock-step trials carry the very same
bytes without sockets. Tests hold them equal to cflib's.
"""

import struct

from estimation.quaternion_codec import compress_quaternion
from estimation.records import Setpoint
from estimation.rotations import Quat, Vec3, from_yaw

# A header is the firmware's CRTP port in its high four bits, and the channel in its low two.
HEADER_MASK = 0xF3  # leaves out the two link bits between them
CONSOLE = 0x00
PARAM_WRITE = 0x22
MEMORY_INFO = 0x40
MEMORY_READ = 0x41
LOG_CONTROL = 0x51
LOG_DATA = 0x52
POSITION = 0x60
LOCALIZATION = 0x61
SETPOINT = 0x70
SUPERVISOR = 0x91
PLATFORM = 0xD0
VERSION = 0xD1
APP = 0xD2
ECHO = 0xF0

STOP = bytes([SETPOINT, 0])
ARM = bytes([SUPERVISOR, 1, 1])
DISARM = bytes([SUPERVISOR, 1, 0])
EMERGENCY_STOP = bytes([SUPERVISOR, 3])
FEED_STOP_WATCHDOG = bytes([SUPERVISOR, 4])
# Releases before 2026.04 listen for the same requests on other ports.
LEGACY_ARM = bytes([PLATFORM, 1, 1])
LEGACY_DISARM = bytes([PLATFORM, 1, 0])
LEGACY_FEED_STOP_WATCHDOG = bytes([LOCALIZATION, 4])
LEGACY_EMERGENCY_STOP = bytes([LOCALIZATION, 3])
FIRMWARE_QUERY = bytes([VERSION, 1])

_EXTERNAL_POSE = 8  # the firmware's EXT_POSE, a type of packet on the localization channel
_FULL_STATE_TYPE = 6  # the firmware's fullStateType, a type of setpoint
_POSE = struct.Struct("<BB7f")
_POSITION = struct.Struct("<B3f")
_FULL_STATE = struct.Struct("<BB9hI3h")
# This is the layout of cflib's own ping, whose handler sees every echo. A first byte of 1 makes it pass ours by.
_PING = struct.Struct("<BBd")


def millis(value: float) -> int:
    """A value in thousandths, clamped to a 16-bit field."""
    scaled = value * 1000
    return 32767 if scaled > 32767 else -32767 if scaled < -32767 else round(scaled)


def pose(position: Vec3, attitude: Quat | None) -> bytes:
    if attitude is None:
        return _POSITION.pack(POSITION, *position)
    return _POSE.pack(LOCALIZATION, _EXTERNAL_POSE, *position, *attitude)


def full_state(setpoint: Setpoint) -> bytes:
    motion = map(millis, setpoint.position + setpoint.velocity + setpoint.acceleration)
    heading = compress_quaternion(from_yaw(setpoint.yaw))
    return _FULL_STATE.pack(SETPOINT, _FULL_STATE_TYPE, *motion, heading, 0, 0, millis(setpoint.yaw_rate))


def ping(t: float) -> bytes:
    return _PING.pack(ECHO, 1, t)


def ping_time(echo: bytes) -> float | None:
    """When this echo's ping was sent; None for somebody else's."""
    return float(_PING.unpack(echo)[2]) if len(echo) == _PING.size and echo[1] == 1 else None
