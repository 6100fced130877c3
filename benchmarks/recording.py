"""Real logs, quickly: a lock-step flight through the station's own tap and writer."""

from collections.abc import Callable
from functools import partial
from typing import IO, Any

from config.settings import Config
from flightlog.writer import LogWriter
from missions.pilot import Pilot
from missions.snapshot import Snapshot
from missions.status import take_snapshot
from sim.lockstep import Lockstep
from station.tap import Tap

BEGAN_NS = 1_800_000_000 * 10**9


class RecordedLockstep(Lockstep):
    """`snapshots` are those that a window would have got."""

    def __init__(self, config: Config, seed: int, file: IO[bytes]) -> None:
        super().__init__(config, seed)
        self.snapshots: list[Snapshot] = []
        self._writer = LogWriter(file, config, BEGAN_NS)
        self._tap = tap = Tap(self.station.flight)
        self._ticks = 0
        for pilot in self.station.flight.pilots:
            _after(self.links[pilot.role], "_receiver", partial(self._after_packet, pilot))
        _after(self.station, "see", lambda _frame, t: tap.after_frame(t))
        _after(self.station, "tick", self._after_tick)
        _after(self.mission, "command", lambda command: tap.on_command(command, self.world.t))

    def finish_log(self) -> None:
        if not (self.snapshots and self.snapshots[-1].t == self.station.flight.now):
            self._record_snapshot()
        self._writer.write(self._tap.take())
        self._writer.finish()

    def _after_packet(self, pilot: Pilot, _packet: bytes, t: float) -> None:
        self._tap.after_packet(pilot, t)

    def _after_tick(self, _now: float) -> None:
        self._tap.after_tick()
        self._ticks += 1
        if self._ticks % 2 == 0:
            self._record_snapshot()

    def _record_snapshot(self) -> None:
        self.snapshots.append(take_snapshot(self.mission))
        self._tap.on_snapshot(self.snapshots[-1])
        self._writer.write(self._tap.take())


def _after(owner: object, method: str, then: Callable[..., None]) -> None:
    first = getattr(owner, method)

    def both(*arguments: Any) -> None:
        first(*arguments)
        then(*arguments)

    setattr(owner, method, both)
