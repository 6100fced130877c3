"""cflib's radio driver and safelink, on a dongle from `dongles`."""

import queue
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import urlparse

from cflib.crtp import radiodriver
from cflib.crtp.exceptions import WrongUriType

from estimation.rates import RateMeter
from radio import dongles

_USB_ERRORS_BEFORE_GIVING_UP = 20
# cflib tries again at once after a USB error, which would take the interpreter from the other vehicle's link.
_PAUSE_AFTER_USB_ERROR = 0.01
_UNPLUGGED = "its Crazyradio stopped answering, or was unplugged. Plug it in again"


class _Port:
    """One link's use of a dongle: what cflib's polling thread sends through."""

    def __init__(self, name: str, channel: int, rate: int, address: Sequence[int], fail: Callable[[str], None]) -> None:
        self._dongle = dongles.DONGLES.claim(name)
        self._channel, self._rate, self._address = channel, rate, tuple(address)
        self._fail = fail
        self._usb_errors = 0
        self._closed = False
        self.acknowledged = RateMeter()

    def send_packet(self, data: Sequence[int]) -> Any:
        ack = None
        with self._dongle.turn() as radio, suppress(OSError):
            if not self._closed:
                radio.set_channel(self._channel)
                radio.set_address(self._address)
                radio.set_data_rate(self._rate)
                ack = radio.send_packet(data)
        if ack is None:
            self._usb_errors += 1
            if self._usb_errors == _USB_ERRORS_BEFORE_GIVING_UP and not self._closed:
                self._dongle.broken = True
                self._fail(_UNPLUGGED)
            time.sleep(_PAUSE_AFTER_USB_ERROR)
        else:
            self._usb_errors = 0
            if ack.ack:
                self.acknowledged.mark(time.monotonic())
        return ack

    def close(self) -> None:
        # A link error and its owner may both close it.
        with self._dongle.turn():
            was_closed, self._closed = self._closed, True
        if not was_closed:
            dongles.DONGLES.release(self._dongle)


class DongleDriver(radiodriver.RadioDriver):  # type: ignore[misc]
    def connect(self, uri: str, on_statistics: Any, on_error: Callable[[str], None]) -> None:
        if not uri.startswith("radio://"):
            raise WrongUriType("not a radio URI")
        parts = urlparse(uri)
        _, channel, rate, address, rate_limit = self.parse_uri(parts._replace(netloc="0").geturl())
        self.uri, self.rate_limit, self.link_error_callback = uri, rate_limit, on_error
        self._radio = self._port = _Port(parts.netloc, channel, rate, address, on_error)
        self.in_queue: queue.Queue[Any] = queue.Queue()
        self.out_queue: queue.Queue[Any] = queue.Queue(1)
        self._thread = radiodriver._RadioDriverThread(
            self._port, self.in_queue, self.out_queue, on_statistics, on_error, self, rate_limit
        )
        self._thread.start()

    @property
    def capacity(self) -> float:
        """Packets a second, each way. cflib polls flat out, so the last second's count is what the link can carry."""
        return self._port.acknowledged.rate(time.monotonic())
