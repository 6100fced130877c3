"""The front end of a scripted flight. It answers the script at once, and outlives it until the vehicles are down.

It is a process of its own, so the flight hears its heartbeat while the script sleeps or computes.
"""

import argparse
import contextlib
import itertools
import json
import select
import sys
import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from cli.common import flight_settings, settings
from cli.launch import LaunchedFlight
from cli.scripting.line import Message, ScriptLine
from cli.scripting.state import state_of
from cli.scripting.watchers import Watchers
from config.files import with_overrides
from config.mission import Mission
from config.settings import Config
from flightlog.places import reserved
from host.errors import InputError
from host.processes import on_stop_signals
from missions import changes
from missions.requests import Action, Answer, AwaitPreflight, Leave, Move, Request, ScriptReport, Verdict
from missions.snapshot import Command, Event, Snapshot
from station.control import awaiting_watchers

_POLL_PERIOD = 0.01  # s; half that of the snapshots
_MOST_EVENTS = 10_000  # kept for a script that does not read them


class Agent:
    def __init__(self, line: ScriptLine, flight: LaunchedFlight, watchers: Watchers) -> None:
        self._line, self._flight, self._watchers = line, flight, watchers
        self._config = flight.config
        """With the changes that the flight has accepted."""
        self._proposed: dict[int, Config] = {}
        self._answers: dict[int, Answer] = {}
        self._numbers = itertools.count()
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._event_count = 0
        self._snapshot: Snapshot | None = None
        self._report: ScriptReport | None = None
        self._heard_at = 0.0
        self._leaving = False
        self._signal: str | None = None
        on_stop_signals(lambda name: setattr(self, "_signal", name))

    def run(self) -> None:
        line, flight = self._line, self._flight
        while flight.running or (line.alive and not self._signal):
            sources = [*self._watchers.sources, *([line.socket] if line.alive else [])]
            select.select(sources, [], [], _POLL_PERIOD)
            self._watchers.serve(self._snapshot, self._events)
            self._follow_flight()
            for message in line.receive():
                line.send({"id": message.pop("id")} | self._reply(message))
            line.flush()
            if self._signal or not line.alive:
                self._leave(f"stopped by {self._signal}" if self._signal else "the script died")

    def _follow_flight(self) -> None:
        for snapshot in self._flight.poll(keys_work=self._watchers.keys_work):
            self._snapshot, self._heard_at = snapshot, time.monotonic()
            self._events += snapshot.events
            self._event_count += len(snapshot.events)
            self._watchers.show(snapshot)
            if snapshot.outcome:
                self._leave("the flight is over")
        reports, self._flight.script_reports = self._flight.script_reports, []
        for self._report in reports:
            for answer in self._report.answers:
                self._answers[answer.number] = answer
                if (config := self._proposed.pop(answer.number, None)) and answer.verdict is Verdict.DONE:
                    self._config = config
                    self._watchers.show_settings(config)

    def _reply(self, message: Message) -> Message:
        handlers: dict[str, Callable[..., Message]] = {
            "preflight": lambda: self._request(AwaitPreflight()),
            "command": lambda name: self._request(Command(name)),
            "move": lambda points, **rest: self._request(Move(tuple(map(tuple, points)), **rest)),
            "set": self._set,
            "leave": self._leave,
            "progress": self._progress,
            "state": self._state,
            "events": self._events_from,
        }
        try:
            return handlers[message.pop("call")](**message)
        except InputError as error:
            return {"bad_input": str(error)}

    def _request(self, action: Action) -> Message:
        number = next(self._numbers)
        self._flight.send(Request(number, action))
        return {"number": number}

    def _set(self, settings: Message) -> Message:
        known = [name for name in settings if name in Mission.model_fields]
        if fixed := next(filter(None, map(changes.why_fixed, known)), None):
            number = next(self._numbers)
            self._answers[number] = Answer(number, Verdict.REFUSED, fixed)
            return {"number": number}
        config = with_overrides(self._config, _overrides({"mission": settings}))
        reply = self._request(config.mission)
        self._proposed[reply["number"]] = config
        return reply

    def _leave(self, reason: str) -> Message:
        if not self._leaving:
            self._leaving = True
            self._flight.send(Leave(reason))
        return {}

    def _progress(self, number: int | None) -> Message:
        answer = self._answers.get(number) if number is not None and self._watchers.ready else None
        return {"running": self._flight.running, "answer": answer and answer[1:]}

    def _state(self) -> Message:
        snapshot, age = self._snapshot, time.monotonic() - self._heard_at
        return {
            "state": snapshot and state_of(snapshot, self._report, age),
            "mission": self._config.mission.model_dump(mode="json"),
            "error": self._flight.error,
        }

    def _events_from(self, first: int) -> Message:
        fresh = list(itertools.islice(reversed(self._events), self._event_count - first))
        return {"events": [asdict(event) for event in reversed(fresh)], "next": self._event_count}


def _overrides(settings: Message, prefix: str = "") -> list[str]:
    """As `--set` takes them. A name may have dots, and a value may be a section."""
    overrides = []
    for name, value in settings.items():
        if isinstance(value, dict):
            overrides += _overrides(value, f"{prefix}{name}.")
        else:
            overrides.append(f"{prefix}{name}={json.dumps(value, ensure_ascii=False)}")
    return overrides


def _settings(opening: Message) -> Config:
    args = argparse.Namespace(config=[Path(name) for name in opening["configs"]], set=_overrides(opening["settings"]))
    if not opening["simulate"]:
        return flight_settings(args)
    if opening["seed"] is not None:
        args.set += _overrides({"sim.seed": opening["seed"]})
    args.fault, args.attached = opening["faults"], True
    # A lab's own file may describe the vehicles, but those that it names must never be reached.
    return settings(args, "active.uri=null", "passive.uri=null")


def _fly(line: ScriptLine, opening: Message) -> None:
    config = _settings(opening)
    if opening["window"]:
        from cli.window import require_qt

        require_qt(instead="Fly without window=True")
    with reserved(opening["log"] and Path(opening["log"])) as log, awaiting_watchers() as listener:
        flight = LaunchedFlight(config, log=log)
        with contextlib.closing(Watchers(flight, listener, own_window=opening["window"])) as watchers:
            agent = Agent(line, flight, watchers)
            line.send({"id": opening["id"]})
            agent.run()


def main() -> None:
    """Its arguments are the script's socket and process."""
    line = ScriptLine(int(sys.argv[1]), int(sys.argv[2]))
    while line.alive:
        select.select([line.socket], [], [], _POLL_PERIOD)
        for opening in line.receive():
            try:
                _fly(line, opening)
            except InputError as error:
                line.send({"id": opening["id"], "bad_input": str(error)})
            return


if __name__ == "__main__":
    main()
