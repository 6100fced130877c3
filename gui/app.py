"""Runs the window until it is closed."""

from collections.abc import Callable

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

from config.processes import on_stop_signals
from config.settings import Config
from gui.main_window import MainWindow
from gui.source import FlightSource
from missions.snapshot import Command, Snapshot

_LINGER_MS = 1500


def run_window(
    start_flight: Callable[[], FlightSource], config: Config, *, run_and_close: bool = False
) -> Snapshot | None:
    """Gives the last snapshot."""
    application = QApplication(["cfdock"])
    application.setStyle("Fusion")
    window = MainWindow(start_flight, simulated=config.is_simulated)
    on_stop_signals(lambda _name: QTimer.singleShot(0, window.close))

    def close_if_over() -> None:
        if not window.flight.running or (window.snapshot and window.snapshot.outcome):
            window.close()

    if run_and_close:
        window.new_flight.hide()
        window.send(Command.RUN)
        watch = QTimer(window)
        watch.timeout.connect(close_if_over)
        watch.start(_LINGER_MS)
    window.show()
    application.exec()
    return window.snapshot
