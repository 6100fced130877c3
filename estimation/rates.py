"""How often something happens."""

from collections import deque


class RateMeter:
    """Counts the last second's events. One thread may mark while another reads."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=4096)

    def mark(self, t: float) -> None:
        self._times.append(t)

    def rate(self, now: float) -> float:
        times = self._times
        while times and times[0] <= now - 1.0:
            times.popleft()
        return float(len(times))
