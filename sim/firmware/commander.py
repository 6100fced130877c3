"""The commanders on ports 3 and 7, and the idle high-level planner behind them."""

import math
import struct

from estimation.quaternion_codec import decompress_quaternion
from estimation.rotations import ZERO, yaw_of
from onboard.flight_core import Setpoint

_FULL_STATE, _POSITION = 6, 7
_LAYOUTS = {_FULL_STATE: struct.Struct("<x9hI3h"), _POSITION: struct.Struct("<x4f")}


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
        if channel == 1:
            # An idle planner gives zero setpoints, so handing over to it cuts the motors.
            self.setpoint, self.planner_in_charge = None, True
            return
        layout = _LAYOUTS.get(payload[0]) if payload else None
        if not payload or (payload[0] == _FULL_STATE and len(payload) != _LAYOUTS[_FULL_STATE].size):
            raise AssertionFailed("a setpoint of the wrong length")
        if layout is None or len(payload) < layout.size:
            self.store(None, now_ms)
        elif payload[0] == _POSITION:
            x, y, z, yaw = layout.unpack_from(payload)
            self.store(Setpoint((x, y, z), ZERO, ZERO, math.radians(yaw), 0.0), now_ms)
        else:
            x, y, z, vx, vy, vz, ax, ay, az, heading, _, _, yaw_rate = layout.unpack(payload)
            setpoint = Setpoint(
                (x / 1000, y / 1000, z / 1000),
                (vx / 1000, vy / 1000, vz / 1000),
                (ax / 1000, ay / 1000, az / 1000),
                yaw_of(decompress_quaternion(heading)),
                yaw_rate / 1000,
            )
            self.store(setpoint, now_ms)
