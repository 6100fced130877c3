"""The simulator's sockets, all on loopback: CRTP as cflib's UDP driver speaks it, and NatNet."""

import contextlib
import socket
from collections.abc import Iterator, Sequence

from sim.air_link import AirLink
from sim.mocap_system import Frame
from sim.natnet_packets import CONNECT, KEEP_ALIVE, REQUEST_DESCRIPTIONS, Room, Version

HOST = "127.0.0.1"
Address = tuple[str, int]

_NEWEST = (4, 3)
_HEADER_SIZE = 4  # bytes, which is all of the library's call
_MOST_CLIENTS = 4  # of the library's, which never say goodbye
_CLIENT_MEMORY = 3.0  # s without a keep-alive; assumed
_STRANGERS_POSE = (2.0, 2.0, 0.1, 0.0, 0.0, 0.0, 1.0)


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


class NatNetServer(_UdpServer):
    """In unicast, Motive sends frames to the socket that called it, for as long as that keeps calling.

    With no `version` it is 4.3, but `motioncapture`, which cannot read that, is served 3.1 on a port of its own.
    A `group` is sent to through loopback alone. `strangers` name other people's bodies, and bring a force plate.
    """

    def __init__(
        self,
        names: Sequence[str],
        version: Version | None = None,
        *,
        group: str | None = None,
        strangers: Sequence[bytes] = (),
    ) -> None:
        super().__init__()
        self.delay = 0.0
        """From exposure to sending, s."""
        self._ids = {name: ident for ident, name in enumerate(names, 1)}
        ours = {ident: name.encode() for name, ident in self._ids.items()}
        theirs = dict(enumerate(strangers, len(names) + 1))
        self._strangers = dict.fromkeys(theirs, _STRANGERS_POSE)
        self._room = Room(version or _NEWEST, ours | theirs, force_plate=bool(strangers))
        self._room_for_the_library = None if version else Room((3, 1), ours, bare=True)
        self._group, self._data = group, _UdpServer()
        if group:
            self._data.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(HOST))
            self._data.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        self._data_port = _free_port()
        self._library_ports: dict[Address, int] = {}
        self._heard_at: dict[Address, float] = {}
        self._frames, self._t = 0, 0.0

    def close(self) -> None:
        self.socket.close()
        self._data.socket.close()

    def take_in(self) -> None:
        for request, client in self._datagrams():
            kind, bare = int.from_bytes(request[:2], "little"), self._room_for_the_library
            if kind == CONNECT and bare and len(request) <= _HEADER_SIZE:
                # It binds the data port itself, and two that shared one would starve each other.
                self._library_ports = dict([*self._library_ports.items(), (client, _free_port())][-_MOST_CLIENTS:])
                self._send(bare.server_info(self._library_ports[client]), client)
            elif kind == CONNECT:
                self._heard_at[client] = self._t
                self._send(self._room.server_info(self._data_port, self._group), client)
            elif kind == KEEP_ALIVE and client in self._heard_at:
                self._heard_at[client] = self._t
            elif kind == REQUEST_DESCRIPTIONS:
                self._send((bare if bare and client in self._library_ports else self._room).descriptions(), client)

    def give_out(self, frame: Frame, t: float) -> None:
        self._frames, self._t = self._frames + 1, t
        poses = {self._ids[name]: pose for name, pose in frame.items() if name in self._ids} | self._strangers
        self._heard_at = {client: then for client, then in self._heard_at.items() if t - then < _CLIENT_MEMORY}
        packet = self._room.frame(self._frames, poses, t, self.delay)
        for address in [(self._group, self._data_port)] if self._group else self._heard_at:
            self._data._send(packet, address)
        if bare := self._room_for_the_library:
            for port in self._library_ports.values():
                self._send(bare.frame(self._frames, poses, t, self.delay), (HOST, port))


def _free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])
