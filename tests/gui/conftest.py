from functools import partial

import pytest

from gui import main_window
from gui.session import Session
from tests.gui.snapshots import ScriptedFlight


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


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


@pytest.fixture
def window(open_window):
    return open_window()
