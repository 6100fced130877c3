"""The real station and the simulated world on one clock: the same packets, without sockets."""

import math
from collections.abc import Callable
from functools import partial

from config.settings import Config
from missions.snapshot import Command, Nudge
from radio.compatibility import is_used
from radio.link import Param, Receiver, Tables
from radio.outbox import Outbox
from sim.firmware.vehicle import Firmware
from sim.world import SLOW_STEPS, World
from station.station import Station


class DirectLink:
    """Stands where cflib would. Only the download of the tables is left out."""

    def __init__(self, firmware: Firmware, connect_timeout: float, wanted: Callable[[str], bool] = bool) -> None:
        self._wanted = wanted
        self.outbox = Outbox()
        self.tables: Tables | None = None
        self.error: str | None = None
        self.capacity: float | None = None
        self._firmware = firmware
        self._receiver: Receiver | None = None
        self._connect_timeout = connect_timeout

    def open(self, receiver: Receiver) -> None:
        self._receiver = receiver

    def exchange(self, t: float) -> None:
        air = self._firmware.link
        if self._receiver is None:
            return
        if self.tables is None:
            self._connect(t)
        for packet in air.receive():
            self._receiver(packet, t)
        while outgoing := self.outbox.take(t):
            air.send(outgoing)

    def _connect(self, t: float) -> None:
        params = self._firmware.params
        if not self._firmware.link.off:
            self.error = None
            self.tables = Tables(
                self._firmware.release.protocol,
                {name: ident for ident, name in enumerate(self._firmware.logs.toc.names)},
                {
                    name: Param(i, params.format(name), params.values[name])
                    for i, name in enumerate(params.toc.names)
                    if self._wanted(name)
                },
                self._firmware.tag,
            )
        elif t > self._connect_timeout:
            self.error = f"no answer in {self._connect_timeout:g} s. Check that the vehicle is on"


class Lockstep:
    def __init__(self, config: Config, seed: int, *, recorded: bool = False) -> None:
        self.world = World(config, seed)
        timeout = config.radio.connect_timeout
        self.links = {
            role: DirectLink(firmware, timeout, partial(is_used, getattr(config, role)))
            for role, firmware in self.world.firmware.items()
        }
        self.station = Station(config, self.links["active"], self.links["passive"], recorded=recorded)
        self.mission = self.station.mission
        self.station_alive = True
        self._mocap_timeout = math.inf if config.system.is_on_board else config.mocap.connect_timeout

    def command(self, command: Command | Nudge) -> None:
        self.station.command(command, self.world.t)

    def tick(self) -> None:
        """10 ms."""
        world, station = self.world, self.station
        active, passive = self.links.values()
        for step in range(SLOW_STEPS):
            world.step()
            frames = world.mocap.take_frames(world.t)
            if self.station_alive:
                for frame in frames:
                    station.see(frame, world.t)
                if step == 0:
                    station.tick(world.t)
                passive.exchange(world.t)
                active.exchange(world.t)
        if station.tracker.report.names is None and world.t > self._mocap_timeout:
            station.tracker.report.error = "no frames arrive. Check that the server is streaming"

    def run_until(self, done: Callable[[], object], limit: float = math.inf) -> bool:
        """False if the flight ended, or `limit` more seconds passed, first."""
        deadline = self.world.t + limit
        while not done():
            if self.mission.outcome or self.world.t >= deadline:
                return False
            self.tick()
        return True

    def run_for(self, duration: float) -> None:
        for _ in range(round(duration * 100)):
            self.tick()

    def fly(self, limit: float = math.inf) -> None:
        """The whole sequence."""
        self.command(Command.RUN)
        self.run_until(lambda: False, limit)
