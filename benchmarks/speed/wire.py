"""The simulator, with the time of every packet that leaves or reaches it. Arrivals are stamped by the kernel."""

import contextlib
import socket
import struct
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from config.files import load_config, save_config
from flightlog.reader import collector_resting
from radio import app_packets, crtp
from sim.mocap_system import Frame
from sim.realtime import RealtimeSimulator

_SO_TIMESTAMPNS = 35
_TELEMETRY_PERIOD_MS = 10
_POSITION = struct.Struct("<3f")
Timed = list[tuple[float, bytes]]


class Wire:
    """Times are those of `time.time`."""

    def __init__(self, folder: Path, *settings: str) -> None:
        self.simulator = RealtimeSimulator(load_config(None, settings))
        self.config_path = folder / "lab.yaml"
        save_config(self.simulator.station_config, self.config_path)
        self.up: dict[str, Timed] = {"active": [], "passive": []}
        self.down: dict[str, Timed] = {"active": [], "passive": []}
        self._frames: dict[bytes, float] = {}
        for role, server in self.simulator._vehicles.items():
            self._tap(server, self.up[role], self.down[role])
        mocap: Any = self.simulator._mocap
        give_out = mocap.give_out
        self._positions: list[bytes] = []

        def give_out_noted(frame: Frame, t: float) -> None:
            self._positions = [_POSITION.pack(*pose[:3]) for pose in frame.values()]
            give_out(frame, t)
            self._positions = []

        mocap.give_out = give_out_noted
        for sender in (mocap, mocap._data):
            self._time_frames(sender)

    def _time_frames(self, sender: Any) -> None:
        send = sender._send

        def send_timed(datagram: bytes, address: object) -> None:
            now = time.time()
            send(datagram, address)
            self._frames.update(dict.fromkeys(self._positions, now))

        sender._send = send_timed

    @staticmethod
    def _tap(server: Any, up: Timed, down: Timed) -> None:
        server.socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        send = server._send

        def datagrams() -> Iterator[tuple[bytes, object]]:
            with contextlib.suppress(BlockingIOError, ConnectionError):
                while True:
                    packet, ((_, _, stamp),), _, client = server.socket.recvmsg(2048, 64)
                    seconds, nanoseconds = struct.unpack("ll", stamp)
                    up.append((seconds + nanoseconds / 1e9, bytes([packet[0] & crtp.HEADER_MASK]) + packet[1:]))
                    yield packet, client

        def send_timed(packet: bytes, address: object) -> None:
            down.append((time.time(), packet))
            send(packet, address)

        server._datagrams, server._send = datagrams, send_timed

    def serve(self, command: list[str], each_step: Callable[[subprocess.Popen[str]], None] | None = None) -> str:
        """Until the command ends. Gives what it printed."""
        printed = self.config_path.with_name("printed.txt")
        with printed.open("w") as file:
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=file, text=True)

        def ended() -> bool:
            if self.simulator.world.steps % 10:
                return False
            if each_step:
                each_step(process)
            return process.poll() is not None

        try:
            # A collection over every packet so far would stall the world.
            with collector_resting():
                self.simulator.run(ended, None)
        finally:
            process.terminate()
        if process.wait():
            raise RuntimeError(f"{command} ended with status {process.returncode}")
        return printed.read_text()

    def arrivals(self, role: str, start: bytes, between: tuple[float, float]) -> Timed:
        return [
            (t, packet) for t, packet in self.up[role] if packet.startswith(start) and between[0] <= t <= between[1]
        ]

    def relay_delays(self, between: tuple[float, float], *, in_own_clock: bool) -> list[float]:
        """Each relayed packet is matched with its source by its stamp, which may be in either vehicle's clock."""
        firmware = self.simulator.world.firmware
        offset = 0 if in_own_clock else firmware["active"].now_ms - firmware["passive"].now_ms
        events = [(t, p) for t, p in self.down["passive"] if p[:2] == bytes([crtp.LOG_DATA, 1])]
        events += self.arrivals("active", bytes([crtp.APP, app_packets.RELAY]), between)
        left_at: dict[int, float] = {}
        delays = []
        for t, packet in sorted(events):
            stamp = int.from_bytes(packet[2:4], "little")
            if packet[0] == crtp.LOG_DATA:
                near = range(stamp + offset - _TELEMETRY_PERIOD_MS // 2, stamp + offset + _TELEMETRY_PERIOD_MS // 2)
                left_at.update((each % (1 << 16), t) for each in near)
            else:
                delays.append(t - left_at[stamp])
        return delays

    def pose_delays(self, between: tuple[float, float]) -> list[float]:
        poses = [pose for role in self.up for pose in self.arrivals(role, bytes([crtp.LOCALIZATION, 8]), between)]
        return [t - self._frames[packet[2:14]] for t, packet in poses]
