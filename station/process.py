"""The flight process. It outlives its front end for as long as it takes to land."""

import gc
import os
import select
import sys
import time
import traceback
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from config.settings import Config
from host.errors import InputError
from host.processes import on_stop_signals
from host.scheduling import run_promptly
from missions.requests import Leave, Request
from missions.snapshot import Command, Decline, Heartbeat
from mocap.positions import stream_for
from radio.budget import BURSTS
from radio.cflib_link import CflibLink
from radio.compatibility import is_used
from station.claims import Claims
from station.control import ControlServer
from station.gamepad import Gamepad
from station.reporting import Reporter
from station.station import SNAPSHOT_TICKS, TICK, Station
from station.steps import ScriptSteps

_CLOSING_TIME = 1.5  # s
_MOST_ERRORS_SHOWN = 5  # different ones; a broken part fails again at every tick


class FlightProcess:
    """The front end sends commands, or None to end the flight; it gets an `Update` for each snapshot."""

    def __init__(self, config: Config, front_end: Connection, log: Path | None = None) -> None:
        uris = {"active": config.active.uri, "passive": config.passive.uri}
        # Before anything is sent: even connecting would disturb a vehicle that another station flies.
        self._claims = Claims((role, uri) for role, uri in uris.items() if uri and config.mission.alone in (None, role))
        self._began, began_ns = time.monotonic(), time.time_ns()
        self._front_end: Connection | None = front_end
        self._leaving: str | None = None
        self._control = ControlServer()
        self._mocap = stream_for(config)
        self._gamepad = Gamepad()
        link = partial(CflibLink, connect_timeout=config.radio.connect_timeout, clock=self._now)
        self._links = [
            link(uri or "", wanted=partial(is_used, getattr(config, role)), burst=BURSTS[role])
            for role, uri in uris.items()
        ]
        self._station = Station(config, *self._links, recorded=log is not None)
        self._station.on_error = self._show_error
        self._steps = ScriptSteps(self._station)
        self._errors_shown: set[str] = set()
        self._reporter = Reporter(config, self._station, front_end, log, began_ns, self._gamepad)

    def leave(self, reason: str) -> None:
        self._leaving = self._leaving or reason

    def run(self) -> None:
        """Each part is guarded apart, so that no error ends the loop or keeps another part from its turn."""
        station, mission = self._station, self._station.mission
        ticks, tick_due = 0, 0.0
        while not (self._leaving and mission.outcome):
            called = station.flying(self._wait, tick_due) is not False
            station.flying(self._take_frame)
            commanded = called and self._take_commands()
            if self._leaving and not mission.ending:
                mission.abort(self._leaving)
            now = self._now()
            if commanded or now >= tick_due:
                station.flying(station.tick, now)
                station.flying(self._steps.follow, now)
            if now >= tick_due:
                ticks, tick_due = ticks + 1, max(tick_due + TICK, now + TICK / 2)
                if ticks % SNAPSHOT_TICKS == 0:
                    self._report()
        self._report()
        station.reporting("recording", self._reporter.end_log, self._now())

    def close(self) -> None:
        self._control.close()
        self._gamepad.close()
        for link in self._links:
            link.close()
        self._mocap.close()
        self._reporter.close(self._now(), _CLOSING_TIME)
        for link in self._links:
            link.join(_CLOSING_TIME)
        self._claims.close()

    def _now(self) -> float:
        return time.monotonic() - self._began

    def _wait(self, until: float) -> bool:
        """For a frame, a caller or the next tick. True if somebody has called."""
        sources = [self._mocap.connection, self._front_end, self._control.socket, *self._control.callers]
        sources.append(self._gamepad.socket)
        ready = select.select([s for s in sources if s], [], [], max(until - self._now(), 0.0))[0]
        return any(source is not self._mocap.connection for source in ready)

    def _take_frame(self) -> None:
        if frame := self._mocap.newest_frame():
            self._station.see(frame[1], frame[0] - self._began)
        report, mocap = self._station.tracker.report, self._mocap
        report.error, report.delay, report.stream = mocap.error, mocap.delay, mocap.stream

    def _take_commands(self) -> bool:
        station = self._station
        words = station.flying(self._control.take_words) or []
        words += station.reporting("gamepad", self._gamepad.take_words) or []
        commands = [*map(Command, words), *(station.flying(self._hear_front_end) or [])]
        for command in commands:
            station.command(command, self._now())
        return bool(commands)

    def _hear_front_end(self) -> list[Command]:
        commands = []
        try:
            while self._front_end and self._front_end.poll():
                match self._front_end.recv():
                    case None:
                        self.leave("the station was closed")
                    case Heartbeat():
                        self._station.flight.operator.heard_at = self._now()
                    case Leave(reason):
                        self.leave(reason)
                    case Request() as request:
                        self._steps.take(request, self._now())
                    case Decline(reason):
                        self._station.mission.decline(reason)
                    case command:
                        commands.append(command)
        except (EOFError, OSError):
            self._front_end = None
            self.leave("the window or terminal went away")
        return commands

    def _report(self) -> None:
        for_script = self._station.flying(self._steps.report) if self._steps.in_use else None
        self._station.reporting("display", self._reporter.report, self._now(), for_script)
        if not self._reporter.reaches_front_end:
            self.leave("the window or terminal can no longer be reached")

    def _show_error(self, error: Exception) -> None:
        if repr(error) not in self._errors_shown and len(self._errors_shown) < _MOST_ERRORS_SHOWN:
            self._errors_shown.add(repr(error))
            self._station.flight.note("alert", "".join(traceback.format_exception(error)))


def main() -> None:
    """Its arguments are the front end's socket and, if the flight is to be recorded, the log."""
    front_end = Connection(int(sys.argv[1]))
    try:
        config = front_end.recv()
        run_promptly()
        process = FlightProcess(config, front_end, Path(sys.argv[2]) if sys.argv[2:] else None)
    except EOFError:
        return
    except InputError as error:
        front_end.send(str(error))
        return
    on_stop_signals(lambda name: process.leave(f"stopped by {name}"))
    # The radio's threads must not wait the default 5 ms for this one, nor any of them for a full collection.
    sys.setswitchinterval(0.0001)
    gc.freeze()
    try:
        process.run()
    finally:
        process.close()
    # cflib may have left a thread blocked on a dead link.
    os._exit(0)


if __name__ == "__main__":
    main()
