"""Esc aborts and Space kills, whatever has the focus."""

from collections.abc import Callable
from typing import cast

from PyQt6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PyQt6.QtGui import QKeyEvent

from missions.snapshot import Command

_KEYS: dict[int, Command] = {Qt.Key.Key_Escape: Command.ABORT, Qt.Key.Key_Space: Command.KILL}


class StopKeys(QObject):
    """A filter on the whole application, since shortcuts do not reach past a popup or a dialog."""

    def __init__(self, send: Callable[[Command], None]) -> None:
        super().__init__()
        self._send = send

    def listen(self, listening: bool) -> None:
        application = cast("QObject | None", QCoreApplication.instance())
        if application and listening:
            application.installEventFilter(self)
        elif application:
            application.removeEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent) or event.key() not in _KEYS:
            return False
        if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            self._send(_KEYS[event.key()])
        # Accepting the override keeps any shortcut from taking the key first.
        event.accept()
        return True
