from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QLineEdit

from cli.launch import LaunchedFlight
from gui.history import History
from gui.main_window import MainWindow
from missions.snapshot import Command, Mode, Outcome, Phase
from missions.status import take_snapshot
from tests.gui.snapshots import ScriptedFlight
from tests.helpers import configure, reach, running


@pytest.fixture(scope="module")
def climbing():
    flight = reach(running(), "climb")
    flight.run_for(1)
    return take_snapshot(flight.mission)


@pytest.fixture
def window(qapp):
    window = MainWindow(ScriptedFlight, simulated=True)
    window.show()
    yield window
    window.flight.running = False
    window.close()


@pytest.mark.slow
@pytest.mark.realtime
def test_a_whole_mission_by_the_buttons(qtbot):
    window = MainWindow(lambda: LaunchedFlight(configure()), simulated=True)
    window.show()

    def press(command):
        qtbot.waitUntil(window.buttons[command].isEnabled, timeout=60_000)
        qtbot.mouseClick(window.buttons[command], Qt.MouseButton.LeftButton)
        qtbot.waitUntil(lambda: not window.buttons[command].isEnabled(), timeout=20_000)

    try:
        press(Command.TAKE_OFF)
        press(Command.APPROACH)
        for command in (Command.ONBOARD, Command.MOCAP, Command.ONBOARD, Command.DOCK, Command.UNDOCK):
            press(command)
        qtbot.waitUntil(lambda: window.snapshot.doing == "Undocked", timeout=30_000)
        press(Command.LAND)
        qtbot.waitUntil(lambda: window.banner.title.text() == "Flight completed", timeout=60_000)
        snapshot = window.snapshot
        assert (snapshot.outcome, [start.name for start in snapshot.phases]) == (Outcome.COMPLETED, list(Phase))
        assert [(dock.captured, dock.sensing) for dock in snapshot.docks] == [(True, "vision")]
        assert window.active_card.values["Arming"].text() == "disarmed"
        for panel in window.plots.panels:
            assert all(np.isfinite(curve.yData).sum() > 20 for curve in panel.curves)
            assert sum(shade.isVisible() for shade in panel.shades) >= 2
    finally:
        window.close()
        qtbot.waitUntil(lambda: not window.isVisible(), timeout=60_000)
    assert window.flight.error is None


def test_abort_and_kill_by_button_and_by_key_even_in_a_dialog(qtbot, window):
    dialog = QDialog(window)
    field = QLineEdit(dialog)
    dialog.open()
    for key in (Qt.Key.Key_Escape, Qt.Key.Key_Space):
        qtbot.keyClick(field, key)
    dialog.close()
    for command in (Command.ABORT, Command.KILL):
        qtbot.mouseClick(window.buttons[command], Qt.MouseButton.LeftButton)
    assert window.flight.sent == [Command.ABORT, Command.KILL] * 2


def test_buttons_say_why_and_silence_looks_stale(qtbot, window, climbing):
    window.flight.waiting = [climbing]
    qtbot.waitUntil(lambda: window.active_card.values["Flies on"].text() == "onboard")
    assert window.buttons[Command.UNDOCK].toolTip() == "Unavailable: not docked"
    qtbot.waitUntil(lambda: window.banner.title.text() == "No word from the flight process")
    assert not window.buttons[Command.LAND].isEnabled()
    assert window.buttons[Command.KILL].isEnabled()


def test_a_long_reason_stays_text_and_keeps_kill_on_a_small_screen(qtbot, window, climbing):
    window.flight.waiting = [replace(climbing, outcome=Outcome.REFUSED, reason="<b>x</b> body " * 40)]
    qtbot.waitUntil(lambda: window.banner.detail.text().startswith("<b>x</b>"))
    assert window.banner.detail.textFormat() == Qt.TextFormat.PlainText
    assert window.rect().contains(window.buttons[Command.KILL].geometry())
    assert (window.width() <= 1366, window.height() <= 768) == (True, True)


def test_closing_waits_for_the_landing(qtbot, window):
    window.close()
    assert (window.isVisible(), window.flight.sent) == (True, ["close"])
    window.flight.running = False
    qtbot.waitUntil(lambda: not window.isVisible())


def test_the_history_is_bounded_and_finds_the_periods_on_mocap(climbing):
    history = History()
    for t in range(20_000):
        history.add(replace(climbing, t=t, mode=Mode.ONBOARD if 19_950 <= t < 19_970 else Mode.MOCAP))
    assert history.last(99)[2] == [(19_900, 19_950), (19_970, 19_999)]
    assert len(history.last(1e9)[0]) <= 12_000
