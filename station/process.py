"""The flight process. It outlives its front end for as long as it takes to land."""

import gc
import os
import select
import sys
import time
from multiprocessing.connection import Connection

from config.errors import InputError
from config.processes import on_stop_signals
from config.settings import Config
from missions.snapshot import Command
from missions.status import take_snapshot
from mocap.source import MocapSource
from radio.cflib_link import CflibLink
from station.control import ControlServer
from station.publisher import Publisher
from station.station import TICK, Station

_SNAPSHOT_TICKS = 2
_CLOSING_TIME = 1.5


class FlightProcess:
    """The front end sends commands, or None to end the flight; it gets snapshots."""

    def __init__(self, config: Config, front_end: Connection) -> None:
        self._began = time.monotonic()
        self._front_end: Connection | None = front_end
        self._leaving: str | None = None
        self._control = ControlServer()
        self._publisher = Publisher(front_end)
        self._mocap = MocapSource(config.mocap)
        self._links = [
            CflibLink(vehicle.uri or "", config.radio.connect_timeout, self._now)
            for vehicle in (config.active, config.passive)
        ]
        self._station = Station(config, *self._links)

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
                if ticks % _SNAPSHOT_TICKS == 0:
                    self._publisher.publish(take_snapshot(mission))
        self._publisher.publish(take_snapshot(mission))

    def close(self) -> None:
        self._control.close()
        for link in self._links:
            link.close()
        self._mocap.close()
        self._publisher.close(_CLOSING_TIME)
        for link in self._links:
            link.join(_CLOSING_TIME)

    def _now(self) -> float:
        return time.monotonic() - self._began

    def _take_commands(self) -> bool:
        commands = [Command(word) for word in self._control.take_words() if word in (Command.ABORT, Command.KILL)]
        try:
            while self._front_end and self._front_end.poll():
                if (command := self._front_end.recv()) is None:
                    self.leave("the station was closed")
                else:
                    commands.append(command)
        except (EOFError, OSError):
            self._front_end = None
            self.leave("the window or terminal went away")
        for command in commands:
            self._station.mission.command(command)
        return bool(commands)


def main() -> None:
    front_end = Connection(int(sys.argv[1]))
    try:
        config = front_end.recv()
        process = FlightProcess(config, front_end)
    except EOFError:
        return
    except InputError as error:
        front_end.send(str(error))
        return
    on_stop_signals(lambda name: process.leave(f"stopped by {name}"))
    # The radio's threads must not wait the default 5 ms for this one, nor any of them for a full collection.
    sys.setswitchinterval(0.0005)
    gc.freeze()
    try:
        process.run()
    finally:
        process.close()
    # cflib may have left a thread blocked on a dead link.
    os._exit(0)


if __name__ == "__main__":
    main()
