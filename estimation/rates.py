"""How often something happens."""

from collections import deque

_MOST_EVENTS = 4096  # that are remembered; more than any stream has in a second


class RateMeter:
    """Counts the last second's events. One thread may mark while another reads."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_MOST_EVENTS)

    def mark(self, t: float) -> None:
        self._times.append(t)

    def rate(self, now: float) -> float:
        times = self._times
        while times and times[0] <= now - 1.0:
            times.popleft()
        return float(len(times))
