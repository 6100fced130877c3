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
from host.errors import InputError
from radio import crtp, dongles
from radio.dongles import Tuning

TRIES_BEFORE_DISCONNECT = 450
"""cflib's 100 give up after about 0.4 s, which is an outage that we ride through."""
LOST = "Too many packets lost"
"""In cflib's words."""
_SAFELINK = (0xFF, 0x05, 0x01)
_DOWNLINK_BIT = 0x04
_STRAYS_BEFORE_GIVING_UP = 5  # answers out of sequence; with safelink there are none
_USB_ERRORS_BEFORE_GIVING_UP = 20
# cflib tries again at once after a USB error, which would take the interpreter from the other vehicle's link.
_PAUSE_AFTER_USB_ERROR = 0.01
_UNPLUGGED = "its Crazyradio stopped answering, or was unplugged. Plug it in again"


class _Port:
    """One link's use of a dongle: what cflib's polling thread sends through."""

    def __init__(self, name: str, tuning: Tuning, burst: int, fail: Callable[[str], None]) -> None:
        self._dongle = dongle = dongles.DONGLES.claim(name)
        if obstacle := dongle.cannot_reach(tuning):
            dongles.DONGLES.release(dongle)
            raise InputError(obstacle)
        dongle.tunings.append(tuning)
        self._tuning, self._burst, self._on_error = tuning, burst, fail
        self._left_in_turn = self._usb_errors = self._strays = 0
        self.stopped = self._closed = False
        self.acknowledged = RateMeter()

    def send_packet(self, data: Sequence[int]) -> Any:
        if tuple(data) == _SAFELINK:
            return self._start_safelink()
        ack = self._transfer(data)
        if ack and ack.ack and len(ack.data) and (ack.data[0] ^ data[0]) & _DOWNLINK_BIT:
            self._strays += 1
            if self._strays == _STRAYS_BEFORE_GIVING_UP:
                self._fail("the vehicle's radio has restarted")
        return ack

    def _start_safelink(self) -> Any:
        """cflib would go on without it after ten tries, and a vehicle that still has it on then drops every packet."""
        for _ in range(TRIES_BEFORE_DISCONNECT):
            ack = self._transfer(_SAFELINK)
            if self.stopped or (ack and tuple(ack.data) == _SAFELINK):
                return ack
        self._fail(LOST)
        return None

    def _transfer(self, data: Sequence[int]) -> Any:
        dongle, ack = self._dongle, None
        if not self.stopped:
            if not self._left_in_turn:
                dongle.await_turn()
                self._left_in_turn = dongle.turn_length(self._tuning, self._burst)
            with suppress(OSError):
                ack = dongle.transfer(self._tuning, data)
            # A vehicle that does not answer must not take the other's time.
            self._keep_turn_for(self._left_in_turn - 1 if ack and ack.ack else 0)
        if ack is None:
            self._usb_errors += 1
            if self._usb_errors == _USB_ERRORS_BEFORE_GIVING_UP and not self.stopped:
                dongle.broken = True
                self._fail(_UNPLUGGED)
            time.sleep(_PAUSE_AFTER_USB_ERROR)
        else:
            self._usb_errors = 0
            if ack.ack:
                self.acknowledged.mark(time.monotonic())
        return ack

    def _keep_turn_for(self, transfers: int) -> None:
        had_it, self._left_in_turn = self._left_in_turn, transfers
        if had_it and not transfers:
            self._dongle.end_turn()

    def _fail(self, cause: str) -> None:
        self.stopped = True
        self._keep_turn_for(0)
        self._on_error(cause)

    def close(self) -> None:
        """Once the polling thread has ended."""
        if not self._closed:
            self.stopped = self._closed = True
            self._keep_turn_for(0)
            self._dongle.tunings.remove(self._tuning)
            dongles.DONGLES.release(self._dongle)


class _Inbox(queue.Queue[Any]):
    def put(self, item: Any, block: bool = True, timeout: float | None = None) -> None:
        """Most answers to a poll are empty, and would each wake a thread for nothing."""
        if item.header & crtp.HEADER_MASK != crtp.HEADER_MASK:
            super().put(item, block, timeout)


class DongleDriver(radiodriver.RadioDriver):  # type: ignore[misc]
    def __init__(self, burst: int = 1) -> None:
        super().__init__()
        self._burst = burst

    def connect(self, uri: str, on_statistics: Any, on_error: Callable[[str], None]) -> None:
        if not uri.startswith("radio://"):
            raise WrongUriType("not a radio URI")
        parts = urlparse(uri)
        _, channel, rate, address, rate_limit = self.parse_uri(parts._replace(netloc="0").geturl())
        self.uri, self.rate_limit, self.link_error_callback = uri, rate_limit, on_error
        # A limited link sleeps between transfers, and must not keep the dongle meanwhile.
        burst = 1 if rate_limit else self._burst
        self._radio = self._port = _Port(parts.netloc, Tuning(channel, rate, tuple(address)), burst, on_error)
        self.in_queue: queue.Queue[Any] = _Inbox()
        self.out_queue: queue.Queue[Any] = queue.Queue(1)
        self._thread = radiodriver._RadioDriverThread(
            self._port, self.in_queue, self.out_queue, on_statistics, on_error, self, rate_limit
        )
        if on_statistics is None:
            # They take more time than all else that is done with a packet.
            self._thread._radio_link_statistics.update = lambda _ack, _packet: None
        self._thread.start()

    def close(self) -> None:
        self._port.stopped = True
        super().close()

    @property
    def capacity(self) -> float:
        """Packets a second, each way. cflib polls flat out, so the last second's count is what the link can carry."""
        return self._port.acknowledged.rate(time.monotonic())
