"""How many packets a link must carry, and the thinner streams for one that cannot."""

import math
from functools import partial
from typing import NamedTuple

PING_RATE, SENSORS_RATE, _STATUS_RATE = 10, 20, 10
DECK_RATE = 20
"""Health reports a second from a Lighthouse or Loco deck. A lost signal then shows within a fifth of a second."""
_RELAY, _ESTIMATES_AND_DETECTIONS = 100, 140
MOTION_PERIOD_MS = 9
"""Of a tuning flight's log block. Setpoints and PID's thrust change every 10 or 20 ms, and samples in step with
them would all be early or late by the same unknown time, which would pass for dead time."""
_LEAST_HEADROOM, _AMPLE_HEADROOM = 1.15, 1.4
# Longer than any outage that is ridden through shows in a count of the last second.
_PATIENCE = 1.5
# A queue on the vehicle that is this long, s, and has grown at this many looks in a row, will not drain by itself.
# The backlog of an outage shrinks from its first packet on.
_CHOKING_BACKLOG, _CHOKING_LOOKS = 0.3, 3
BURSTS = {"active": 6, "passive": 4}
"""Transfers in each turn on a shared dongle, in the ratio of the two links' needs. A round then takes 12 ms."""
CHOKED_SENSORS_RATE, CHOKED_PING_RATE = 4, 2


class Streams(NamedTuple):
    """Periods, s."""

    pose: float
    setpoint: float
    telemetry: float


ACTIVE = Streams(0.01, 0.02, 0.02)
# Its telemetry is what the relay forwards.
PASSIVE = Streams(0.01, 0.02, 0.01)
THIN = Streams(0.02, 0.03, 0.02)
CHOKED = Streams(0.03, 0.04, 0.05)
"""Enough to land with, on a link that carries 60 packets a second."""


def transfers_needed(
    streams: Streams, *, has_app: bool, is_active: bool, tuning: bool = False, has_deck: bool = False
) -> float:
    """A second. One transfer carries a packet each way."""
    up = 1 / streams.pose + 1 / streams.setpoint + PING_RATE
    down = 1 / streams.telemetry + SENSORS_RATE + PING_RATE + _STATUS_RATE * has_app + DECK_RATE * has_deck
    if tuning:
        # Alone, it has no relay and sees no marker.
        return max(up, down + 1000 / MOTION_PERIOD_MS)
    return max(up + _RELAY, down + _ESTIMATES_AND_DETECTIONS) if has_app and is_active else max(up, down)


class Budget:
    def __init__(self, *, is_active: bool, tuning: bool = False, has_deck: bool = False) -> None:
        self._needed = partial(transfers_needed, is_active=is_active, tuning=tuning, has_deck=has_deck)
        self._full = self.streams = self.wanted = ACTIVE if is_active or tuning else PASSIVE
        self._suited_at = math.inf
        self._backlog, self._growing_for = 0.0, 0

    def chokes(self, backlog: float) -> bool:
        """Call at each ping, in flight. True once, when the streams are cut for the rest of the flight."""
        if backlog != self._backlog:
            self._growing_for = self._growing_for + 1 if backlog > self._backlog else 0
        self._backlog = backlog
        if self.streams is CHOKED or backlog < _CHOKING_BACKLOG or self._growing_for < _CHOKING_LOOKS:
            return False
        self.streams = self.wanted = CHOKED
        return True

    def needed(self, *, has_app: bool) -> float:
        """The least capacity for the present streams."""
        return self._needed(self.streams, has_app=has_app)

    def fit(self, now: float, capacity: float | None, *, has_app: bool) -> bool:
        """True if the streams have changed. A link that is not measured, or is dead, keeps what it has."""
        if self.streams is CHOKED:
            return False
        headroom = _AMPLE_HEADROOM if self.streams is THIN else _LEAST_HEADROOM
        full = headroom * self._needed(self._full, has_app=has_app)
        wanted = self.wanted = self.streams if not capacity else self._full if capacity >= full else THIN
        if wanted is self.streams or now < self._suited_at:
            self._suited_at = now
        elif now - self._suited_at >= _PATIENCE:
            self.streams, self._suited_at = wanted, now
            return True
        return False
