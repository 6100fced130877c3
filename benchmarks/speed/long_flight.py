"""A flight of 30 minutes against one of 3: station, log writer and the real window, on the lock-step clock."""

import multiprocessing
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.recording import RecordedLockstep
from benchmarks.speed.rows import Row, at_most_times
from config.files import load_config
from flightlog.reader import read_log
from flightlog.report import write_report
from missions.snapshot import Command, Nudge, Snapshot

ENDLESS = ("mission.cycles=1000", "active.battery_capacity=100", "passive.battery_capacity=100")
_DRAWN_SECONDS = 30
_TICKS_PER_FRAME = 3


class Costs(NamedTuple):
    megabytes: float
    frame_ms: float
    replay_seconds: float
    report_seconds: float


class _Source:
    running = True
    error: str | None = None

    def __init__(self, flight: RecordedLockstep) -> None:
        self._flight = flight

    def poll(self) -> list[Snapshot]:
        snapshots, self._flight.snapshots = self._flight.snapshots, []
        return snapshots

    def send(self, command: Command | Nudge) -> None:
        self._flight.command(command)

    def close(self) -> None:
        self.running = False


def _fly(path: Path, seconds: float) -> Costs:
    """The window takes every snapshot, but draws only at the end."""
    from gui.app import make_application
    from gui.main_window import MainWindow
    from gui.replay_window import ReplayWindow

    application, config, frames = make_application(), load_config(None, ENDLESS), []
    with path.open("xb") as file:
        flight = RecordedLockstep(config, 0, file)
        source = _Source(flight)
        window = MainWindow(lambda: source, simulated=True, config=config)
        window.show()
        window.send(Command.RUN)
        while flight.world.t < seconds and not flight.mission.ending:
            flight.run_for(_TICKS_PER_FRAME / 100)
            if flight.world.t < seconds - _DRAWN_SECONDS:
                for snapshot in source.poll():
                    window.dashboard.add(snapshot)
                continue
            window._timer.stop()
            began = time.process_time()
            window.refresh()
            application.processEvents()
            frames.append(time.process_time() - began)
        if flight.mission.ending:
            raise RuntimeError(f"the flight ended after {flight.world.t:.0f} s: {flight.mission.reason}")
        megabytes = psutil.Process().memory_info().rss / 1e6
        flight.finish_log()
    window.hide()

    began = time.process_time()
    replay = ReplayWindow(read_log(path))
    replay.show()
    application.processEvents()
    opened = time.process_time()
    write_report([path], path.with_suffix(".html"))
    return Costs(megabytes, 1000 * sum(frames) / len(frames), opened - began, time.process_time() - opened)


def rows(folder: Path) -> Iterator[Row]:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        short, long = (pool.apply(_fly, (folder / f"{minutes}.mcap", 60.0 * minutes)) for minutes in (3, 30))
    yield at_most_times("30 minutes against 3: memory", long.megabytes, "MB", short.megabytes, 1.1)
    yield at_most_times("  CPU for a frame", long.frame_ms, "ms", short.frame_ms, 1.2)
    yield at_most_times("  opening the replay", long.replay_seconds, "s", short.replay_seconds, 10)
    yield at_most_times("  writing the report", long.report_seconds, "s", short.report_seconds, 10)
