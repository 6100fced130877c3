"""A link for servicing one vehicle on the ground. Unlike a flight's, each call waits for its answer."""

import queue
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from host.errors import InputError
from radio import crtp, log_blocks
from radio.cflib_link import CflibLink
from radio.link import Tables
from radio.params import encode_value

_WANTED_PARAMS = ("health.", "system.assertInfo", "system.selftestPassed", "powerDist.idleThrust")
_POLL_PERIOD = 0.02  # s; also how long a request to stop can wait
_PING_PERIOD = 0.2  # s; after a second of silence the firmware deletes its log blocks
_REPEAT_AFTER = 1.0  # s; only UDP loses a packet
_ANSWER_TIME = 4.0  # s, enough for a full queue of console text to drain first
_CLOSING_TIME = 3.0  # s; cflib's UDP driver can take 2
_LOG_PERIOD_MS = 100


class NoAnswer(InputError):
    pass


class Stopped(Exception):
    """By the operator."""


class ServiceLink:
    def __init__(self, uri: str, connect_timeout: float, should_stop: Callable[[], bool]) -> None:
        self._uri, self._should_stop = uri, should_stop
        self._link = CflibLink(uri, connect_timeout, time.monotonic, wanted=lambda n: n.startswith(_WANTED_PARAMS))
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._console = b""
        self._ping_due = 0.0
        self._link.open(lambda packet, _arrival: self._inbox.put(bytes([packet[0] & crtp.HEADER_MASK]) + packet[1:]))
        self.tables = Tables(0, {}, {})

    def connect(self, patience: float) -> None:
        """`patience` is the longest wait without progress."""
        link, progress, deadline = self._link, None, time.monotonic() + patience
        while not (tables := link.tables):
            if link.progress not in (None, progress):
                progress, deadline = link.progress, time.monotonic() + patience
            if time.monotonic() > deadline:
                advice = "Check that it is on, and its channel and address"
                raise NoAnswer(f"{link.error or f'{self._uri}: the vehicle does not answer. {advice}'}.")
            self._receive()
        self.tables = tables

    def close(self) -> None:
        self._link.close()
        self._link.join(_CLOSING_TIME)

    def param(self, name: str) -> float | None:
        """As it was on connecting."""
        return self.tables.params[name].value if name in self.tables.params else None

    def write(self, name: str, value: float) -> None:
        param = self.tables.params.get(name)
        if param is None:
            raise InputError(f"{self._uri}: its firmware has no param {name}. Flash a newer release.")
        packet = struct.pack("<BH", crtp.PARAM_WRITE, param.ident) + encode_value(param, value)
        self._ask(packet, packet)

    def start_logging(self, block: log_blocks.Block) -> None:
        if missing := [name for name in block.variables if name not in self.tables.log_ids]:
            raise InputError(f"{self._uri}: its firmware has no log variable {missing[0]}. Flash a newer release.")
        for packet in (block.create(self.tables.log_ids), block.start(_LOG_PERIOD_MS)):
            self._ask(packet, packet[:3])

    def sample(self, block: log_blocks.Block) -> tuple[float, ...]:
        """The next one: the vehicle's clock in s, and then the block's variables."""
        packet = self._await(bytes([crtp.LOG_DATA, block.ident]), _ANSWER_TIME)
        if packet is None or len(packet) != block.layout().size:
            raise self._silence()
        return (log_blocks.stamp_ms(packet) / 1000, *block.layout().unpack(packet))

    def console_lines(self) -> list[str]:
        """The whole lines that it has printed since the link was opened."""
        return self._console.decode(errors="replace").split("\n")[:-1]

    def wait_until(self, done: Callable[[], object]) -> None:
        deadline = time.monotonic() + _ANSWER_TIME
        while not done():
            if time.monotonic() > deadline:
                raise self._silence()
            self._next_packet()

    def _ask(self, packet: bytes, reply_start: bytes) -> None:
        for _ in range(round(_ANSWER_TIME / _REPEAT_AFTER)):
            self._link.outbox.put("request", packet)
            if self._await(reply_start, _REPEAT_AFTER):
                return
        raise self._silence()

    def _await(self, start: bytes, timeout: float) -> bytes | None:
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            if (packet := self._next_packet()).startswith(start):
                return packet
        return None

    def _next_packet(self) -> bytes:
        if (now := time.monotonic()) >= self._ping_due:
            self._ping_due = now + _PING_PERIOD
            self._link.outbox.put("ping", crtp.ping(now))
        return self._receive()

    def _receive(self) -> bytes:
        """Empty if nothing came."""
        if self._should_stop():
            raise Stopped
        try:
            packet = self._inbox.get(timeout=_POLL_PERIOD)
        except queue.Empty:
            return b""
        if packet[0] == crtp.CONSOLE:
            self._console += packet[1:]
        return packet

    def _silence(self) -> NoAnswer:
        return NoAnswer(f"{self._uri}: the vehicle stopped answering. Check its battery, and bring the dongle nearer.")


@contextmanager
def connected(uri: str, patience: float, should_stop: Callable[[], bool] = lambda: False) -> Iterator[ServiceLink]:
    """Each wait raises `Stopped` once `should_stop`."""
    with closing(ServiceLink(uri, patience, should_stop)) as link:
        link.connect(patience)
        yield link
