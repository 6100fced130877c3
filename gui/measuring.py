"""How far a tuning flight or a measurement of the seat has come."""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import Literal

from gui.session import Session
from gui.source import Measurement
from gui.task import Task
from missions.snapshot import Outcome

Subject = Literal["active", "passive", "seat"]


class Stage(Enum):
    ASKING = auto()
    FLYING = auto()
    WORKING = auto()
    DONE = auto()


class Measuring:
    def __init__(self, subject: Subject) -> None:
        self.subject, self.stage, self.result = subject, Stage.ASKING, Measurement()
        self._task = Task(self.fail)

    def work(self, measure: Callable[[], Measurement]) -> None:
        self.stage = Stage.WORKING
        self._task.start(measure, self._finish)

    def fail(self, problem: str) -> None:
        self._finish(Measurement(problems=(problem,)))

    def follow_flight(self, session: Session, fit: Callable[[Path], Measurement]) -> None:
        """Fits the log of a tuning flight once that has been completed."""
        snapshot = session.snapshot
        if self.stage is Stage.DONE or self._task.busy or session.disconnected:
            return
        if not session.over:
            self.stage = Stage.FLYING if session.in_flight else Stage.ASKING
        elif snapshot is None or snapshot.outcome is None:
            self.fail(session.flight.error or "the flight process ended early")
        elif snapshot.outcome is not Outcome.COMPLETED:
            # It stays connected, so that Kill still reaches the vehicle.
            self.fail(f"the flight was {snapshot.outcome}: {snapshot.reason}")
        elif session.finished_log is None:
            self.fail("the flight was not recorded, and the fit reads its log. Make room, or set logs.folder")
        elif session.flight.running:
            # Only the end of the flight process shows that the log is whole.
            self.stage = Stage.WORKING
            session.close()
        else:
            self.work(partial(fit, session.finished_log))

    def _finish(self, result: Measurement) -> None:
        self.stage, self.result = Stage.DONE, result
