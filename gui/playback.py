"""A place in a recorded flight, which moves with the clock."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import attrgetter

from gui.history import MARKED
from missions.snapshot import Event, Snapshot

_TIME = attrgetter("t")
_JUST_PASSED = 0.5


class Playback:
    def __init__(self, snapshots: Sequence[Snapshot]) -> None:
        """There must be one at least."""
        self._snapshots = snapshots
        self.start, self.end = snapshots[0].t, snapshots[-1].t
        self.t, self.speed, self.playing = self.start, 1.0, True
        self._events = [(snapshot.t, event) for snapshot in snapshots for event in snapshot.events]
        self.marks = [(t, event) for t, event in self._events if event.kind in MARKED]
        """Each with the time of the snapshot that first showed it."""

    @property
    def snapshot(self) -> Snapshot:
        return self._snapshots[self._count(self.t) - 1]

    def advance(self, seconds: float) -> Sequence[Snapshot]:
        """Gives the snapshots that were passed. It pauses at the end."""
        before = self._count(self.t)
        if self.playing:
            self.seek(self.t + seconds * self.speed)
            self.playing = self.t < self.end
        return self._snapshots[before : self._count(self.t)]

    def seek(self, t: float) -> None:
        self.t = min(max(t, self.start), self.end)

    def past(self, seconds: float) -> tuple[list[Event], Sequence[Snapshot]]:
        """The snapshots of the last `seconds`, and before them the events of all earlier ones."""
        count = self._count(self.t)
        first = min(self._count(self.t - seconds), count - 1)
        earlier = self._events[: bisect_left(self._events, self._snapshots[first].t, key=lambda timed: timed[0])]
        return [event for _, event in earlier], self._snapshots[first:count]

    def neighbour(self, direction: int) -> float:
        """The time of the next snapshot, or with −1 of the one before."""
        return self._snapshots[min(max(self._count(self.t) - 1 + direction, 0), len(self._snapshots) - 1)].t

    def next_mark(self) -> float:
        return next((t for t, _ in self.marks if t > self.t), self.end)

    def previous_mark(self) -> float:
        # While playing, the mark that was just jumped to is already behind.
        limit = self.t - _JUST_PASSED * self.speed * self.playing
        return next((t for t, _ in reversed(self.marks) if t < limit), self.start)

    def _count(self, t: float) -> int:
        return bisect_right(self._snapshots, t, key=_TIME)
