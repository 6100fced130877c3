"""Packets that must arrive: sent in order, and repeated until they are answered."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from radio.outbox import Outbox

_REPEAT_AFTER = 0.15  # s without a reply; many round trips of a sound link; assumed


class Request(NamedTuple):
    packet: bytes
    reply_start: bytes
    """How its reply begins, header included."""
    on_reply: Callable[[bytes], None] | None = None


class RequestQueue:
    """A stop-and-wait queue: one request is under way at a time, so a repeat can never overtake a later one."""

    def __init__(self, outbox: Outbox, stream: str, *, urgent: bool = False) -> None:
        self._outbox = outbox
        self._stream = stream
        self._urgent = urgent
        self._queue: deque[Request] = deque()
        self._sent_at: float | None = None

    @property
    def busy(self) -> bool:
        return bool(self._queue)

    def add(self, request: Request) -> None:
        self._queue.append(request)

    def clear(self) -> None:
        self._queue.clear()
        self._sent_at = None

    def offer(self, reply: bytes) -> None:
        if self._sent_at is not None and reply.startswith(self._queue[0].reply_start):
            answered = self._queue.popleft()
            self._sent_at = None
            if answered.on_reply:
                answered.on_reply(reply)

    def send(self, now: float) -> None:
        if self._queue and (self._sent_at is None or now - self._sent_at > _REPEAT_AFTER):
            self._sent_at = now
            self._outbox.put(self._stream, self._queue[0].packet, urgent=self._urgent)
