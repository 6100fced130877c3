"""Keeps the log of a long wait in preflight small, without losing what led up to a take-off or a refusal."""

import math
from collections import deque
from collections.abc import Iterable

from estimation.records import Motors
from flightlog.channels import CHANNELS, STATE, DemandChange, Entry, GivenCommand, PreflightList
from missions.preflight import HAND_CHECK
from missions.snapshot import Event, Phase, Snapshot

LEAD_IN = 10.0  # s; longer than preflight looks back, and about 1 MB
SAMPLE_PERIOD = 5.0  # s between the snapshots that are kept of a wait in which no check changes its verdict
_SHORTEST_SAMPLE_PERIOD = 1.0  # s; a check that flickers must not fill the disk
_NOTE = f"waiting in preflight: the log keeps the events, and a snapshot every {SAMPLE_PERIOD:g} s"


class LeadIn:
    """A pre-trigger buffer. During a wait it holds back the newest entries, and thins those that grow too old.

    All is kept for `LEAD_IN` after the start, on both sides of a command, and before the end.
    All is kept during a hand check too, and from arming on.
    """

    def __init__(self) -> None:
        self._held: deque[Entry] = deque()
        self._whole_until = LEAD_IN
        self._in_preflight = self._has_armed = self._checking_by_hand = self._has_noted = False
        self._unwritten_checks: Entry | None = None
        self._written_verdicts: list[tuple[str, bool | None]] = []
        self._sampled_at = -math.inf

    @property
    def holding(self) -> bool:
        return bool(self._held)

    def admit(self, entries: Iterable[Entry]) -> list[Entry]:
        """Gives those to write now, in their order."""
        due = []
        for entry in entries:
            _, t, record = entry
            self._notice(record, t)
            self._held.append(entry)
            if self._is_waiting(t):
                while self._held[0][1] < t - LEAD_IN:
                    due += self._thin(self._held.popleft())
            else:
                due += self.release()
        return due

    def release(self) -> list[Entry]:
        """All that is held back."""
        due = [self._unwritten_checks, *self._held] if self._unwritten_checks else list(self._held)
        self._held.clear()
        self._unwritten_checks, self._has_noted = None, False
        return due

    def _is_waiting(self, t: float) -> bool:
        is_busy = self._has_armed or self._checking_by_hand
        return self._in_preflight and not is_busy and t > self._whole_until

    def _notice(self, record: object, t: float) -> None:
        match record:
            case Snapshot():
                self._in_preflight = record.phase is Phase.PREFLIGHT
            case DemandChange():
                self._has_armed |= record.motors in (Motors.IDLE, Motors.FLY)
            case GivenCommand():
                self._whole_until = t + LEAD_IN
            case PreflightList():
                self._checking_by_hand = (HAND_CHECK, None) in _verdicts(record)

    def _thin(self, entry: Entry) -> list[Entry]:
        topic, t, record = entry
        kept: list[Entry] = [] if self._has_noted else [("/events", t, Event(t, "info", _NOTE))]
        self._has_noted = True
        if isinstance(record, PreflightList):
            self._unwritten_checks = entry
        elif not CHANNELS[topic].streams:
            kept.append(entry)
        elif topic == STATE and t - self._sampled_at >= self._sample_period():
            self._sampled_at = t
            if checks := self._unwritten_checks:
                self._written_verdicts, self._unwritten_checks = _verdicts(checks[2]), None
                kept.append(checks)
            kept.append(entry)
        return kept

    def _sample_period(self) -> float:
        checks = self._unwritten_checks
        has_changed = checks is not None and _verdicts(checks[2]) != self._written_verdicts
        return _SHORTEST_SAMPLE_PERIOD if has_changed else SAMPLE_PERIOD


def whole_since(events: Iterable[Event], end: float) -> float:
    """For a log with no take-off: the time from which a gap in a stream is the link's, and not one left by thinning."""
    return max(end - LEAD_IN, 0.0) if any(event.text == _NOTE for event in events) else 0.0


def _verdicts(listed: PreflightList) -> list[tuple[str, bool | None]]:
    return [(check.name, check.passed) for check in listed.checks]
