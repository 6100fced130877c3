"""The flight process. It outlives its front end for as long as it takes to land."""

import gc
import os
import select
import sys
import time
import traceback
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path

from config.settings import Config
from host.errors import InputError
from host.processes import on_stop_signals
from host.scheduling import run_promptly
from missions.snapshot import Alert, Command, Decline, Response, Snapshot
from missions.status import take_snapshot
from mocap.source import MocapSource
from radio.cflib_link import CflibLink
from station.control import ControlServer
from station.publisher import Publisher
from station.recorder import Recorder
from station.station import SNAPSHOT_TICKS, TICK, Station

_CLOSING_TIME = 1.5
_LOG_CLOSING_TIME = 5.0


class FlightProcess:
    """The front end sends commands, or None to end the flight; it gets an `Update` for each snapshot."""

    def __init__(self, config: Config, front_end: Connection, log: Path | None = None) -> None:
        self._began, began_ns = time.monotonic(), time.time_ns()
        self._front_end: Connection | None = front_end
        self._leaving: str | None = None
        self._control = ControlServer()
        self._publisher = Publisher(front_end)
        self._mocap = MocapSource(config.mocap)
        self._links = [
            CflibLink(vehicle.uri or "", config.radio.connect_timeout, self._now)
            for vehicle in (config.active, config.passive)
        ]
        self._station = Station(config, *self._links, recorded=log is not None)
        self._station.on_error, self._has_reported = self._report_error, False
        self._recorder = Recorder(config, log, began_ns) if log else None
        self._log_warning: str | None = None

    def leave(self, reason: str) -> None:
        self._leaving = self._leaving or reason

    def run(self) -> None:
        station, mission = self._station, self._station.mission
        ticks, tick_due = 0, 0.0
        while not (self._leaving and mission.outcome):
            sources = [self._mocap.connection, self._front_end, self._control.socket, *self._control.callers]
            ready = select.select([s for s in sources if s], [], [], max(tick_due - self._now(), 0.0))[0]
            if frame := self._mocap.newest_frame():
                station.see(frame[1], frame[0] - self._began)
            commanded = any(source is not self._mocap.connection for source in ready) and self._take_commands()
            if self._leaving and not mission.ending:
                mission.abort(self._leaving)
            now = self._now()
            if commanded or now >= tick_due:
                station.tracker.report.error = self._mocap.error
                station.tick(now)
            if now >= tick_due:
                ticks, tick_due = ticks + 1, max(tick_due + TICK, now + TICK / 2)
                if ticks % SNAPSHOT_TICKS == 0:
                    self._publish()
        self._publish()
        if self._recorder:
            self._recorder.close(self._now(), _LOG_CLOSING_TIME)
            # The disk may have failed at the very end.
            self._publish()

    def close(self) -> None:
        self._control.close()
        for link in self._links:
            link.close()
        self._mocap.close()
        if self._recorder and (tap := self._station.tap):
            self._recorder.record(tap.take(), self._now(), last=True)
        self._publisher.close(_CLOSING_TIME)
        for link in self._links:
            link.join(_CLOSING_TIME)

    def _report_error(self, error: Exception) -> None:
        if not self._has_reported:
            self._has_reported = True
            self._station.flight.note("alert", "".join(traceback.format_exception(error)))

    def _now(self) -> float:
        return time.monotonic() - self._began

    def _publish(self) -> None:
        snapshot = self._snapshot()
        self._publisher.publish(snapshot)
        if self._recorder and (tap := self._station.tap):
            tap.on_snapshot(snapshot)
            # The log ends with the flight, so that it is whole while the window is still open.
            self._recorder.record(tap.take(), self._now(), last=snapshot.outcome is not None)

    def _snapshot(self) -> Snapshot:
        recorder, mission = self._recorder, self._station.mission
        if recorder is None:
            return take_snapshot(mission)
        if recorder.warning != self._log_warning:
            self._log_warning = recorder.warning
            mission.flight.note("alert" if recorder.warning else "info", recorder.warning or "the log has caught up")
        snapshot = take_snapshot(mission)
        warnings = (Alert("log", Response.WARN, recorder.warning),) if recorder.warning else ()
        return replace(snapshot, log=str(recorder.path) if recorder.path else None, alerts=snapshot.alerts + warnings)

    def _take_commands(self) -> bool:
        commands = [Command(word) for word in self._control.take_words() if word in (Command.ABORT, Command.KILL)]
        try:
            while self._front_end and self._front_end.poll():
                if (command := self._front_end.recv()) is None:
                    self.leave("the station was closed")
                elif isinstance(command, Decline):
                    self._station.mission.decline(command.reason)
                else:
                    commands.append(command)
        except (EOFError, OSError):
            self._front_end = None
            self.leave("the window or terminal went away")
        for command in commands:
            self._station.command(command, self._now())
        return bool(commands)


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
