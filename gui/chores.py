"""Does a frame's work in short pieces, so that Abort and Kill never wait for a whole frame to be drawn."""

from collections import deque
from collections.abc import Callable

from PyQt6.QtCore import QObject, QTimer

Chore = Callable[[], object]
Doer = Callable[[Chore], object]
"""Does a chore, at once or in its turn."""


def at_once(chore: Chore) -> None:
    chore()


class Chores:
    """One for each pass of the event loop, which also paints what that one changed, and hands over any key."""

    def __init__(self, parent: QObject) -> None:
        self._waiting: deque[Chore] = deque()
        self._timer = QTimer(parent)
        self._timer.timeout.connect(self._do_one)

    @property
    def done(self) -> bool:
        return not self._waiting

    def add(self, chore: Chore) -> None:
        self._waiting.append(chore)
        self._timer.start(0)

    def drop(self) -> None:
        self._waiting.clear()
        self._timer.stop()

    def _do_one(self) -> None:
        chore = self._waiting.popleft()
        if not self._waiting:
            self._timer.stop()
        chore()
