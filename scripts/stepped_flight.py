"""A simulated flight behind the window, on a clock that its caller advances. So it goes the same on any machine."""

from dataclasses import replace
from pathlib import Path

from benchmarks.recording import RecordedLockstep
from config.settings import Config
from flightlog.places import new_log_path
from missions.snapshot import Command, Nudge, Snapshot
from sim.faults import parse_fault, usable_faults


class SteppedFlight:
    """The real station and simulator, with a log in `folder`."""

    def __init__(self, folder: Path, config: Config) -> None:
        self.running = True
        self.error: str | None = None
        self.faults = usable_faults(config)
        self._config = config
        self._log = folder / new_log_path(config).name
        self._file = self._log.open("xb")
        self._lockstep = RecordedLockstep(config, config.sim.seed, self._file)

    def step(self, seconds: float = 1.0) -> None:
        if self.running:
            self._lockstep.run_for(seconds)

    def poll(self) -> list[Snapshot]:
        snapshots, self._lockstep.snapshots = self._lockstep.snapshots, []
        return [replace(snapshot, log=str(self._log)) for snapshot in snapshots]

    def send(self, command: Command | Nudge) -> None:
        self._lockstep.station.command(command, self._lockstep.station.flight.now)

    def inject(self, fault: str) -> None:
        self._lockstep.world.inject(parse_fault(fault, self._config, running=True))

    def close(self) -> None:
        if self.running:
            self._lockstep.finish_log()
            self._file.close()
        self.running = False
