"""`cfdock gamepad`: shows what each press would do, with no vehicle."""

import argparse
import contextlib
import select

from cli.common import printable, say
from host.errors import InputError
from host.processes import on_stop_signals
from station.gamepad import BUTTONS, INSTALL_ADVICE, Gamepad, is_installed

_POLL_PERIOD = 0.1  # s


def run(_args: argparse.Namespace) -> int:
    if not is_installed():
        raise InputError(f"a gamepad needs the optional library SDL. {INSTALL_ADVICE}.")
    stops: list[str] = []
    on_stop_signals(stops.append)
    say(f"{BUTTONS}. Try them: this command reaches no vehicle. Ctrl-C ends it.")
    with contextlib.closing(Gamepad()) as gamepad:
        shown = None
        while gamepad.socket and not stops:
            select.select([gamepad.socket], [], [], _POLL_PERIOD)
            lines = gamepad.take_words()
            if gamepad.has_started and gamepad.names != shown:
                shown = gamepad.names
                lines.insert(0, f"Connected: {', '.join(shown)}" if shown else "No gamepad is connected. Plug one in.")
            for line in lines:
                print(printable(line), flush=True)
        if gamepad.error and not stops:
            raise InputError(f"no gamepad can be read: {gamepad.error}. {INSTALL_ADVICE}.")
    return 0
