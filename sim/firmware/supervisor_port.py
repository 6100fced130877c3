"""The supervisor's packets: port 9, and the older places where the firmware still listens for the same."""

import struct

from sim.firmware.supervisor import Supervisor

ARM, RECOVER, EMERGENCY_STOP, FEED_WATCHDOG = range(1, 5)
_WHOLE_INFO = 12


def obey(guard: Supervisor, request: bytes, now_ms: int) -> bytes | None:
    """Gives the reply's body, for the commands that have one."""
    command = request[0]
    if command == ARM:
        return bytes([guard.request_arming(any(request[1:2])), guard.armed])
    if command == RECOVER:
        return bytes([guard.request_recovery(), not guard.crashed])
    if command == EMERGENCY_STOP:
        guard.stop_requested = True
    elif command == FEED_WATCHDOG:
        guard.watchdog_fed_ms = now_ms
    return None


def answer(guard: Supervisor, channel: int, request: bytes, now_ms: int) -> bytes | None:
    command, body = request[0], None
    if channel == 1:
        body = obey(guard, request, now_ms)
    elif channel == 0 and command == _WHOLE_INFO:
        body = struct.pack("<H", guard.info)
    elif channel == 0 and 0 < command < _WHOLE_INFO:
        body = bytes([guard.info >> command - 1 & 1])
    return body and bytes([command | 0x80]) + body
