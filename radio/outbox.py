"""What waits to be sent to one vehicle: only the newest packet of each stream, within the budget."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable

from estimation.rates import RateMeter

PACKETS_PER_SECOND = 280
"""The most that one vehicle is sent. The fullest streams need 260: 100 poses, 100 of the relay, 50 setpoints and 10
pings."""
_BUDGET_WINDOW = 1.02  # s over which they are counted; a little over one, so that jitter cannot squeeze more in


class Outbox:
    """A rate-limited send queue. Streams take turns in the order that they began to wait, so a slow link thins all."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._changed = threading.Condition(self._lock)
        self._urgent: dict[str, tuple[bytes, float]] = {}
        self._waiting: dict[str, tuple[bytes, float]] = {}
        self._sent_at: deque[float] = deque(maxlen=PACKETS_PER_SECOND)
        self._sender_waits = False
        self._clock: Callable[[], float] = time.monotonic
        self._closed = False
        self.sent = RateMeter()
        self.shortcut: Callable[[bytes], bool] | None = None
        """Sends a packet if that cannot block. It spares the wait for the sender's thread to wake."""

    def put(self, stream: str, packet: bytes, *, expires: float = math.inf, urgent: bool = False) -> None:
        """Replaces the stream's waiting packet. An urgent one goes first and is not held by the budget."""
        with self._lock:
            is_idle = self._sender_waits and not (self._urgent or self._waiting)
            if is_idle and self._send_at_once(packet, expires):
                return
            if urgent or stream in self._urgent:
                self._waiting.pop(stream, None)
                self._urgent[stream] = (packet, expires)
            else:
                self._waiting[stream] = (packet, expires)
            if self._sender_waits:
                self._changed.notify()

    def clear(self) -> None:
        with self._lock:
            self._urgent.clear()
            self._waiting.clear()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._changed.notify_all()

    def take(self, now: float) -> bytes | None:
        """The next packet that may go now."""
        if not (self._urgent or self._waiting):
            return None
        with self._lock:
            return self._next(now)

    def wait(self, clock: Callable[[], float]) -> bytes | None:
        """Blocks for the next packet; None once closed."""
        with self._lock:
            self._clock = clock
            while not self._closed:
                if packet := self._next(clock()):
                    return packet
                self._sender_waits = True
                self._changed.wait(self._budget_frees_at() - clock() if self._waiting else None)
                self._sender_waits = False
        return None

    def _send_at_once(self, packet: bytes, expires: float) -> bool:
        now = self._clock()
        if not (self.shortcut and self._budget_frees_at() <= now <= expires and self.shortcut(packet)):
            return False
        self._count(now)
        return True

    def _count(self, now: float) -> None:
        self._sent_at.append(now)
        self.sent.mark(now)

    def _budget_frees_at(self) -> float:
        return self._sent_at[0] + _BUDGET_WINDOW if len(self._sent_at) == PACKETS_PER_SECOND else -math.inf

    def _next(self, now: float) -> bytes | None:
        while queue := self._urgent or (self._waiting if now >= self._budget_frees_at() else None):
            packet, expires = queue.pop(next(iter(queue)))
            if now <= expires:
                self._count(now)
                return packet
        return None
