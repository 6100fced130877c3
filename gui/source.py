"""What the window needs of a flight, and of the rest of the program."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from config.fragment import Setting
from config.lab import Mocap
from config.settings import Config
from missions.snapshot import Check, Command, Nudge, Role, Snapshot
from station.service_jobs import Job, JobResult

WriteReport = Callable[[Path], Path]
"""Gives the page that it made of a log."""


class FlightSource(Protocol):
    """No method may block."""

    running: bool
    error: str | None
    """Why it could not start, or died."""

    def poll(self) -> list[Snapshot]:
        """Those since the last call."""

    def send(self, command: Command | Nudge) -> None: ...

    def close(self) -> None:
        """Aborts and lands. Keep polling until `running` is False."""


@runtime_checkable
class FaultInjector(Protocol):
    """A flight that also has these gets the menu of faults."""

    faults: dict[str, tuple[str, ...]]
    """The modes of each part; empty for real vehicles."""

    def inject(self, fault: str) -> None:
        """Such as `camera:off@now/2`."""


@runtime_checkable
class Camera(Protocol):
    """A flight that also has this gets the camera's tab, once there is a picture."""

    def camera_picture(self) -> bytes | None:
        """The newest, as a JPEG."""


class RunningJob(Protocol):
    """One of the Vehicle menu's. Neither method may block."""

    def poll(self) -> JobResult | None: ...

    def stop(self) -> None: ...


StartJob = Callable[[Config, Job, Role], RunningJob]


@dataclass(frozen=True)
class Measurement:
    """Either settings and the new file that holds them, or why nothing was written."""

    settings: tuple[Setting, ...] = ()
    """The comment of each gives its unit and uncertainty."""
    fragment: Path | None = None
    problems: tuple[str, ...] = ()
    simulated: bool = False


@dataclass(frozen=True)
class Tools:
    """Each may raise InputError. All but the first two block for seconds, and are called off the window's thread."""

    start_flight: Callable[[Config], FlightSource]
    replay: Callable[[Path], object]
    """Opens a log in a window of its own."""
    write_report: WriteReport
    scan: Callable[[list[str]], list[str]]
    """Takes the URIs as typed so far, and gives those of the vehicles that answer."""
    find_bodies: Callable[[Mocap], list[str]]
    fit_tune: Callable[[Path], Measurement] | None = None
    """Takes the log of a tuning flight."""
    measure_seat: Callable[[Config], Measurement] | None = None
    check_computer: Callable[[Config], list[Check]] | None = None
    start_job: StartJob | None = None
    """It does not block."""
