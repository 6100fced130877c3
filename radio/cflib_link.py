"""One vehicle's link through cflib's drivers, for `radio://` and `udp://` alike.

cflib's `Crazyflie` is not used. It connects slowly, can deadlock on a link error, and sends a zero-thrust setpoint
as it closes, which drops a flying vehicle.
"""

import contextlib
import logging
import os
import queue
import threading
from collections.abc import Callable
from typing import Any

from cflib.crtp import radiodriver
from cflib.crtp.crtpstack import CRTPPacket
from cflib.crtp.udpdriver import UdpDriver

from host.errors import InputError
from radio.dongle_driver import LOST, TRIES_BEFORE_DISCONNECT, DongleDriver
from radio.handshake import BadReply, Handshake
from radio.link import Receiver, Tables
from radio.outbox import Outbox
from radio.table_cache import TableCache

_RECONNECT_PAUSE = 0.1  # s before connecting again; short, since not even a kill can be sent meanwhile
_PAUSE_WITHOUT_A_DRIVER = 0.5  # s; looking for a dongle takes the interpreter from the other link
_RECEIVE_WAIT = 0.05  # s for a packet, after which the thread looks for errors and for being closed; assumed
_UNUSED_HEADER_BITS = 0x0C  # the two link bits of a CRTP header, which cflib always sets
_CHECK_THE_VEHICLE = "Check that the vehicle is on, and its channel and address"


class CflibLink:
    """Connects, receives and reconnects on one thread; sends on another, since a send can block 2 s.

    `connect_timeout` is the longest wait for the next answer. Only the params that are `wanted` are in its tables.
    On a shared dongle it makes `burst` transfers in each of its turns.
    """

    def __init__(
        self,
        uri: str,
        connect_timeout: float,
        clock: Callable[[], float],
        *,
        wanted: Callable[[str], bool] = lambda _name: True,
        burst: int = 1,
    ) -> None:
        self.outbox = Outbox()
        self.outbox.shortcut = self._send_at_once
        self.tables: Tables | None = None
        self.error: str | None = None
        self.progress: str | None = None
        self._uri = uri
        self._connect_timeout = connect_timeout
        self._clock = clock
        self._wanted, self._burst = wanted, burst
        self._cache = TableCache()
        self._driver: Any = None
        self._closing = threading.Event()
        self._threads: list[threading.Thread] = []

    @property
    def capacity(self) -> float | None:
        driver = self._driver
        return driver.capacity if isinstance(driver, DongleDriver) else None

    def open(self, receiver: Receiver) -> None:
        radiodriver.set_retries_before_disconnect(TRIES_BEFORE_DISCONNECT)
        # It logs errors that it also reports by callback.
        logging.getLogger("cflib").setLevel(logging.CRITICAL)
        self._threads = [
            threading.Thread(target=self._stay_connected, args=(receiver,), name="link", daemon=True),
            threading.Thread(target=self._send, name="sender", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """Starts to close, without blocking."""
        self._closing.set()
        self.outbox.close()

    def join(self, timeout: float) -> None:
        for thread in self._threads:
            thread.join(timeout)

    def _stay_connected(self, receiver: Receiver) -> None:
        while not self._closing.is_set():
            errors: list[str] = []
            driver = DongleDriver(self._burst) if self._uri.startswith("radio://") else UdpDriver()
            try:
                driver.connect(self._uri, None, _noting_the_first(errors))
            except Exception as error:
                self.error = _explain(self._uri, str(error), advised=isinstance(error, InputError))
                self._closing.wait(_PAUSE_WITHOUT_A_DRIVER)
                continue
            self._driver = driver
            try:
                self._serve(driver, receiver, errors)
            except Exception as error:
                errors.append(str(error) if isinstance(error, BadReply) else repr(error))
            self._driver = self.tables = self.progress = None
            if errors:
                self.error = _explain(self._uri, errors[0])
            with contextlib.suppress(Exception):
                driver.close()
            self._closing.wait(_RECONNECT_PAUSE)

    def _serve(self, driver: Any, receiver: Receiver, errors: list[str]) -> None:
        handshake: Handshake | None = Handshake(self._wanted, self._cache, self._clock())
        while not (errors or self._closing.is_set()):
            for request in handshake.due(self._clock()) if handshake else ():
                driver.send_packet(CRTPPacket(request[0], request[1:]))
            arrived = driver.receive_packet(_RECEIVE_WAIT)
            packet, now = arrived and bytes([arrived.header]) + arrived.data, self._clock()
            if packet:
                # One packet that cannot be taken must not end the link.
                with contextlib.suppress(Exception):
                    receiver(packet, now)
            if handshake is None:
                continue
            if packet:
                handshake.offer(packet, now)
            self.progress = handshake.progress
            if handshake.tables:
                self.tables, self.error, handshake = handshake.tables, None, None
            elif now - handshake.progressed_at > self._connect_timeout:
                stage = f", while {self.progress}" if self.progress else ""
                errors.append(f"no full answer in {self._connect_timeout:g} s{stage}")

    def _send_at_once(self, packet: bytes) -> bool:
        """Sends a packet only if that cannot block. The driver's own send is not used, since it waits for room."""
        driver = self._driver
        try:
            if isinstance(driver, DongleDriver):
                driver.out_queue.put_nowait(CRTPPacket(packet[0], packet[1:]))
            elif isinstance(driver, UdpDriver) and (udp := driver.socket):
                os.write(udp.fileno(), bytes([packet[0] | _UNUSED_HEADER_BITS]) + packet[1:])
            else:
                return False
        except (queue.Full, OSError):
            return False
        return True

    def _send(self) -> None:
        while packet := self.outbox.wait(self._clock):
            if driver := self._driver:
                try:
                    driver.send_packet(CRTPPacket(packet[0], packet[1:]))
                except Exception as error:
                    # This thread must live: a kill may be the next packet.
                    self.error = _explain(self._uri, f"a send failed ({error})")


def _noting_the_first(errors: list[str]) -> Callable[[str], None]:
    return lambda message: None if errors else errors.append(message)


def _explain(uri: str, message: str, *, advised: bool = False) -> str:
    # cflib appends a traceback after a blank line.
    cause = " ".join(message.split("\n\n")[0].split())
    if advised or "Crazyradio" in cause:
        return f"{uri}: {cause}"
    if "Connection refused" in cause:
        return f"nothing listens at {uri}. Start the simulator, or correct the URI"
    return f"{uri}: {'the vehicle does not answer' if cause == LOST else cause}. {_CHECK_THE_VEHICLE}"
