"""The serial line to the flight controller. It never queues: a frame that waits would arrive older than it says."""

import contextlib
import sys
import time

import serial

from host.errors import InputError
from onboard.camera.frames import BITS_A_BYTE

_LONGEST_WRITE = 0.005
REOPEN_AFTER = 0.5

_PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError, OverflowError)
if sys.platform != "win32":
    import termios

    _PORT_ERRORS += (termios.error,)


class SerialLine:
    def __init__(self, name: str, baud: int) -> None:
        self._name, self._baud = name, baud
        self._retry_at = 0.0
        try:
            self._port: serial.Serial | None = self._open()
        except _PORT_ERRORS as error:
            raise InputError(
                f"cannot open the serial port {name} at {baud} baud ({error}). Check its name, that nothing else "
                "has it open, and that this user is in the dialout group."
            ) from None

    def time_to_send(self, length: int) -> float:
        return length * BITS_A_BYTE / self._baud

    def ready(self) -> bool:
        """Reopens a lost port, and throws away what the last frame left unsent. Call it before reckoning the age."""
        try:
            if self._port is None and time.monotonic() >= self._retry_at:
                self._port = self._open()
            if self._port and self._port.out_waiting:
                self._port.reset_output_buffer()
                return False
        except _PORT_ERRORS:
            self.close()
        return self._port is not None

    def send(self, frame: bytes) -> bool:
        if self._port is None:
            return False
        try:
            try:
                return self._port.write(frame) == len(frame)
            except serial.SerialTimeoutException:
                self._port.reset_output_buffer()
        except _PORT_ERRORS:
            self.close()
        return False

    def close(self) -> None:
        port, self._port, self._retry_at = self._port, None, time.monotonic() + REOPEN_AFTER
        if port is None:
            return
        with contextlib.suppress(*_PORT_ERRORS):
            if port.out_waiting:
                time.sleep(_LONGEST_WRITE)
                # Closing would otherwise wait for a blocked line to drain.
                port.reset_output_buffer()
        with contextlib.suppress(*_PORT_ERRORS):
            port.close()

    def _open(self) -> serial.Serial:
        return serial.Serial(self._name, self._baud, write_timeout=_LONGEST_WRITE, exclusive=True)
