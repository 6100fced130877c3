"""A NatNet client for Motive, in unicast and multicast. It outlasts any outage, and says what it is waiting for."""

import contextlib
import ipaddress
import math
import select
import socket
import time
from collections import deque
from collections.abc import Iterator, Mapping

from mocap import natnet_packets as packets
from mocap.messages import CannotRead, Poses, Waiting
from mocap.natnet_packets import Garbled, NatNetFrame, ServerInfo

_COMMAND_PORT = "1510"  # Motive's default
_LARGEST_PACKET = 65535  # bytes, the most that UDP's length field allows
_MOST_AT_ONCE = 2000  # packets; more than a socket holds, and a bound under a flood
_SILENCE = 0.12  # s without a frame, after which the server is called again; assumed
_CALL_PERIOD = 0.06  # s between those calls, so that a server that has forgotten us is heard again within a second
_KEEP_ALIVE_PERIOD = 0.5  # s; OptiTrack's own client takes up to 1
_NAMES_PERIOD = 0.5  # s, between requests for names that a server may never give
_REORDERING = 50  # frames; a number further back than this is a new count
_WAITED_TOO_LONG = 0.05  # s longer on the way than its neighbours, for which a frame is dropped as stale; assumed
_LONGEST_BURST = 0.1  # s within which all the frames that were held up on the way arrive; assumed
_LONGEST_DELAY = 10.0  # s; more is a stamp that the server has not filled in


class _Queueing:
    """An estimator of queueing delay: how much longer a frame was on the way than the frames just before it.

    Its memory is short, so that a server's clock that jumps or drifts cannot hold poses back.
    """

    def __init__(self) -> None:
        self._newest = math.inf
        self._earlier: deque[tuple[float, float]] = deque()

    def of(self, sent: float, arrived: float) -> float:
        self._earlier.append((arrived + _LONGEST_BURST, self._newest))
        while self._earlier[0][0] < arrived:
            self._earlier.popleft()
        self._newest = arrived - sent
        return max(self._newest - min(transit for _, transit in self._earlier), 0.0)


