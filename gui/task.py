"""Work that takes seconds, kept off the window's thread."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from PyQt6.QtCore import QTimer

from host.errors import InputError

_Result = TypeVar("_Result")
_POLL_MS = 30


class Task:
    """One piece of work at a time. Its result, or the reason it failed, arrives on the window's thread."""

    def __init__(self, failed: Callable[[str], object]) -> None:
        self._failed = failed
        self._under_way: tuple[Future[Any], Callable[[Any], object]] | None = None
        self._timer = QTimer()
        self._timer.timeout.connect(self._collect)

    @property
    def busy(self) -> bool:
        return self._under_way is not None

    def start(self, work: Callable[[], _Result], done: Callable[[_Result], object]) -> None:
        future: Future[_Result] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

        self._under_way = future, done
        # A daemon, so that a stuck driver cannot keep the program from ending.
        threading.Thread(target=run, name="task", daemon=True).start()
        self._timer.start(_POLL_MS)

    def _collect(self) -> None:
        if self._under_way and self._under_way[0].done():
            (future, done), self._under_way = self._under_way, None
            self._timer.stop()
            if error := future.exception():
                self._failed(str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}")
            else:
                done(future.result())
