from dataclasses import replace

import pytest
from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication, QDialog, QLineEdit, QMenu, QPushButton, QWidget

from missions.snapshot import Arming, Command, LinkState, Nudge, Outcome
from tests.gui.snapshots import FLYING, PARKED, ScriptedFlight, climbing, feed, ready
from tests.helpers import configure, slow, slow_but

Key = Qt.Key
STOPS = [Command.ABORT, Command.KILL]


def press_stops(qtbot, widget):
    for key in (Key.Key_Escape, Key.Key_Space):
        qtbot.keyClick(widget, key)


def field_in_dialog(window):
    dialog = QDialog(window)
    field = QLineEdit(dialog)
    dialog.open()
    return dialog, field


@pytest.mark.parametrize(
    "command",
    slow_but(
        [Command.TAKE_OFF, Command.ABORT, Command.KILL],
        [command for command in Command if command not in (Command.SURVEY, Command.HAND_CHECK)],
    ),
)
def test_each_button_sends_its_command_once(qtbot, window, command):
    feed(window, ready())
    qtbot.mouseClick(window.buttons[command], Qt.MouseButton.LeftButton)
    assert window.flight.sent == [command]


def test_the_stop_keys_work_from_every_widget(qtbot, window):
    feed(window, climbing())
    for widget in window.findChildren(QWidget):
        window.flight.sent.clear()
        press_stops(qtbot, widget)
        assert window.flight.sent == STOPS, widget


def test_a_focused_button_in_a_dialog_swallows_neither(qtbot, window):
    feed(window, climbing())
    dialog, _ = field_in_dialog(window)
    button = QPushButton(dialog)
    button.clicked.connect(lambda: window.flight.sent.append("clicked"))
    button.setFocus()
    press_stops(qtbot, button)
    dialog.close()
    assert window.flight.sent == STOPS


@pytest.mark.parametrize(
    ("snapshot", "key", "sent"),
    [(climbing(), Key.Key_Escape, STOPS[:1]), (climbing(), Key.Key_Space, STOPS[1:]), (ready(), Key.Key_Escape, [])],
)
def test_a_stop_key_in_a_menu_also_closes_it(qtbot, window, snapshot, key, sent):
    feed(window, snapshot)
    menu = window.menus.findChild(QMenu)
    menu.popup(window.pos())
    qtbot.keyClick(menu, key)
    assert (window.flight.sent, menu.isVisible()) == (sent, False)


@pytest.mark.parametrize("passive", [PARKED, replace(PARKED, link=LinkState.FAILED, arming=None)])
def test_a_space_is_typed_while_the_motors_are_known_to_be_off(qtbot, window, passive):
    feed(window, ready(passive=passive))
    dialog, field = field_in_dialog(window)
    qtbot.keyClicks(field, "a b")
    qtbot.keyClick(field, Key.Key_Escape)
    assert (field.text(), dialog.isVisible(), window.flight.sent) == ("a b", False, [])
    press_stops(qtbot, window.dashboard.lists.events)
    assert window.flight.sent == STOPS


@pytest.mark.parametrize(
    ("snapshot", "silence"),
    [
        (climbing(), 0),
        (ready(), 1),
        slow(ready(automatic=True), 0),
        (ready(passive=replace(PARKED, arming=Arming.ARMED)), 0),
        slow(ready(active=replace(FLYING, link=LinkState.SILENT)), 0),
        slow(ready(outcome=Outcome.ABORTED, active=FLYING), 0),
    ],
)
def test_in_any_doubt_a_text_field_does_not_get_the_keys(qtbot, window, clock, snapshot, silence):
    feed(window, snapshot)
    clock.now += silence
    dialog, field = field_in_dialog(window)
    press_stops(qtbot, field)
    dialog.close()
    assert (field.text(), window.flight.sent) == ("", STOPS)


@pytest.mark.parametrize("command", [Command.TAKE_OFF, Command.RUN])
def test_the_stop_keys_are_live_before_any_snapshot_shows_the_take_off(qtbot, window, command):
    feed(window, ready())
    window.buttons[command].click()
    dialog, field = field_in_dialog(window)
    press_stops(qtbot, field)
    dialog.close()
    assert window.flight.sent == [command, *STOPS]


def test_the_stop_buttons_say_when_another_program_has_the_keyboard(window, monkeypatch):
    feed(window, climbing())
    assert window.buttons[Command.KILL].caption.text() == "Space"
    monkeypatch.setattr(QApplication, "activeWindow", lambda: None)
    window.show_state()
    assert window.buttons[Command.KILL].caption.text() == "keys need focus"


def test_a_disabled_button_says_why_without_hovering(window):
    feed(window, climbing())
    undock = window.buttons[Command.UNDOCK]
    assert (undock.isEnabled(), undock.caption.text()) == (False, "not docked")


def test_hold_and_resume_by_key_and_by_button(qtbot, window):
    feed(window, climbing())
    qtbot.keyClick(window, Key.Key_H)
    qtbot.keyClick(window, Key.Key_R)
    qtbot.mouseClick(window.buttons[Command.HOLD], Qt.MouseButton.LeftButton)
    assert window.flight.sent == [Command.HOLD, Command.RESUME, Command.HOLD]


def test_keys_nudge_in_world_axes_and_do_not_repeat(qtbot, window):
    qtbot.keyClick(window, Key.Key_Up)
    qtbot.keyClick(window, Key.Key_Left)
    qtbot.keyClick(window, Key.Key_PageDown, Qt.KeyboardModifier.ShiftModifier)
    held = QKeyEvent(QEvent.Type.KeyPress, Key.Key_Up, Qt.KeyboardModifier.NoModifier, "", True)
    QApplication.sendEvent(window, held)
    assert window.flight.sent == [Nudge((0.05, 0, 0)), Nudge((0, 0.05, 0)), Nudge((0, 0, -0.01))]


def test_faults_are_offered_only_by_a_flight_that_has_them(open_window):
    plain = open_window()
    feed(plain, climbing())
    assert not plain.menus.faults.menuAction().isVisible()
    flight = ScriptedFlight()
    flight.faults = {"camera": ("off",), "battery.active": ("low",)}
    window = open_window(lambda: flight)
    feed(window, climbing())
    camera, battery, *_, lasting = window.menus.faults.actions()
    for action in (camera.menu().actions()[0], battery.menu().actions()[0], lasting, camera.menu().actions()[0]):
        action.trigger()
    assert window.menus.faults.menuAction().isVisible()
    assert flight.sent == ["camera:off@now/2", "battery.active:low@now", "camera:off@now"]


def test_the_hand_check_needs_vehicles_that_can_be_picked_up(qtbot, open_window):
    named = configure("active.uri=udp://127.0.0.1:1", "passive.uri=udp://127.0.0.1:2")
    for config, sent in ((configure(), []), (named, [Command.HAND_CHECK])):
        window = open_window(config=config)
        feed(window, ready())
        qtbot.mouseClick(window.buttons[Command.HAND_CHECK], Qt.MouseButton.LeftButton)
        assert window.flight.sent == sent
