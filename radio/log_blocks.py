"""The stock log variables that the station reads, and their packets."""

import math
import struct
from typing import NamedTuple

from config.vehicles import GRAVITY
from estimation.quaternion_codec import decompress_quaternion
from estimation.records import DeckHealth, Motion, Sensors, Telemetry
from radio import crtp

_WIRE_TYPES = {"B": 1, "H": 2, "I": 3, "h": 5, "f": 7, "e": 8}  # the firmware's log type for each struct code
_CREATE = 6  # the firmware's CONTROL_CREATE_BLOCK_V2
_START = 3  # CONTROL_START_BLOCK
_START_IN_MS = 8  # CONTROL_START_BLOCK_V2
_RESET = 5  # CONTROL_RESET
FULL_THROTTLE = 65535  # a motor's command has 16 bits
RESET_LOGGING = bytes([crtp.LOG_CONTROL, _RESET])


class Block(NamedTuple):
    ident: int
    variables: dict[str, str]
    """Each variable's `struct` code. At most nine fit the one packet that creates it; appending is unsafe to repeat."""

    def layout(self) -> struct.Struct:
        return struct.Struct("<5x" + "".join(self.variables.values()))

    def create(self, log_ids: dict[str, int]) -> bytes:
        fields = (struct.pack("<BH", _WIRE_TYPES[code], log_ids[name]) for name, code in self.variables.items())
        return bytes([crtp.LOG_CONTROL, _CREATE, self.ident]) + b"".join(fields)

    def start(self, period_ms: int) -> bytes:
        return bytes([crtp.LOG_CONTROL, _START, self.ident, period_ms // 10])

    def start_finely(self, period_ms: int) -> bytes:
        """Starts the block with a period that is not whole tens of milliseconds. Older firmware refuses that."""
        return struct.pack("<BBBH", crtp.LOG_CONTROL, _START_IN_MS, self.ident, period_ms)


TELEMETRY = Block(
    1,
    {f"stateEstimateZ.{axis}": "h" for axis in "xyz"}
    | {"stateEstimateZ.quat": "I", "supervisor.info": "H"}
    | {f"motor.m{motor}": "H" for motor in "1234"},
)
SENSORS = Block(2, {"pm.vbat": "f"} | {f"{sensor}.{axis}": "e" for sensor in ("acc", "gyro") for axis in "xyz"})
MOTION = Block(
    3,
    {f"motor.m{motor}": "H" for motor in "1234"}
    | dict.fromkeys(("acc.z", "gyro.x", "gyro.y", "gyro.z", "pm.vbat"), "e"),
)
_BASE_STATION_SETS = dict.fromkeys((f"lighthouse.bs{name}" for name in ("Receive", "Active", "GeoVal", "CalVal")), "H")
DECK_BLOCKS = {
    "lighthouse": Block(4, {"kalman.varX": "f", "lighthouse.status": "B"} | _BASE_STATION_SETS),
    "loco": Block(5, {"kalman.varX": "f", "loco.mode": "B"}),
}
"""The log block of the deck's health, for each positioning system that works on board."""
LOG_NAMES = (*TELEMETRY.variables, *SENSORS.variables)

_TELEMETRY = TELEMETRY.layout()
_SENSORS = SENSORS.layout()
_MOTION = MOTION.layout()
SIZES = {TELEMETRY.ident: _TELEMETRY.size, SENSORS.ident: _SENSORS.size, MOTION.ident: _MOTION.size}
DECK_LAYOUTS = {block.ident: block.layout() for block in DECK_BLOCKS.values()}
SIZES |= {ident: layout.size for ident, layout in DECK_LAYOUTS.items()}


def stamp_ms(packet: bytes) -> int:
    return packet[2] | packet[3] << 8 | packet[4] << 16


def decode_telemetry(packet: bytes, t: float) -> Telemetry:
    x, y, z, attitude, supervisor, *motors = _TELEMETRY.unpack(packet)
    return Telemetry(
        t,
        (x * 1e-3, y * 1e-3, z * 1e-3),
        decompress_quaternion(attitude),
        supervisor,
        sum(motors) / (4 * FULL_THROTTLE),
        max(motors) / FULL_THROTTLE,
        tuple([motor / FULL_THROTTLE for motor in motors]),
    )


def decode_motion(packet: bytes, t: float) -> Motion:
    *motors, lift, gx, gy, gz, volts = _MOTION.unpack(packet)
    m1, m2, m3, m4 = (motor / FULL_THROTTLE for motor in motors)
    return Motion(t, m1, m2, m3, m4, lift * GRAVITY, (math.radians(gx), math.radians(gy), math.radians(gz)), volts)


def decode_deck(packet: bytes, t: float) -> DeckHealth:
    variance, *rest = DECK_LAYOUTS[packet[1]].unpack(packet)
    if packet[1] == DECK_BLOCKS["loco"].ident:
        return DeckHealth(t, variance, loco_mode=rest[0])
    return DeckHealth(t, variance, *rest)


def decode_sensors(packet: bytes, t: float) -> Sensors:
    volts, ax, ay, az, gx, gy, gz = _SENSORS.unpack(packet)
    accelerometer = (ax * GRAVITY, ay * GRAVITY, az * GRAVITY)
    return Sensors(t, volts, accelerometer, (math.radians(gx), math.radians(gy), math.radians(gz)))
