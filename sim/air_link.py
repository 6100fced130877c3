"""One dongle and the air between it and a vehicle: ordered, late, and of limited capacity."""

import math
from collections import deque

from sim.faults import DELAY
from sim.noise import generator, uniforms

_SLOT, _NARROW_SLOT = 1 / 400, 1 / 60
_LATENCY, _JITTER = 0.003, 0.002
_DOWN_QUEUE = 200
# One in the dongle and one in cflib's queue. Behind them a real sender blocks, keeping only its newest.
_HELD_IN_OUTAGE = 2
# Setpoints, positions, the app channel and pings, by header. Poses share theirs with requests.
_STREAMS, _POSE = (0x30, 0x60, 0x70, 0xD2, 0xF0), (0x61, b"\x08")
_KINDED = (0x61, 0xD2)  # their second byte tells one stream from another
_MOST_WAITING = 1000
SILENCE = 1.0
"""A dongle polls and UDP does not, so a client counts as polling for this long after its last packet."""


def _is_stream(packet: bytes) -> bool:
    header = packet[0] & 0xF3
    return header in _STREAMS or (header, packet[1:2]) == _POSE


class AirLink:
    def __init__(self, role: str, seed: int) -> None:
        self.t = 0.0
        self.off = False
        self.delayed = False
        self.narrow = False
        self._backed_up: dict[bytes, bytes] = {}
        self._jitter = uniforms(generator(seed, f"{role} radio"))
        self._up: deque[tuple[float, bytes]] = deque()
        self._held: list[bytes] = []
        self._queued_down: deque[bytes] = deque()
        self._down: deque[tuple[float, bytes]] = deque(maxlen=_MOST_WAITING)
        self._up_free_at = self._down_free_at = 0.0
        self.heard_at = self._polled_until = -math.inf

    def send(self, packet: bytes) -> None:
        """From the ground."""
        self._polled_until = self.t + SILENCE
        if not self.off and (self.narrow or self._backed_up):
            # A real sender blocks, and keeps each stream's newest. UDP cannot be blocked, so that is done here.
            self._backed_up[packet[: 1 + (packet[0] & 0xF3 in _KINDED)] if _is_stream(packet) else packet] = packet
        elif not self.off:
            self._launch(packet)
        elif len(self._held) < (_HELD_IN_OUTAGE if _is_stream(packet) else _MOST_WAITING):
            self._held.append(packet)

    def receive(self) -> list[bytes]:
        """What has reached the ground."""
        packets, down = [], self._down
        while down and down[0][0] <= self.t:
            packets.append(down.popleft()[1])
        return packets

    def reply(self, packet: bytes) -> None:
        """From the vehicle. Lost if its queue is full."""
        if len(self._queued_down) < _DOWN_QUEUE:
            self._queued_down.append(packet)

    def reply_when_room(self, packet: bytes) -> None:
        """From a task on the vehicle that waits for the queue."""
        if len(self._queued_down) < _MOST_WAITING:
            self._queued_down.append(packet)

    def flush_replies(self) -> None:
        self._queued_down.clear()

    def step(self, t: float) -> list[bytes]:
        """Moves on to `t`, and gives what has reached the vehicle."""
        self.t = t
        if not self.off:
            while self._held:
                self._launch(self._held.pop(0))
            if self._backed_up and self._up_free_at <= t:
                self._launch(self._backed_up.pop(next(iter(self._backed_up))))
            if self._queued_down and self._down_free_at <= t <= self._polled_until:
                self._down_free_at = max(self._down_free_at, t - _SLOT) + self._slot
                self._down.append((t + self._flight_time(), self._queued_down.popleft()))
        arrived, up = [], self._up
        while up and up[0][0] <= t:
            arrived.append(up.popleft()[1])
            self.heard_at = t
        return arrived

    @property
    def _slot(self) -> float:
        return _NARROW_SLOT if self.narrow else _SLOT

    def _flight_time(self) -> float:
        return _LATENCY + _JITTER * next(self._jitter) + DELAY * self.delayed

    def _launch(self, packet: bytes) -> None:
        leaves_at = max(self.t, self._up_free_at)
        self._up_free_at = leaves_at + self._slot
        if len(self._up) < _MOST_WAITING:
            self._up.append((leaves_at + self._flight_time(), packet))
