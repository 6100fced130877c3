"""Opens a flight log. Each series is decoded when it is first asked for."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from config.mission import Mission
from config.settings import Config
from estimation.records import (
    AppStatus,
    DeckHealth,
    Detection,
    Excitation,
    Motion,
    OnboardEstimate,
    Sensors,
    Telemetry,
    Track,
)
from flightlog.channels import (
    ABOUT,
    CHANNELS,
    FORMAT_VERSION,
    ROLES,
    STATE,
    VERSIONS,
    DemandChange,
    GivenCommand,
    TimedSetpoint,
)
from flightlog.container import Contents, read_contents
from flightlog.shapes import shape_of
from host.errors import InputError
from missions.snapshot import Check, Dock, Event, PhaseStart, Role, Snapshot

_MISSHAPEN = (ValueError, TypeError, KeyError, AttributeError, OverflowError, OSError)


def read_log(path: Path) -> "FlightLog":
    contents = read_contents(path)
    about = contents.metadata.get(ABOUT)
    if about is None and not contents.finished and not contents.topics:
        raise InputError(f"{path} was cut off before anything was recorded in it. Name another flight log.")
    if about is None:
        raise InputError(f"{path} is an MCAP file, but not a cfdock flight log. Name a .mcap from a flight.")
    with _decoding(path, "header"):
        if (version := int(about["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"{path} is a flight log of format {version}, and this cfdock reads up to {FORMAT_VERSION}. "
                "Upgrade cfdock."
            )
        return FlightLog(path, contents)


class FlightLog:
    """Times are in seconds since the station started, and every series is in time order."""

    def __init__(self, path: Path, contents: Contents) -> None:
        about = contents.metadata[ABOUT]
        self.path = path
        self.truncated = not contents.finished
        """The file has no end: the power failed, the disk filled, or it is still being written."""
        self.began = datetime.fromtimestamp(int(about["began_ns"]) / 1e9, UTC)
        self.settings: dict[str, Any] = dict(from_json(about.get("config", "{}")))
        """The config as it was recorded, with any settings that this release does not know."""
        self.config = _config_from(from_json(about.get("config", "{}")))
        self.simulated = about.get("simulated", str(self.config.is_simulated).lower()) == "true"
        self.active, self.passive = (VehicleLog(self, role) for role in ROLES)
        self._contents = contents
        self._series: dict[str, list[Any]] = {}

    def series(self, topic: str) -> list[Any]:
        """The records of one of `channels.CHANNELS`; empty if the log has none."""
        if topic not in self._series:
            with collector_resting():
                self._series[topic] = sorted(self.records(topic), key=attrgetter("t"))
        return self._series[topic]

    def records(self, topic: str) -> Iterator[Any]:
        """The same one by one, in the file's order, and not kept."""
        decode = shape_of(CHANNELS[topic].kind).decode
        with _decoding(self.path, topic):
            for block in self._contents.topics[topic].blocks():
                yield from map(decode, from_json(block))

    @cached_property
    def versions(self) -> dict[str, str]:
        """Such as `cfdock`, `cflib`, `active.firmware` and `active.app`. What was not known is absent."""
        versions = dict(self._contents.metadata.get(VERSIONS, {}))
        for role in ROLES:
            for record in self.series(f"/{role}/firmware"):
                known = {name: value for name, value in record._asdict().items() if name != "t" and value is not None}
                versions |= {f"{role}.{name}": str(value) for name, value in known.items()}
        return versions

    @property
    def events(self) -> list[Event]:
        return self.series("/events")

    @property
    def commands(self) -> list[GivenCommand]:
        return self.series("/commands")

    @property
    def phases(self) -> list[PhaseStart]:
        return self.series("/phases")

    @property
    def docks(self) -> list[Dock]:
        """A drop is recorded as it begins, and again if it is captured."""
        return list({dock.t: dock for dock in self.series("/docks")}.values())

    def mission_at(self, t: float) -> Mission:
        """The mission's settings, with the changes that a script had made by then."""
        with _decoding(self.path, "/settings"):
            changes = (change for change in self.series("/settings") if change.t <= t)
            values = {change.name.removeprefix("mission."): from_json(change.value) for change in changes}
        return self.config.mission.model_copy(update=values)

    @cached_property
    def snapshots(self) -> list[Snapshot]:
        """As the window got them."""
        changes = [
            (time_ns, record)
            for topic in ("/preflight", "/phases", "/docks", "/events")
            for time_ns, record in self._timed(topic)
        ]
        changes.sort(key=lambda change: change[0])
        changes.reverse()
        snapshots = []
        checks: tuple[Check, ...] = ()
        phases: tuple[PhaseStart, ...] = ()
        docks: tuple[Dock, ...] = ()
        with collector_resting():
            for time_ns, state in self._timed(STATE):
                events = []
                while changes and changes[-1][0] <= time_ns:
                    match change := changes.pop()[1]:
                        case Event():
                            events.append(change)
                        case PhaseStart():
                            phases += (change,)
                        case Dock():
                            docks = (*(dock for dock in docks if dock.t != change.t), change)
                        case _:
                            checks = change.checks
                snapshots.append(replace(state, checks=checks, phases=phases, docks=docks, events=tuple(events)))
        return snapshots

    def _timed(self, topic: str) -> list[tuple[int, Any]]:
        timed = zip(self._contents.topics[topic].times_ns, self.records(topic), strict=True)
        with _decoding(self.path, topic):
            return sorted(timed, key=lambda pair: pair[0])


