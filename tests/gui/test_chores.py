from PyQt6.QtCore import QCoreApplication, QEvent, Qt
from PyQt6.QtGui import QKeyEvent

from gui.panel import Panel
from missions.snapshot import Command
from tests.gui.snapshots import climbing


def test_kill_is_sent_before_the_frame_under_way_is_finished(qtbot, window, monkeypatch):
    draw, sent_by_then = Panel.draw, []

    def press_while_drawing(panel, *arguments, **options):
        if not sent_by_then:
            press = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Space, Qt.KeyboardModifier.NoModifier)
            QCoreApplication.postEvent(window, press)
        sent_by_then.append(list(window.flight.sent))
        draw(panel, *arguments, **options)

    window.flight.waiting = [climbing()]
    monkeypatch.setattr(Panel, "draw", press_while_drawing)
    qtbot.waitUntil(lambda: len(sent_by_then) >= 6, timeout=20_000)
    assert sent_by_then[:2] == [[], [Command.KILL]]
