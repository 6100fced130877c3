"""Real logs, quickly: a lock-step flight through the station's own tap and writer."""

from typing import IO

from config.settings import Config
from flightlog.writer import LogWriter
from missions.snapshot import Snapshot
from missions.status import take_snapshot
from sim.lockstep import Lockstep
from station.station import SNAPSHOT_TICKS

BEGAN_NS = 1_800_000_000 * 10**9


class RecordedLockstep(Lockstep):
    """`snapshots` are those that a window would have got."""

    def __init__(self, config: Config, seed: int, file: IO[bytes]) -> None:
        super().__init__(config, seed, recorded=True)
        self.snapshots: list[Snapshot] = []
        self._writer = LogWriter(file, config, BEGAN_NS)
        self._ticks = 0

    def tick(self) -> None:
        super().tick()
        self._ticks += 1
        if self.station_alive and self._ticks % SNAPSHOT_TICKS == 0:
            self._record()

    def finish_log(self) -> None:
        if not (self.snapshots and self.snapshots[-1].t == self.station.flight.now):
            self._record()
        self._writer.finish()

    def _record(self) -> None:
        self.snapshots.append(take_snapshot(self.mission))
        if tap := self.station.tap:
            tap.on_snapshot(self.snapshots[-1])
            self._writer.write(tap.take())
