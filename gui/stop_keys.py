"""Esc aborts and Space kills, whatever has the focus."""

from collections.abc import Callable
from typing import cast

from PyQt6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QApplication, QDialog, QWidget

from missions.snapshot import Command

_KEYS: dict[int, Command] = {Qt.Key.Key_Escape: Command.ABORT, Qt.Key.Key_Space: Command.KILL}


class StopKeys(QObject):
    """A filter on the whole application, since shortcuts do not reach past a popup or a dialog.

    Only in a dialog or a menu, and only while the motors are known to be off, do the keys have their everyday use.
    """

    def __init__(self, send: Callable[[Command], None], motors_known_off: Callable[[], bool]) -> None:
        super().__init__()
        self._send = send
        self._motors_known_off = motors_known_off

    def listen(self, listening: bool) -> None:
        application = cast("QObject | None", QCoreApplication.instance())
        if application and listening:
            application.installEventFilter(self)
        elif application:
            application.removeEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent) or (command := _KEYS.get(event.key())) is None:
            return False
        target = watched if isinstance(watched, QWidget) else QApplication.focusWidget()
        if _in_dialog_or_menu(target) and self._motors_known_off():
            return False
        if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            self._send(command)
            # An open menu would hide the banner, and take the next click.
            while (popup := QApplication.activePopupWidget()) and popup.close():
                pass
        # Accepting the override keeps any shortcut from taking the key first.
        event.accept()
        return True


def _in_dialog_or_menu(target: QWidget | None) -> bool:
    return QApplication.activePopupWidget() is not None or (target is not None and isinstance(target.window(), QDialog))
