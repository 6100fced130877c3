"""The simulator's sockets, all on loopback: CRTP as cflib's UDP driver speaks it, and NatNet 3.1."""

import contextlib
import socket
import struct
from collections import deque
from collections.abc import Iterator, Sequence

from sim.air_link import AirLink
from sim.mocap_system import Frame

HOST = "127.0.0.1"
Address = tuple[str, int]

_CONNECT, _SERVER_INFO, _REQUEST_DESCRIPTIONS, _DESCRIPTIONS, _FRAME = 0, 1, 4, 5, 7
_RIGID_BODY = 1
# A client never says goodbye, so only the most recent few are served.
_MOST_CLIENTS = 4
_UNTRACKED = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


class _UdpServer:
    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((HOST, 0))
        self.socket.setblocking(False)
        self.port: int = self.socket.getsockname()[1]

    def _datagrams(self) -> Iterator[tuple[bytes, Address]]:
        with contextlib.suppress(BlockingIOError, ConnectionError):
            while True:
                yield self.socket.recvfrom(2048)

    def _send(self, datagram: bytes, address: Address) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionError):
            self.socket.sendto(datagram, address)


class CrtpServer(_UdpServer):
    """One vehicle. It answers whoever spoke last, as a radio would."""

    def __init__(self, link: AirLink) -> None:
        super().__init__()
        self._link = link
        self._client: Address | None = None

    @property
    def uri(self) -> str:
        return f"udp://{HOST}:{self.port}"

    def take_in(self) -> None:
        for packet, client in self._datagrams():
            self._client = client
            if packet:
                self._link.send(packet)

    def give_out(self) -> None:
        for packet in self._link.receive():
            if self._client:
                self._send(packet, self._client)


def _message(kind: int, payload: bytes) -> bytes:
    return struct.pack("<HH", kind, len(payload)) + payload


class NatNetServer(_UdpServer):
    def __init__(self, names: Sequence[str]) -> None:
        super().__init__()
        self._names = names
        self._data_ports: deque[int] = deque(maxlen=_MOST_CLIENTS)
        self._frames = 0

    def take_in(self) -> None:
        for request, client in self._datagrams():
            kind = int.from_bytes(request[:2], "little")
            if kind == _CONNECT:
                self._send(self._welcome(), client)
            elif kind == _REQUEST_DESCRIPTIONS:
                bodies = b"".join(
                    struct.pack("<i", _RIGID_BODY) + name.encode() + struct.pack("<xii3fi", ident, -1, 0, 0, 0, 0)
                    for ident, name in enumerate(self._names, 1)
                )
                self._send(_message(_DESCRIPTIONS, struct.pack("<i", len(self._names)) + bodies), client)

    def give_out(self, frame: Frame, t: float) -> None:
        self._frames += 1
        bodies = b"".join(
            struct.pack("<i8fh", ident, *frame.get(name, _UNTRACKED), 0.0, name in frame)
            for ident, name in enumerate(self._names, 1)
        )
        head = struct.pack("<4i", self._frames % 2**31, 0, 0, len(self._names))
        tail = struct.pack("<4i2Id3Qhi", 0, 0, 0, 0, 0, 0, t, *[round(t * 1e9)] * 3, 0, 0)
        for port in self._data_ports:
            self._send(_message(_FRAME, head + bodies + tail), (HOST, port))

    def _welcome(self) -> bytes:
        # The client binds the data port itself, and two that shared one would starve each other.
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind((HOST, 0))
            port = probe.getsockname()[1]
        self._data_ports.append(port)
        return _message(_SERVER_INFO, struct.pack("<256s8BQH5x", b"cfdock", 1, 0, 0, 0, 3, 1, 0, 0, 10**9, port))
