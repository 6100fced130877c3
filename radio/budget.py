"""How many packets a link must carry, and the thinner streams for one that cannot."""

import math
from functools import partial
from typing import NamedTuple

PING_RATE = 10  # a second, to measure the round trip and keep the link in use; assumed
SENSORS_RATE = 20  # log packets a second with the battery and the IMU; assumed
_STATUS_RATE = 10  # status packets a second from the app, as the core sends them
DECK_RATE = 20
"""Health reports a second from a Lighthouse or Loco deck. A lost signal then shows within a fifth of a second."""
_RELAY = 100  # packets a second; the paper relays the passive vehicle's attitude at 100 Hz
_ESTIMATES_AND_DETECTIONS = 140  # packets a second: the core sends 100 estimates, and at most 40 detections
MOTION_PERIOD_MS = 9
"""The period of a tuning flight's log block. Setpoints and PID's thrust change every 10 or 20 ms. Samples in step with
them would all be early or late by the same unknown time, which would pass for dead time."""
_LEAST_HEADROOM = 1.15  # times what the full streams need, under which they are thinned; assumed
_AMPLE_HEADROOM = 1.4  # times that, from which they are restored; more, so that the choice does not flicker
_PATIENCE = 1.5
"""s for which the capacity must stay changed before the streams follow. It is counted over a second, so an outage that
is ridden through shows for less long than this."""
_CHOKING_BACKLOG = 0.3  # s that telemetry waits in the vehicle's queue, from which the link may be choked; assumed
_CHOKING_LOOKS = 3
"""Pings in a row at which that backlog must have grown. Such a queue will not drain by itself, whereas the backlog of
an outage shrinks from its first packet on."""
BURSTS = {"active": 6, "passive": 4}
"""Transfers in each turn on a shared dongle, in the ratio of the two links' needs. A round then takes 12 ms."""
CHOKED_SENSORS_RATE = 4  # a second; with the CHOKED streams it fits a link of 60 packets a second
CHOKED_PING_RATE = 2  # a second, likewise


class Streams(NamedTuple):
    """The period of each stream, s."""

    pose: float
    setpoint: float
    telemetry: float


ACTIVE = Streams(0.01, 0.02, 0.02)  # poses at 100 Hz, and setpoints and telemetry at 50 Hz
PASSIVE = Streams(0.01, 0.02, 0.01)  # its telemetry is at 100 Hz, since that is what the relay forwards
THIN = Streams(0.02, 0.03, 0.02)  # for a link that cannot carry those
CHOKED = Streams(0.03, 0.04, 0.05)
"""Enough to land with, on a link that carries 60 packets a second."""


def transfers_needed(
    streams: Streams, *, has_app: bool, is_active: bool, tuning: bool = False, has_deck: bool = False
) -> float:
    """The transfers a second that these streams need. One transfer carries a packet each way."""
    up = 1 / streams.pose + 1 / streams.setpoint + PING_RATE
    down = 1 / streams.telemetry + SENSORS_RATE + PING_RATE
    if has_app:
        down += _STATUS_RATE
    if has_deck:
        down += DECK_RATE
    if tuning:
        # A vehicle that is tuned flies alone, so it has no relay and sees no marker.
        return max(up, down + 1000 / MOTION_PERIOD_MS)
    return max(up + _RELAY, down + _ESTIMATES_AND_DETECTIONS) if has_app and is_active else max(up, down)


class Budget:
    """Rate control for one link: it chooses the streams that fit the measured capacity."""

    def __init__(self, *, is_active: bool, tuning: bool = False, has_deck: bool = False) -> None:
        self._needed = partial(transfers_needed, is_active=is_active, tuning=tuning, has_deck=has_deck)
        self._full = self.streams = self.wanted = ACTIVE if is_active or tuning else PASSIVE
        self._suited_at = math.inf
        self._backlog, self._growing_for = 0.0, 0

    def chokes(self, backlog: float) -> bool:
        """Call it at each ping in flight. It returns True once, when it cuts the streams for the rest of the flight."""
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
        """Chooses the streams, and returns whether they changed. An unmeasured or dead link keeps those that it has."""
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
