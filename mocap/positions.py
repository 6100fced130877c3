"""The one place that chooses where the station's positions come from: mocap, or the vehicles' own estimates."""

from typing import Protocol

from config.settings import Config
from estimation.records import MocapReport, Track, VehicleReport
from mocap.own_estimates import OwnEstimates
from mocap.source import MocapSource
from mocap.tracker import Frame, Tracker


class Positions(Protocol):
    report: MocapReport
    in_flight: bool

    def update(self, frame: Frame, t: float) -> None:
        """Takes one frame of mocap."""

    def follow(self, *, passive_flies: bool) -> Track | None:
        """Call it each tick. It returns a position to send to the active vehicle, if that cannot find its own."""

    def count(self, now: float) -> None:
        """Renews the rates."""


class NoStream:
    """Stands for mocap's reader where there is no mocap."""

    connection = error = delay = stream = None

    def newest_frame(self) -> None:
        return None

    def close(self) -> None:
        return None


def tracker_for(config: Config, active: VehicleReport, passive: VehicleReport) -> Positions:
    return OwnEstimates(config, active, passive) if config.system.is_on_board else Tracker(config)


def stream_for(config: Config) -> MocapSource | NoStream:
    return NoStream() if config.system.is_on_board else MocapSource(config.mocap)
