"""One vehicle's link through cflib, for `radio://` and `udp://` alike."""

import contextlib
import logging
import math
import os
import queue
import threading
from collections.abc import Callable
from typing import Any

import cflib.crtp
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.param import _ExtendedTypeFetcher
from cflib.crtp import radiodriver
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort
from cflib.crtp.udpdriver import UdpDriver

from radio.dongle_driver import DongleDriver
from radio.link import Param, Receiver, Tables
from radio.outbox import Outbox

_RECONNECT_PAUSE = 0.5
_LONGEST_PAUSE_IN_LISTING = 1.0
_STILL_LISTING = "it answers, but did not list all its variables"
_UNUSED_HEADER_BITS = 0x0C
# cflib's 100 tries give up after about 0.4 s, which is an outage that we ride through.
_TRIES_BEFORE_DISCONNECT = 450


def _prepare_cflib() -> None:
    if not cflib.crtp.CLASSES:
        cflib.crtp.init_drivers()
    if DongleDriver not in cflib.crtp.CLASSES:
        cflib.crtp.CLASSES.insert(0, DongleDriver)
    radiodriver.set_retries_before_disconnect(_TRIES_BEFORE_DISCONNECT)
    # It logs tracebacks for errors that it also reports by callback, and warns of our log blocks.
    logging.getLogger("cflib").setLevel(logging.CRITICAL)


class CflibLink:
    """Connects, and reconnects after a loss, on one thread; sends on another, since a send can block 2 s."""

    def __init__(self, uri: str, connect_timeout: float, clock: Callable[[], float]) -> None:
        self.outbox = Outbox()
        self.outbox.shortcut = self._send_at_once
        self.tables: Tables | None = None
        self.error: str | None = None
        self._uri = uri
        self._connect_timeout = connect_timeout
        self._clock = clock
        self._crazyflie: Any = None
        self._closing = threading.Event()
        self._attempt_over = threading.Event()
        self._threads: list[threading.Thread] = []

    @property
    def capacity(self) -> float | None:
        driver = self._crazyflie and self._crazyflie.link
        return driver.capacity if isinstance(driver, DongleDriver) else None

    def open(self, receiver: Receiver) -> None:
        _prepare_cflib()
        self._threads = [
            threading.Thread(target=self._stay_connected, args=(receiver,), name="link", daemon=True),
            threading.Thread(target=self._send, name="sender", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """Starts to close, without blocking."""
        self._closing.set()
        self._attempt_over.set()
        self.outbox.close()

    def join(self, timeout: float) -> None:
        for thread in self._threads:
            thread.join(timeout)

    def _stay_connected(self, receiver: Receiver) -> None:
        while not self._closing.is_set():
            self._attempt(receiver)
            self._closing.wait(_RECONNECT_PAUSE)

    def _attempt(self, receiver: Receiver) -> None:
        over = self._attempt_over = threading.Event()
        if self._closing.is_set():
            return
        crazyflie, listed_at = Crazyflie(), -math.inf
        # A link error inside a send joins cflib's ping thread while holding the lock that it waits for.
        crazyflie.link_statistics.latency.start = lambda: None

        def fail(_uri: str, message: str) -> None:
            if not over.is_set():
                self.error = _explain(self._uri, message)
                over.set()

        def finish_connecting(_uri: str) -> None:
            self.tables, self.error = _tables(crazyflie), None

        def receive(packet: Any) -> None:
            nonlocal listed_at
            if packet.port == CRTPPort.PARAM or (packet.port, packet.channel) == (CRTPPort.LOGGING, 0):
                listed_at = self._clock()
            receiver(bytes([packet.header]) + packet.data, self._clock())

        crazyflie.connection_failed.add_callback(fail)
        crazyflie.connection_lost.add_callback(fail)
        crazyflie.fully_connected.add_callback(finish_connecting)
        # Unlike `packet_received`, a port callback cannot kill cflib's receiving thread.
        crazyflie.add_header_callback(receive, 0, 0, port_mask=0, channel_mask=0)
        crazyflie.open_link(self._uri)
        self._crazyflie = crazyflie

        if not over.wait(self._connect_timeout) and self.tables is None:
            listing = self._clock() - listed_at < _LONGEST_PAUSE_IN_LISTING
            fail(self._uri, f"{_STILL_LISTING if listing else 'no full answer'} in {self._connect_timeout:g} s")
        over.wait()
        self._crazyflie = self.tables = None
        # `close_link` sends a zero-thrust setpoint if it still has a driver, and that drops a flying vehicle.
        driver, crazyflie.link = crazyflie.link, None
        with contextlib.suppress(Exception):
            if driver is not None:
                driver.close()
        crazyflie.close_link()
        _stop_param_download(crazyflie)

    def _send_at_once(self, packet: bytes) -> bool:
        """Not by the driver's own send, which waits for room, and on an error closes the link on this thread."""
        driver = self._crazyflie and self._crazyflie.link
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
            crazyflie = self._crazyflie
            # Straight to the driver: cflib's send lock is for its retries, and stays held after an exception.
            if driver := crazyflie and crazyflie.link:
                try:
                    driver.send_packet(CRTPPacket(packet[0], packet[1:]))
                except Exception as error:
                    # This thread must live: a kill may be the next packet.
                    self.error = _explain(self._uri, f"a send failed ({error})")


def _stop_param_download(crazyflie: Any) -> None:
    """cflib keeps no handle on this thread, and leaves it waiting for good if the link goes in mid-download."""
    for thread in threading.enumerate():
        if isinstance(thread, _ExtendedTypeFetcher) and thread._cf is crazyflie:
            thread._close()


def _tables(crazyflie: Any) -> Tables:
    values = crazyflie.param.values
    return Tables(
        protocol=crazyflie.platform.get_protocol_version(),
        log_ids={
            f"{group}.{name}": entry.ident
            for group, entries in crazyflie.log.toc.toc.items()
            for name, entry in entries.items()
        },
        params={
            f"{group}.{name}": Param(entry.ident, entry.pytype, float(values[group][name]))
            for group, entries in crazyflie.param.toc.toc.items()
            for name, entry in entries.items()
        },
    )


def _explain(uri: str, message: str) -> str:
    # cflib appends a traceback after a blank line.
    cause = " ".join(message.split("\n\n")[0].split()).removeprefix("Couldn't load link driver: ")
    if "Crazyradio" in cause or "libusb" in cause:
        return f"{uri}: {cause}"
    if _STILL_LISTING in cause:
        return f"{uri}: {cause}. Raise radio.connect_timeout, or give it a Crazyradio of its own"
    if "Too many packets lost" in cause:
        cause = "the vehicle does not answer"
    if "Connection refused" in cause:
        return f"nothing listens at {uri}. Start the simulator, or correct the URI"
    return f"{uri}: {cause}. Check that the vehicle is on, and its channel and address"
