"""The commanders on ports 3 and 7, and the idle high-level planner behind them."""

import math
import struct

from estimation.quaternion_codec import decompress_quaternion
from estimation.rotations import ZERO, yaw_of
from onboard.flight_core import Setpoint

_FULL_STATE, _POSITION = 6, 7
_FULL_STATE_LAYOUT, _POSITION_LAYOUT = struct.Struct("<x9hI3h"), struct.Struct("<x4f")
# With the type byte, for each kind whose decoder insists on a length.
_LENGTHS = {_FULL_STATE: _FULL_STATE_LAYOUT.size, 11: 16} | dict.fromkeys((1, 2, 4, 5, 8, 9, 10), 17)
_NOTIFY_STOP, _NOTIFY_STOP_LENGTH = b"\0", 5


class AssertionFailed(Exception):
    """The real firmware would reboot here."""


class Commander:
    """The last setpoint is held for ever, and survives disarming. Kinds that are not modelled act as a stop."""

    def __init__(self, now_ms: int) -> None:
        self.setpoint: Setpoint | None = None
        self.received_ms = self.refreshed_ms = now_ms
        self.planner_in_charge = True

    def store(self, setpoint: Setpoint | None, now_ms: int) -> None:
        self.setpoint, self.planner_in_charge = setpoint, False
        self.received_ms = self.refreshed_ms = now_ms

    def receive(self, channel: int, payload: bytes, now_ms: int) -> None:
        if channel == 0:
            self._decode(payload, now_ms)
        elif channel == 1 and payload[:1] == _NOTIFY_STOP:
            if len(payload) != _NOTIFY_STOP_LENGTH:
                raise AssertionFailed("a notify-stop of the wrong length")
            # An idle planner gives zero setpoints, so handing over to it cuts the motors.
            self.setpoint, self.planner_in_charge = None, True

    def _decode(self, payload: bytes, now_ms: int) -> None:
        if not payload or len(payload) != _LENGTHS.get(payload[0], len(payload)):
            raise AssertionFailed("a setpoint of the wrong length")
        if payload[0] == _POSITION:
            x, y, z, yaw = _POSITION_LAYOUT.unpack_from(payload.ljust(_POSITION_LAYOUT.size, b"\0"))
            yaw = math.radians(yaw) if math.isfinite(yaw) else math.nan
            self.store(Setpoint((x, y, z), ZERO, ZERO, yaw, 0.0), now_ms)
        elif payload[0] != _FULL_STATE:
            self.store(None, now_ms)
        else:
            x, y, z, vx, vy, vz, ax, ay, az, heading, _, _, yaw_rate = _FULL_STATE_LAYOUT.unpack(payload)
            setpoint = Setpoint(
                (x / 1000, y / 1000, z / 1000),
                (vx / 1000, vy / 1000, vz / 1000),
                (ax / 1000, ay / 1000, az / 1000),
                yaw_of(decompress_quaternion(heading)),
                yaw_rate / 1000,
            )
            self.store(setpoint, now_ms)