class VehicleLog:
    def __init__(self, log: FlightLog, role: Role) -> None:
        self._log = log
        self.role = role

    @property
    def poses(self) -> list[Track]:
        """Every mocap pose that was accepted. Without mocap there are none, and `telemetry` has the positions."""
        return self._series("mocap")

    @property
    def telemetry(self) -> list[Telemetry]:
        return self._series("telemetry")

    @property
    def deck(self) -> list[DeckHealth]:
        """Only a flight on Lighthouse or Loco has this."""
        return self._series("deck")

    @property
    def sensors(self) -> list[Sensors]:
        return self._series("sensors")

    @property
    def setpoints(self) -> list[TimedSetpoint]:
        """While it was told to fly."""
        return self._series("setpoint")

    @property
    def demands(self) -> list[DemandChange]:
        return self._series("demand")

    @property
    def app(self) -> list[AppStatus]:
        return self._series("app")

    @property
    def estimates(self) -> list[OnboardEstimate]:
        return self._series("estimate")

    @property
    def detections(self) -> list[Detection]:
        """The camera's, as the vehicle sent them down."""
        return self._series("detections")

    @property
    def motion(self) -> list[Motion]:
        """Only a tuning flight has this and the next."""
        return self._series("motion")

    @property
    def excitation(self) -> list[Excitation]:
        return self._series("excitation")

    def _series(self, name: str) -> list[Any]:
        return self._log.series(f"/{self.role}/{name}")


@contextmanager
def collector_resting() -> Iterator[None]:
    """The garbage collector would walk all that is decoded, again and again, and find nothing."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def _decoding(path: Path, part: str) -> Iterator[None]:
    try:
        yield
    except _MISSHAPEN as error:
        raise InputError(
            f"{path} is damaged, or from a later cfdock: its {part} cannot be read ({str(error)[:80]}). "
            "Use another copy, or upgrade cfdock."
        ) from None


def _config_from(tree: dict[str, Any]) -> Config:
    """A setting that this release does not know, or no longer allows, gives way to the default."""
    while tree:
        try:
            return Config.model_validate(tree)
        except ValidationError as error:
            section, key = None, None
            value: Any = tree
            for name in error.errors()[0]["loc"]:
                if isinstance(value, dict) and name in value:
                    section, key, value = value, name, value[name]
            if section is None:
                tree.popitem()
            else:
                del section[key]
    return Config()
