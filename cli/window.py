"""`cfdock` with no command: the window."""

import argparse
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from cli.common import flight_settings, say
from cli.launch import LaunchedFlight
from cli.whole_mission import fly_in_terminal, report
from cli.window_tools import TOOLS
from config.settings import Config
from host.errors import InputError
from missions.snapshot import Snapshot

_QT_PROBE = "from PyQt6.QtWidgets import QApplication; QApplication([])"


def has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))


def require_qt(instead: str = "Use `cfdock fly`") -> None:
    """Tries Qt in a child first, because it aborts its process when it cannot start."""
    if not has_display():
        raise InputError(f"there is no display for the window. {instead}, which needs none.")
    probe = subprocess.run([sys.executable, "-P", "-c", _QT_PROBE], capture_output=True, text=True, check=False)
    if probe.returncode:
        lines = probe.stderr.strip().splitlines() or ["it gave no reason"]
        raise InputError(
            f"Qt cannot start: {lines[-1] if 'Traceback' in lines[0] else lines[0]}\n"
            "Check the display. On Debian and Ubuntu, install libxcb-cursor0, libxkbcommon-x11-0 and libegl1, "
            "or run `make setup`."
        )


def open_window(
    config: Config, *, run_and_close: bool = False, config_path: Path | None = None, log: Path | None = None
) -> Snapshot | None:
    from gui.app import run_window

    start, tools = partial(LaunchedFlight, config, log=log), None if run_and_close else TOOLS
    return run_window(start, config, config_path=config_path, run_and_close=run_and_close, tools=tools)


def run(args: argparse.Namespace) -> int:
    config = flight_settings(args)
    if not has_display() and not config.names_vehicles:
        say("There is no display: flying the mission in the terminal.")
        return report(fly_in_terminal(config, ask=False), as_json=False)
    require_qt()
    open_window(config, config_path=args.config[0] if len(getattr(args, "config", ())) == 1 else None)
    return 0
