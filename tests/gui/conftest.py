from functools import partial

import pytest

from gui import main_window
from gui.session import Session
from gui.source import Tools
from tests.gui.snapshots import ScriptedFlight


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


class Lab:
    """Stands in for the window's tools. Each slow one gives `found`, or raises it, once it may answer."""

    def __init__(self):
        self.found, self.may_answer, self.asked, self.started = [], None, [], []
        self.tools = Tools(self._start, self.asked.append, self._answer, self._answer, self._answer)

    def _start(self, config):
        self.started.append(config)
        return ScriptedFlight()

    def _answer(self, question):
        self.asked.append(question)
        if self.may_answer:
            assert self.may_answer.wait(60)
        if isinstance(self.found, Exception):
            raise self.found
        return self.found


@pytest.fixture
def lab():
    return Lab()


@pytest.fixture
def clock(monkeypatch):
    """Stands still, so that a busy machine makes nothing stale."""
    clock = Clock()
    monkeypatch.setattr(main_window, "Session", partial(Session, clock=clock))
    return clock


@pytest.fixture
def open_window(qtbot, clock):
    windows = []

    def open_one(start_flight=ScriptedFlight, **options):
        window = main_window.MainWindow(start_flight, **({"simulated": True} | options))
        windows.append(window)
        with qtbot.waitActive(window):
            window.show()
            window.activateWindow()
        return window

    yield open_one
    for window in windows:
        window.flight.running = False
        window.close()
        window.deleteLater()


@pytest.fixture
def window(open_window):
    return open_window()
