"""Flies a simulated mission by the window's buttons, and saves the pictures of the operator's guide.

    python -m scripts.take_screenshots [FOLDER]

It needs no display. The pictures are cut to 256 colours, which keeps them small.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PIL import Image
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QPushButton, QWidget

from cli.window_tools import TOOLS
from config.files import load_config
from flightlog.reader import read_log
from gui.app import make_application
from gui.main_window import MainWindow
from gui.measuring import Stage
from gui.replay_window import ReplayWindow
from missions.snapshot import Command, Phase, Snapshot

_PATIENCE = 90.0


def _wait(done: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not done():
        if time.monotonic() > deadline:
            raise SystemExit("The mission did not go as planned. Try again on a quieter machine.")
        QTest.qWait(10)  # type: ignore[call-arg, arg-type]


def _pause(seconds: float) -> None:
    until = time.monotonic() + seconds
    _wait(lambda: time.monotonic() > until)


def _click(button: QPushButton) -> None:
    _wait(lambda: button.isVisible() and button.isEnabled())
    button.click()


class Shoot:
    def __init__(self, folder: Path, *settings: str) -> None:
        self._folder = folder
        config = load_config(None, settings)
        self.window = MainWindow(lambda: TOOLS.start_flight(config), simulated=True, config=config, tools=TOOLS)
        self.window.show()

    def until(self, shows: Callable[[Snapshot], object]) -> None:
        _wait(lambda: self.window.snapshot and shows(self.window.snapshot))

    def press(self, command: Command) -> None:
        _click(self.window.buttons[command])

    def save(self, name: str, widget: QWidget | None = None) -> None:
        self.window.show_state()
        (widget or self.window).grab().save(str(self._folder / f"{name}.png"), quality=100)

    def end(self) -> None:
        self.window.close()
        _wait(lambda: not self.window.isVisible())


def _mission(folder: Path) -> None:
    shoot = Shoot(folder)
    window = shoot.window
    _wait(window.buttons[Command.TAKE_OFF].isEnabled)
    shoot.save("window-preflight")
    window.open_setup()
    if window.setup:
        # On a busy machine, building it makes the last snapshot look stale.
        _pause(0.5)
        shoot.save("window-setup", window.setup)
        window.setup.close()
    window.activateWindow()
    shoot.press(Command.TAKE_OFF)
    _wait(window.buttons[Command.APPROACH].isEnabled)
    shoot.save("window-takeoff")
    shoot.press(Command.APPROACH)
    shoot.press(Command.ONBOARD)
    shoot.press(Command.DOCK)
    shoot.until(lambda now: now.phase is Phase.CLIMB and now.mocap and now.mocap.position[2] > -0.28)
    shoot.save("window")
    shoot.press(Command.HOLD)
    _pause(1.5)
    shoot.save("window-hold")
    shoot.press(Command.RESUME)
    _wait(window.buttons[Command.UNDOCK].isEnabled)
    window.menus.schemes["dark"].trigger()
    window.plots.tabs.setCurrentIndex(1)
    _pause(1)
    shoot.save("window-docked")
    window.menus.schemes["light"].trigger()
    window.plots.tabs.setCurrentIndex(0)
    shoot.press(Command.UNDOCK)
    shoot.until(lambda now: now.doing == "Undocked")
    shoot.press(Command.LAND)
    _wait(window.report.isEnabled)
    shoot.save("window-landed")
    path = window.session.finished_log
    shoot.end()
    if path:
        log = read_log(path)
        replay = ReplayWindow(log, write_report=TOOLS.write_report)
        replay.show()
        replay.toggle()
        replay.seek(log.docks[0].t + 0.05)
        _pause(0.5)
        shoot.save("window-replay", replay)
        replay.close()


def _abort(folder: Path) -> None:
    shoot = Shoot(folder, "sim.faults=[battery.passive:low@close]")
    shoot.press(Command.RUN)
    shoot.until(lambda now: now.reason)
    _pause(1)
    shoot.save("window-abort")
    shoot.end()


def _tune(folder: Path) -> None:
    shoot = Shoot(folder)
    if ground := shoot.window.ground:
        _click(ground.bar.measure["active"])
        _click(ground.card.start)
        _wait(lambda: ground.card.progress.value() >= 70)
        shoot.save("window-tuning")
        _wait(lambda: ground.stage is Stage.DONE)
        _pause(0.5)
        shoot.save("window-tuned")
    shoot.end()


def main(folder: Path) -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as scratch:
        # These flights' logs and control sockets are kept apart from the user's.
        os.environ.update(dict.fromkeys(("XDG_RUNTIME_DIR", "XDG_DATA_HOME"), scratch))
        _application = make_application()
        _mission(Path(scratch))
        _abort(Path(scratch))
        _tune(Path(scratch))
        for picture in Path(scratch).glob("*.png"):
            with Image.open(picture) as image:
                small = image.convert("RGB").quantize(
                    256, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE
                )
            small.save(folder / picture.name, optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parent.parent / "docs")
