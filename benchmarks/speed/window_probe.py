"""Runs the real `cfdock` command with its window watched, and prints what was seen as JSON.

`fly` flies the whole sequence; `kill` hovers and then presses the kill key, again and again.
"""

import json
import random
import sys
import threading
import time
from typing import Any

from cli import app

_KILL_PRESSES = 200


def _watch(job: str, seen: dict[str, Any]) -> None:
    """Called where the command itself would first import the window."""
    from PyQt6.QtCore import QCoreApplication, QEvent, Qt, QTimer
    from PyQt6.QtGui import QKeyEvent

    from gui import app as gui_app
    from gui.main_window import MainWindow
    from missions.snapshot import Command, Nudge, Phase

    class WatchedWindow(MainWindow):
        pressing: threading.Thread | None = None

        def paintEvent(self, event: Any) -> None:
            seen.setdefault("painted", time.time())
            super().paintEvent(event)

        def send(self, command: Command | Nudge) -> None:
            if command is Command.KILL:
                seen["handled"].append(time.time())
            super().send(command)

        def refresh(self) -> None:
            super().refresh()
            snapshot = self.snapshot
            if snapshot is None:
                return
            seen["log"], seen["outcome"] = snapshot.log, snapshot.outcome
            if snapshot.phase is Phase.PREFLIGHT and not self.session.in_flight:
                self.send(Command.RUN)
            elif snapshot.phase is not Phase.PREFLIGHT and snapshot.outcome is None:
                seen["frames"].append((time.time(), time.process_time()))
            if job == "kill" and snapshot.phase is Phase.APPROACH and self.pressing is None:
                self.pressing = threading.Thread(target=self._press_kill)
                self.pressing.start()
            if snapshot.outcome and not (self.pressing and self.pressing.is_alive()):
                QTimer.singleShot(0, self.close)

        def _press_kill(self) -> None:
            rng = random.Random(0)
            for _ in range(_KILL_PRESSES):
                time.sleep(rng.uniform(0.1, 0.14))
                seen["pressed"].append(time.time())
                press = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Space, Qt.KeyboardModifier.NoModifier)
                QCoreApplication.postEvent(self, press)

    vars(gui_app)["MainWindow"] = WatchedWindow


def main() -> None:
    from cli import window

    seen: dict[str, Any] = {"frames": [], "pressed": [], "handled": []}
    open_window = window.open_window

    def open_watched(*arguments: Any, **options: Any) -> Any:
        _watch(sys.argv[1], seen)
        return open_window(*arguments, **options)

    vars(window)["open_window"] = open_watched
    status = app.main(sys.argv[2:])
    print(json.dumps(seen))
    sys.exit(status)


if __name__ == "__main__":
    main()
