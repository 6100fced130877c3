"""Runs the window until it is closed."""

import contextlib
import gc
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import TracebackType

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QApplication

from config.settings import Config
from flightlog.reader import FlightLog
from gui.flight_view import FlightView
from gui.main_window import MainWindow
from gui.preferences import users_preferences
from gui.replay_window import ReplayWindow
from gui.source import FlightSource, Tools, WriteReport
from gui.speaker import Speaker
from host.processes import on_stop_signals
from host.scheduling import make_way_for_the_flight
from missions.snapshot import Command, Snapshot

_WATCH_MS = 50
_LINGER_MS = 1500
_LARGEST_FONT = 10.0


def make_application() -> QApplication:
    application = QApplication(["cfdock"])
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(Path(__file__).with_name("cfdock.svg"))))
    # Wayland takes the icon from the desktop entry of this name.
    application.setDesktopFileName("cfdock")
    # The layout is measured in lines of text, and must fit a small laptop.
    font = application.font()
    font.setPointSizeF(min(font.pointSizeF(), _LARGEST_FONT) if font.pointSizeF() > 0 else _LARGEST_FONT)
    application.setFont(font)
    return application


def run_window(
    start_flight: Callable[[], FlightSource],
    config: Config,
    *,
    config_path: Path | None = None,
    run_and_close: bool = False,
    tools: Tools | None = None,
) -> Snapshot | None:
    """Gives the last snapshot."""
    application = make_application()
    window = MainWindow(
        start_flight,
        simulated=config.is_simulated,
        config=config,
        config_path=config_path,
        store=users_preferences(),
        speaker=Speaker(),
        tools=tools,
    )
    sys.excepthook = _land_on_error(window)
    if run_and_close:
        _run_and_close(window)
    _show(application, window)
    return window.snapshot


def run_watcher(flight: FlightSource, settings: Callable[[], Config], *, close_at_the_end: bool) -> None:
    """The window on a flight that somebody else began, and that it cannot begin again."""
    application, config = make_application(), settings()
    window = MainWindow(
        lambda: flight, simulated=config.is_simulated, config=config, store=users_preferences(), speaker=Speaker()
    )
    window.new_flight.hide()
    sys.excepthook = _land_on_error(window)

    def follow_settings() -> None:
        nonlocal config
        if settings() is not config:
            config = settings()
            window.dashboard.set_config(config)

    watch = QTimer(window)
    watch.timeout.connect(follow_settings)
    watch.start(_WATCH_MS)
    if close_at_the_end:
        _close_at_the_end(window)
    _show(application, window)


def run_replay(log: FlightLog, write_report: WriteReport) -> None:
    application = make_application()
    window = ReplayWindow(log, store=users_preferences(), write_report=write_report)
    _show(application, window)


def _show(application: QApplication, window: FlightView) -> None:
    # A full collection would walk every module, and a long log's every snapshot, while a key waits.
    gc.freeze()
    make_way_for_the_flight()
    on_stop_signals(lambda _name: QTimer.singleShot(0, window.close))
    window.show()
    application.exec()


def _land_on_error(window: MainWindow) -> Callable[[type[BaseException], BaseException, TracebackType | None], None]:
    """PyQt would end the process at an error in a view, and take Kill with it while the vehicles land."""
    reported = False

    def hook(_kind: type[BaseException], error: BaseException, _trace: TracebackType | None) -> None:
        nonlocal reported
        if not reported:
            reported = True
            QTimer.singleShot(0, window.close)
            with contextlib.suppress(OSError):
                traceback.print_exception(error)

    return hook


def _close_at_the_end(window: MainWindow) -> None:
    watch = QTimer(window)

    def step() -> None:
        if window.started and window.session.over:
            watch.stop()
            QTimer.singleShot(_LINGER_MS, window.close)

    watch.timeout.connect(step)
    watch.start(_WATCH_MS)


def _run_and_close(window: MainWindow) -> None:
    window.new_flight.hide()
    _close_at_the_end(window)
    watch = QTimer(window)

    def step() -> None:
        if window.snapshot and not (window.session.over or window.session.closing):
            watch.stop()
            window.send(Command.RUN)

    watch.timeout.connect(step)
    watch.start(_WATCH_MS)
