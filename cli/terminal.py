"""The terminal as a flight's front end."""

import os
import select
import time
from collections.abc import Callable
from pathlib import Path

from cli.common import say
from cli.launch import LaunchedFlight
from config.settings import Config
from host.processes import on_stop_signals
from missions.snapshot import Check, Command, Snapshot

_POLL_PERIOD = 0.05


def describe(check: Check) -> str:
    verdict = {True: "ok", False: "FAILED", None: "not checked"}[check.passed]
    return f"{verdict:>11}  {check.name}: {check.detail}"


def operator_agrees(keep_waiting: Callable[[], bool] = lambda: True, alone: str | None = None) -> bool:
    return answers_yes(f"Arm {f'the {alone} vehicle' if alone else 'both vehicles'} and fly?", keep_waiting)


def answers_yes(question: str, keep_waiting: Callable[[], bool]) -> bool:
    say(f"{question} [y/N] ", end="")
    try:
        while keep_waiting():
            if select.select([0], [], [], _POLL_PERIOD)[0]:
                return os.read(0, 256).strip().lower() in (b"y", b"yes")
    except OSError:
        pass
    return False


class TerminalFlight:
    def __init__(self, config: Config, *, log: Path | None = None, record: bool = False) -> None:
        self.last: Snapshot | None = None
        self.interrupted = self._quiet = False
        on_stop_signals(self._interrupt)
        self.flight = LaunchedFlight(config, log=log, record=record)

    def preflight(self) -> bool:
        """Waits for the verdict and prints the list."""
        while self.step() and not (self._ready or self._failed):
            pass
        for check in self.last.checks if self.last else ():
            say(describe(check))
        return self._ready and not self.interrupted

    def fly(self) -> None:
        self.flight.send(Command.RUN)
        while self.step():
            pass

    def finish(self, *, quietly: bool = False) -> None:
        """Lands first, if need be."""
        self._quiet = quietly
        self.flight.close()
        if self.interrupted:
            say("Aborting. `cfdock kill` in another terminal stops the motors at once.")
        while self.flight.running:
            self.step()

    def step(self) -> bool:
        """Prints what has happened; False when there is no more to wait for."""
        time.sleep(_POLL_PERIOD)
        for snapshot in self.flight.poll():
            self.last = snapshot
            if self._quiet:
                continue
            for event in snapshot.events:
                source = f"{event.vehicle} " if event.vehicle else ""
                say(f"{event.t:7.2f} s  {source}{event.kind}: {event.text}")
        return self.flight.running and not self.interrupted and not (self.last and self.last.outcome)

    def _interrupt(self, _name: str) -> None:
        self.interrupted = True

    @property
    def _ready(self) -> bool:
        return self.last is not None and Command.TAKE_OFF not in self.last.unavailable

    @property
    def _failed(self) -> bool:
        return self.last is not None and any(check.passed is False for check in self.last.checks)