class NatNetClient:
    def __init__(self, host: str, options: Mapping[str, str]) -> None:
        port, interface = options.get("port_command", _COMMAND_PORT), options.get("interface_ip", "0.0.0.0")
        if not (port.isascii() and port.isdecimal() and 0 < int(port) < 65536):
            raise CannotRead(f"mocap.options.port_command is {port!r}. Give Motive's Command Port, such as 1510")
        try:
            self._interface = None if ipaddress.IPv4Address(interface).is_unspecified else interface
        except ValueError:
            fix = "Give this computer's address on Motive's network, or leave it out"
            raise CannotRead(f"mocap.options.interface_ip is {interface!r}. {fix}") from None
        try:
            self._server = (socket.gethostbyname(options.get("hostname", host)), int(port))
        except (OSError, UnicodeError):
            raise CannotRead("no computer has that name. Give Motive's Local Interface as mocap.host") from None
        # Not connected, since frames may come from another port of the server.
        self._commands = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._commands.bind(("127.0.0.1" if ipaddress.IPv4Address(self._server[0]).is_loopback else "", 0))
        self._answers_from = self._server[0]
        self._data: socket.socket | None = None
        self._info: ServerInfo | None = None
        self._names: dict[int, str] | None = None
        self._names_in_doubt = True
        self._last: NatNetFrame | None = None
        self._queueing = _Queueing()
        self._trouble: str | None = None
        self._frame_at = self._answered_at = self._called_at = self._kept_alive_at = self._asked_at = -math.inf

    def close(self) -> None:
        self._commands.close()
        if self._data:
            self._data.close()

    def messages(self) -> Iterator[Poses | Waiting]:
        """Yields poses, or the reason why there are none, for ever. Of several waiting frames it gives the newest."""
        while True:
            self._call(time.monotonic())
            newest = None
            sockets = [each for each in (self._commands, self._data) if each]
            for ready in select.select(sockets, [], [], _CALL_PERIOD)[0]:
                for packet in self._packets(ready):
                    try:
                        newest = self._take(packet, time.monotonic()) or newest
                    except Garbled as error:
                        self._trouble = f"its packets cannot be read: {error}. Try mocap.backend vrpn"
            if newest:
                yield newest
            elif time.monotonic() - self._frame_at > _SILENCE:
                yield Waiting(self._trouble or self._cause_of_silence())

    def _packets(self, ready: socket.socket) -> Iterator[bytes]:
        with contextlib.suppress(OSError):
            for _ in range(_MOST_AT_ONCE):
                packet, (sender, port) = ready.recvfrom(_LARGEST_PACKET, socket.MSG_DONTWAIT)
                if ready is self._commands and port == self._server[1]:
                    # A computer with several addresses may answer from another than the one that was called.
                    self._answers_from = sender
                # Another room's Motive may send to the same group.
                if sender in (self._server[0], self._answers_from):
                    yield packet

    def _call(self, now: float) -> None:
        if now - self._frame_at > _SILENCE and now - self._called_at >= _CALL_PERIOD:
            self._called_at = now
            self._send(packets.CONNECT)
        if self._info and self._info.group is None and now - self._kept_alive_at > _KEEP_ALIVE_PERIOD:
            self._kept_alive_at = now
            self._send(packets.KEEP_ALIVE)
        if self._info and self._names_in_doubt and now - self._asked_at > (_NAMES_PERIOD if self._names else _SILENCE):
            self._asked_at = now
            self._send(packets.REQUEST_DESCRIPTIONS)

    def _send(self, packet: bytes) -> None:
        try:
            self._commands.sendto(packet, self._server)
        except OSError as error:
            self._trouble = f"it cannot be reached ({error.strerror}). Check the cable, and mocap.host"

    def _take(self, packet: bytes, now: float) -> Poses | None:
        kind, payload = packets.split(packet)
        if kind == packets.SERVER_INFO:
            self._welcome(packets.read_server_info(payload), now)
        elif self._info and kind == packets.DESCRIPTIONS:
            self._names, self._names_in_doubt = packets.read_names(payload, self._info.version), False
        elif self._info and kind == packets.FRAME:
            return self._poses(packets.read_frame(payload, self._info.version), self._info, now)
        return None

    def _welcome(self, info: ServerInfo, now: float) -> None:
        if info.version < packets.OLDEST:
            raise CannotRead(
                "it streams NatNet {}.{}. Update to Motive 2.0 or later, or use vrpn".format(*info.version)
            )
        # After a silence the server may be a new one, and a replugged interface has left its group.
        if info != self._info or self._data is None or now - self._answered_at > _SILENCE:
            self._info, self._names_in_doubt, self._asked_at, self._trouble = info, True, -math.inf, None
            self._listen(info)
        self._answered_at = now

    def _listen(self, info: ServerInfo) -> None:
        """Opens the socket on which frames arrive.

        It is needed in unicast too. Motive then sends to the socket that called it, but some other servers send to
        their data port.
        """
        data, old, self._data = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), self._data, None
        try:
            data.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            data.bind((info.group or self._route(), info.data_port))
            if info.group:
                membership = socket.inet_aton(info.group) + socket.inet_aton(self._interface or self._route())
                data.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            self._data = data
        except OSError as error:
            data.close()
            if info.group:
                fix = "Leave out mocap.options.interface_ip, or stream in unicast"
                self._trouble = f"its group {info.group} cannot be joined ({error.strerror}). {fix}"
        # The old socket is closed only now, so that a network switch never sees this computer leave the group.
        if old:
            old.close()

    def _route(self) -> str:
        """This computer's address on the way to the server. Nothing is sent."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect(self._server)
            return str(probe.getsockname()[0])

    def _poses(self, frame: NatNetFrame, info: ServerInfo, now: float) -> Poses | None:
        last, names = self._last, self._names
        is_repeated_or_late = last is not None and (frame == last or 0 < last.number - frame.number < _REORDERING)
        if is_repeated_or_late and now - self._frame_at < _SILENCE:
            return None
        if frame.bodies_changed:
            self._asked_at = -math.inf
        self._names_in_doubt |= frame.bodies_changed or not frame.poses.keys() <= (names or {}).keys()
        if names is None:
            return None
        self._last, self._frame_at, self._trouble = frame, now, None
        tick = 1 / info.ticks_per_second if info.ticks_per_second and frame.sent else 0.0
        stamped = tick and (last is None or frame.sent != last.sent)
        if stamped and self._queueing.of(frame.sent * tick, now) > _WAITED_TOO_LONG:
            return None
        delay = (frame.sent - frame.exposed) * tick
        return Poses(
            now,
            {names[ident]: pose for ident, pose in frame.poses.items() if ident in names},
            delay if frame.exposed and 0 < delay < _LONGEST_DELAY else None,
            "NatNet {}.{}, {}".format(*info.version, "multicast" if info.group else "unicast"),
        )

    def _cause_of_silence(self) -> str:
        if self._info is None or time.monotonic() - self._answered_at > _KEEP_ALIVE_PERIOD:
            return (
                f"no frames arrive, and port {self._server[1]} does not answer. Check the cable and mocap.host, "
                "and in Motive that streaming is on and its Local Interface is not Loopback"
            )
        if self._info.group:
            return (
                f"it answers, but no frames arrive in group {self._info.group}. Put Motive in Live mode, "
                f"and let UDP port {self._info.data_port} through this computer's firewall, or stream in unicast"
            )
        return "it answers, but no frames arrive. Put Motive in Live mode, and check this computer's firewall"
