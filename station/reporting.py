"""Shows and records a flight. Whatever fails here, the flying goes on."""

from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path

from config.settings import Config
from missions.mission import Mission
from missions.requests import ScriptReport
from missions.snapshot import Alert, Check, Command, LinkState, Mode, Response, Snapshot, VehicleStatus
from missions.status import take_snapshot
from station.gamepad import BUTTONS, Gamepad
from station.publisher import Publisher
from station.recorder import Recorder
from station.station import Station

_LOG_CLOSING_TIME = 5.0  # s
_UNKNOWN = VehicleStatus(LinkState.SILENT, None, None, None, 0.0, 0.0, None, False, None, None, None, 0.0)


class Reporter:
    def __init__(
        self,
        config: Config,
        station: Station,
        front_end: Connection,
        log: Path | None,
        began_ns: int,
        gamepad: Gamepad | None = None,
    ) -> None:
        self._station = station
        self._publisher = Publisher(front_end)
        self._recorder = Recorder(config, log, began_ns) if log else None
        self._log_warning: str | None = None
        self._gamepad = gamepad
        self._gamepad_news: str | None = None

    @property
    def reaches_front_end(self) -> bool:
        return self._publisher.alive

    def report(self, now: float, for_script: ScriptReport | None = None) -> None:
        station = self._station
        snapshot = station.reporting("display", self._snapshot) or _bare_snapshot(station.mission)
        snapshot = station.reporting("gamepad", self._with_gamepad, snapshot) or snapshot
        faults = tuple(
            Alert(f"{part} failed", Response.WARN, f"the {part} has failed ({error!r}). The flight goes on")
            for part, error in station.reporting_errors.items()
        )
        snapshot = replace(snapshot, alerts=snapshot.alerts + faults) if faults else snapshot
        station.reporting("display", self._publisher.publish, snapshot, for_script)
        station.reporting("recording", self._record, snapshot, now)

    def end_log(self, now: float) -> None:
        if self._recorder:
            self._station.reporting("recording", self._recorder.close, now, _LOG_CLOSING_TIME)
            # The disk may have failed at the very end.
            self.report(now)

    def close(self, now: float, timeout: float) -> None:
        if self._recorder and (tap := self._station.tap):
            recorder = self._recorder
            self._station.reporting("recording", lambda: recorder.record(tap.take(), now, last=True))
        self._publisher.close(timeout)

    def _record(self, snapshot: Snapshot, now: float) -> None:
        if self._recorder and (tap := self._station.tap):
            try:
                tap.on_snapshot(snapshot)
            finally:
                # The log ends with the flight, so that it is whole while the window is still open.
                self._recorder.record(tap.take(), now, last=snapshot.outcome is not None)

    def _with_gamepad(self, snapshot: Snapshot) -> Snapshot:
        """A pad is listed with the preflight checks, and its loss is a warning. Neither keeps a vehicle down."""
        if self._gamepad is None:
            return snapshot
        names, warning = ", ".join(self._gamepad.names), self._gamepad.warning
        usage = f"{names}: {BUTTONS}" if names else None
        news = warning or (usage and f"gamepad {usage}")
        if news and news != self._gamepad_news:
            self._station.flight.note("alert" if warning else "info", news)
        self._gamepad_news = news
        if warning:
            return replace(snapshot, alerts=(*snapshot.alerts, Alert("gamepad", Response.WARN, warning)))
        if usage and snapshot.checks:
            return replace(snapshot, checks=(Check("gamepad", True, usage), *snapshot.checks))
        return snapshot

    def _snapshot(self) -> Snapshot:
        recorder, mission = self._recorder, self._station.mission
        if recorder is None:
            return take_snapshot(mission)
        if recorder.warning != self._log_warning:
            self._log_warning = recorder.warning
            mission.flight.note("alert" if recorder.warning else "info", recorder.warning or "the log has caught up")
        snapshot = take_snapshot(mission)
        warnings = (Alert("log", Response.WARN, recorder.warning),) if recorder.warning else ()
        return replace(snapshot, log=str(recorder.path) if recorder.path else None, alerts=snapshot.alerts + warnings)


def _bare_snapshot(mission: Mission) -> Snapshot:
    """Only what the mission holds, with nothing worked out. All else shows as absent."""
    flight = mission.flight
    events, flight.events = tuple(flight.events), []
    # Nobody should start a flight that they cannot watch.
    mission.decline("the display has failed. Please report the error in the events")
    usable = (Command.ABORT, Command.KILL, Command.LAND, Command.HOLD, Command.RESUME)
    return Snapshot(
        t=flight.now,
        phase=flight.phase,
        mode=Mode.MOCAP if flight.active.demand.anchor is None else Mode.ONBOARD,
        automatic=mission.automatic,
        doing=flight.doing,
        up_next="",
        unavailable={command: "the display has failed" for command in Command if command not in usable},
        outcome=mission.outcome,
        reason=mission.reason,
        active=_UNKNOWN,
        passive=_UNKNOWN,
        estimate=None,
        mocap=None,
        desired=None,
        vision=None,
        relay_rate=0.0,
        gate=(),
        checks=(),
        alerts=mission.alerts,
        phases=tuple(flight.phases),
        docks=tuple(flight.docks),
        events=events,
    )
