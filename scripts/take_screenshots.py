"""Flies simulated missions by the window's buttons, and saves the manual's pictures and its animation of a dock.

    python -m scripts.take_screenshots [FOLDER] [--dark] [--set KEY=VALUE]...

It needs no display. Set QT_SCALE_FACTOR=2 to see the screens at twice the scale.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

from PIL import Image, ImageQt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QPushButton, QWidget

from cli.window_tools import TOOLS
from config.files import load_config
from config.settings import Config
from flightlog.reader import read_log
from gui.app import make_application
from gui.main_window import MainWindow
from gui.measuring import Stage
from gui.replay_window import ReplayWindow
from gui.session import Session
from gui.setup_steps import GOALS, Job
from missions.snapshot import Command, Phase, Snapshot
from scripts.stepped_flight import SteppedFlight

_WINDOW_SIZE = (1366, 700)  # pixels; what a 1366 × 768 screen leaves beside a title bar and a panel
_PATIENCE = 300.0  # s of the wall clock, for any one thing
_STEP = 0.2  # s of flight between two looks at the window
_FILM_STEP = 0.1  # s of flight between two frames, which are shown for as long
_LAST_FRAME_TIME = 2.0  # s before the animation starts again
_MOST_FILM_BYTES = 2_000_000  # so that the README loads quickly
_FILM_COLOURS = 64  # enough for smooth text, in a small file
_GAP_IN_THE_PICTURE = 0.2  # m between the centres, at which both vehicles show large in the scope
_REPLAY_SETTLES_MS = 2000  # a replay draws itself, in pieces
_LAYOUT_PASSES = 3  # Qt lays out nested widgets one level for each round of events


def _picture_of(widget: QWidget) -> Image.Image:
    for _ in range(_LAYOUT_PASSES):
        QApplication.processEvents()
    return ImageQt.fromqpixmap(widget.grab()).convert("RGB")


def _few_colours(picture: Image.Image, count: int) -> Image.Image:
    return picture.quantize(count, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE)


class Shoot:
    """One window, and an operator in front of it."""

    def __init__(self, folder: Path, scratch: Path, scheme: str, settings: Sequence[str]) -> None:
        self._folder, self._scratch = folder, scratch
        self._film: list[Image.Image] | None = None
        config, tools = load_config(None, settings), replace(TOOLS, start_flight=self._start)
        self.window = MainWindow(lambda: self._start(config), simulated=True, config=config, tools=tools)
        self.window.menus.schemes[scheme].trigger()
        self.window.resize(*_WINDOW_SIZE)
        self.window.show()
        self.window.refresh()

    def wait(self, done: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not done():
            if time.monotonic() > deadline:
                raise SystemExit(f"The mission did not go as planned: {self.window.banner.detail.text()}")
            self._look()

    def until(self, shows: Callable[[Snapshot], object]) -> None:
        self.wait(lambda: self.window.snapshot and shows(self.window.snapshot))

    def hover(self, seconds: float) -> None:
        began = self.window.snapshot.t if self.window.snapshot else 0.0
        self.until(lambda now: now.t >= began + seconds)

    def click(self, button: QPushButton) -> None:
        self.wait(lambda: button.isVisible() and button.isEnabled())
        button.click()
        self._look()

    def press(self, command: Command) -> None:
        self.click(self.window.buttons[command])

    def save(self, name: str, widget: QWidget | None = None) -> None:
        _few_colours(_picture_of(widget or self.window), 256).save(self._folder / f"{name}.png", optimize=True)

    def start_filming(self) -> None:
        self._film = []

    def save_film(self, name: str) -> None:
        frames, self._film, path = self._film or [], None, self._folder / f"{name}.gif"
        # One palette, so that only the pixels that change are stored.
        palette = _few_colours(frames[len(frames) * 3 // 4], _FILM_COLOURS)
        first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
        times = [1000 * seconds for seconds in (*[_FILM_STEP] * len(rest), _LAST_FRAME_TIME)]
        first.save(path, save_all=True, append_images=rest, duration=times, loop=0, optimize=True)
        if (size := path.stat().st_size) > _MOST_FILM_BYTES:
            raise SystemExit(f"{path} has {size} bytes, and may have {_MOST_FILM_BYTES}. Film less of the flight.")

    def end(self) -> None:
        self._flight.close()
        self.window.close()

    def _start(self, config: Config) -> SteppedFlight:
        self._flight = SteppedFlight(self._scratch, config)
        return self._flight

    def _look(self) -> None:
        self.window.activateWindow()
        self._flight.step(_STEP if self._film is None else _FILM_STEP)
        self.window.refresh()
        self.window.show_state()
        QApplication.processEvents()
        if self._film is not None:
            self._film.append(_picture_of(self.window))


def _guide(shoot: Shoot, config_path: Path) -> None:
    window = shoot.window
    shoot.click(window.guide_button)
    if (dialog := window.setup) is None:
        return
    guide = dialog.guide
    dialog.save(config_path)
    for job, name in {Job.COMPUTER: "", Job.VEHICLES: "window-setup", Job.POSITIONING: "", Job.FENCE: ""}.items():
        guide.turn_to(job)
        shoot.wait(guide.buttons[GOALS[job, None]].isEnabled)
        if name:
            shoot.save(name, dialog)
        shoot.click(guide.buttons[GOALS[job, None]])
        shoot.wait(guide.go_on.isVisible)
    shoot.save("window-setup-done", dialog)
    dialog.pages.turn_to(dialog.form)
    dialog.form.sections.setCurrentRow(1)
    shoot.save("window-settings", dialog)
    dialog.close()
    if ground := window.ground:
        shoot.click(ground.bar.measure["active"])
        shoot.click(ground.card.start)
        shoot.wait(lambda: ground.card.progress.value() >= 70)
        shoot.save("window-tuning")
        shoot.wait(lambda: ground.stage is Stage.DONE)
        shoot.wait(ground.card.apply.isVisible)
        shoot.save("window-tuned")
    shoot.end()


def _mission(shoot: Shoot) -> None:
    window = shoot.window
    shoot.wait(window.buttons[Command.TAKE_OFF].isEnabled)
    shoot.hover(1)
    shoot.save("window-preflight")
    shoot.press(Command.TAKE_OFF)
    shoot.wait(window.buttons[Command.APPROACH].isEnabled)
    shoot.save("window-takeoff")
    for command in (Command.APPROACH, Command.ONBOARD, Command.DOCK):
        shoot.press(command)
    window.plots.duration.setCurrentIndex(0)
    shoot.until(lambda now: now.estimate and now.estimate.position[2] > -_GAP_IN_THE_PICTURE)
    shoot.save("window")
    shoot.press(Command.HOLD)
    shoot.hover(1.5)
    shoot.save("window-hold")
    shoot.press(Command.RESUME)
    shoot.wait(window.buttons[Command.UNDOCK].isEnabled)
    scheme = window.menus.scheme
    window.menus.schemes["dark"].trigger()
    window.plots.tabs.setCurrentIndex(1)
    shoot.hover(1)
    shoot.save("window-docked")
    window.menus.schemes[scheme].trigger()
    window.plots.tabs.setCurrentIndex(0)
    window.plots.duration.setCurrentIndex(1)
    shoot.press(Command.UNDOCK)
    shoot.until(lambda now: now.doing == "Undocked")
    shoot.press(Command.LAND)
    shoot.wait(window.report.isEnabled)
    shoot.save("window-landed")
    path = window.session.finished_log
    shoot.end()
    if path:
        log = read_log(path)
        replay = ReplayWindow(log, write_report=TOOLS.write_report)
        replay.menus.schemes[scheme].trigger()
        replay.resize(*_WINDOW_SIZE)
        replay.show()
        replay.toggle()
        replay.seek(log.docks[0].t + 0.05)
        replay.refresh()
        QTest.qWait(_REPLAY_SETTLES_MS)  # type: ignore[call-arg, arg-type]
        shoot.save("window-replay", replay)
        replay.close()


def _abort(shoot: Shoot) -> None:
    shoot.press(Command.RUN)
    shoot.until(lambda now: now.reason)
    shoot.hover(1)
    shoot.save("window-abort")
    shoot.end()


def _film(shoot: Shoot) -> None:
    shoot.press(Command.RUN)
    shoot.until(lambda now: now.phase is Phase.APPROACH)
    shoot.hover(1)
    shoot.window.plots.duration.setCurrentIndex(0)
    shoot.start_filming()
    shoot.until(lambda now: now.phase is Phase.DOCKED)
    shoot.hover(1)
    shoot.save_film("dock")
    shoot.end()


def main(folder: Path, scheme: str = "light", settings: Sequence[str] = ()) -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    # The flights stand still while a picture is taken, which the window must not take for silence.
    stopped_clock = patch("gui.main_window.Session", partial(Session, clock=lambda: 0.0))
    with stopped_clock, tempfile.TemporaryDirectory(prefix="lab-") as scratch:
        # These flights' logs and control sockets are kept apart from the user's.
        os.environ.update(dict.fromkeys(("XDG_RUNTIME_DIR", "XDG_DATA_HOME"), scratch))
        _application = make_application()

        def shoot(*more: str) -> Shoot:
            return Shoot(folder, Path(scratch), scheme, (*settings, *more))

        _mission(shoot())
        _abort(shoot("sim.faults=[battery.passive:low@close]"))
        _guide(shoot(), Path(scratch, "lab.yaml"))
        _film(shoot())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Saves the manual's pictures of the window.")
    parser.add_argument("folder", type=Path, nargs="?", default=Path(__file__).resolve().parent.parent / "docs")
    parser.add_argument("--dark", action="store_true", help="use the dark scheme throughout")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for every flight")
    args = parser.parse_args()
    main(args.folder, "dark" if args.dark else "light", args.set)
