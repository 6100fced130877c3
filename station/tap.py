"""Gathers what a flight's log holds. It copies references and does no I/O, so it costs the flight next to nothing."""

import json
from collections import deque
from dataclasses import replace
from typing import Any

from estimation.records import Motors
from flightlog.channels import (
    STATE,
    ChangedSetting,
    DemandChange,
    Entry,
    Firmware,
    GivenCommand,
    PreflightList,
    TimedSetpoint,
)
from missions.flight import Flight
from missions.pilot import Pilot
from missions.snapshot import Command, Nudge, Snapshot

_REPORTED = ("telemetry", "sensors", "app", "estimate", "motion", "deck")


class Tap:
    """The flight data recorder's front end, which collects each new record for the log writer to take."""

    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._entries: deque[Entry] = deque()
        self._newest: dict[str, Any] = {}
        self._reported = {pilot: [(name, f"/{pilot.role}/{name}") for name in _REPORTED] for pilot in flight.pilots}
        self._snapshot: Snapshot | None = None

    def take(self) -> list[Entry]:
        entries = self._entries
        return [entries.popleft() for _ in range(len(entries))]

    def after_packet(self, pilot: Pilot, arrival: float) -> None:
        """Collects what a packet brought. It runs on the receiving thread, since the next packet may replace that."""
        report, newest = pilot.report, self._newest
        for name, topic in self._reported[pilot]:
            record = getattr(report, name)
            if record is not newest.get(topic) and record is not None:
                newest[topic] = record
                self._entries.append((topic, arrival, record))
        while report.detections:
            self._entries.append((f"/{pilot.role}/detections", arrival, report.detections.popleft()))

    def after_frame(self, t: float) -> None:
        for pilot in self._flight.pilots:
            if (track := pilot.body.track) and track.t == t:
                self._entries.append((f"/{pilot.role}/mocap", t, track))

    def on_command(self, command: Command | Nudge, t: float) -> None:
        name, offset = ("nudge", command.offset) if isinstance(command, Nudge) else (command.value, None)
        self._entries.append(("/commands", t, GivenCommand(t, name, offset)))

    def on_request(self, name: str, t: float) -> None:
        self._entries.append(("/commands", t, GivenCommand(t, name, None)))

    def on_settings(self, changed: dict[str, Any], t: float) -> None:
        for name, value in changed.items():
            self._entries.append(("/settings", t, ChangedSetting(t, f"mission.{name}", json.dumps(value))))

    def after_tick(self) -> None:
        t = self._flight.now
        for pilot in self._flight.pilots:
            demand, report = pilot.demand, pilot.report
            if demand.motors is Motors.FLY and demand.setpoint:
                self._entries.append((f"/{pilot.role}/setpoint", t, TimedSetpoint(t, *demand.setpoint)))
            if demand.excitation:
                self._entries.append((f"/{pilot.role}/excitation", t, demand.excitation))
            self._if_changed(f"/{pilot.role}/demand", DemandChange, (demand.motors, demand.load, demand.anchor))
            if report.protocol is not None:
                versions = (report.firmware, report.protocol, report.app_version)
                self._if_changed(f"/{pilot.role}/firmware", Firmware, versions)

    def on_snapshot(self, snapshot: Snapshot) -> None:
        t, before, self._snapshot = snapshot.t, self._snapshot, snapshot
        self._if_changed("/preflight", PreflightList, (snapshot.checks,))
        phases, docks = (before.phases, before.docks) if before else ((), ())
        self._entries.extend(("/phases", t, phase) for phase in snapshot.phases[len(phases) :])
        # Only the last drop that was known can have changed.
        fresh = (dock for dock in snapshot.docks[max(len(docks) - 1, 0) :] if dock not in docks[-1:])
        self._entries.extend(("/docks", t, dock) for dock in fresh)
        self._entries.extend(("/events", t, event) for event in snapshot.events)
        self._entries.append((STATE, t, replace(snapshot, checks=(), phases=(), docks=(), events=())))

    def _if_changed(self, topic: str, kind: type, values: tuple[Any, ...]) -> None:
        if values != self._newest.get(topic):
            self._newest[topic] = values
            self._entries.append((topic, self._flight.now, kind(self._flight.now, *values)))
