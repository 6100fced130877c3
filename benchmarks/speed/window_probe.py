"""Runs the real `cfdock` command with its window watched, and prints what was seen as JSON.

Both jobs fly the whole sequence. In `kill`, each byte on standard input is a press of the kill key, which reaches
the event loop as a display server's would. Until the landing it is only timed, so that the window goes on drawing.
"""

import json
import os
import sys
import time
from array import array
from typing import Any

from cli import app

REAL_KILLS = 300


def _watch(job: str, seen: dict[str, Any]) -> None:
    """Called where the command itself would first import the window."""
    from PyQt6.QtCore import QCoreApplication, QEvent, QSocketNotifier, Qt, QTimer
    from PyQt6.QtGui import QKeyEvent
    from PyQt6.sip import voidptr

    from gui import app as gui_app
    from gui.chores import Doer, at_once
    from gui.main_window import MainWindow
    from missions.snapshot import Command, Nudge, Phase

    class WatchedWindow(MainWindow):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            if job == "kill":
                self._keyboard = QSocketNotifier(voidptr(0), QSocketNotifier.Type.Read)
                self._keyboard.activated.connect(self._press_kill)

        def paintEvent(self, event: Any) -> None:
            seen.setdefault("painted", time.time())
            super().paintEvent(event)

        def send(self, command: Command | Nudge) -> None:
            if command is Command.KILL:
                held_back = self.snapshot is None or self.snapshot.phase is not Phase.LAND
                seen["held back" if held_back else "sent"].append(time.time())
                if held_back:
                    return
            super().send(command)

        def refresh(self, do: Doer = at_once) -> None:
            super().refresh(do)
            snapshot = self.snapshot
            if snapshot is None:
                return
            seen.update(log=snapshot.log, outcome=snapshot.outcome, reason=snapshot.reason)
            if snapshot.phase is Phase.PREFLIGHT and not self.session.in_flight:
                self.send(Command.RUN)
            elif snapshot.phase is not Phase.PREFLIGHT and snapshot.outcome is None:
                seen["frames"].append(time.time())
            if snapshot.outcome and (job == "fly" or len(seen["sent"]) >= REAL_KILLS):
                QTimer.singleShot(0, self.close)

        def _press_kill(self) -> None:
            os.read(0, 1)
            press = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Space, Qt.KeyboardModifier.NoModifier)
            QCoreApplication.sendEvent(self, press)

    # No layout is remembered, so that each run draws at the same size.
    vars(gui_app).update(MainWindow=WatchedWindow, users_preferences=lambda: None)


def main() -> None:
    from cli import window

    seen: dict[str, Any] = {"frames": array("d"), "held back": [], "sent": []}
    open_window = window.open_window

    def open_watched(*arguments: Any, **options: Any) -> Any:
        _watch(sys.argv[1], seen)
        return open_window(*arguments, **options)

    vars(window)["open_window"] = open_watched
    status = app.main(sys.argv[2:])
    print(json.dumps(seen, default=list))
    sys.exit(status)


if __name__ == "__main__":
    main()
