"""Flies the whole mission from a terminal, and says how a flight ended."""

import contextlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cli.common import say
from cli.terminal import TerminalFlight, operator_agrees
from config.settings import Config
from missions.snapshot import Decline, Outcome, Snapshot

DECLINED = "the operator did not agree to arm. Answer y, or pass --yes"


def fly_in_terminal(config: Config, ask: bool, log: Path | None = None) -> dict[str, Any]:
    terminal = TerminalFlight(config, log=log, record=True)
    if terminal.preflight():
        if not ask or operator_agrees(terminal.step, config.mission.alone):
            terminal.fly()
        elif not terminal.interrupted:
            terminal.flight.send(Decline(DECLINED))
    terminal.finish()
    return result_of(config, terminal.last, terminal.flight.error)


def result_of(config: Config, last: Snapshot | None, error: str | None) -> dict[str, Any]:
    finished = last is not None and last.outcome is not None
    return {
        "outcome": (last.outcome or Outcome.ABORTED) if last else Outcome.REFUSED,
        "reason": last.reason if last and finished else error or "the flight process ended early",
        "log": last.log if last else None,
        "log_warning": next((alert.text for alert in last.alerts if alert.name == "log"), None) if last else None,
        "simulated": config.is_simulated,
        "positioning": config.positioning,
        "dock_speed": config.mission.dock_speed,
        "alone": config.mission.alone,
        "phases": [asdict(phase) for phase in last.phases] if last else [],
        "docks": [asdict(dock) for dock in last.docks] if last else [],
    }


def report(result: dict[str, Any], *, as_json: bool) -> int:
    captured = sum(dock["captured"] for dock in result["docks"])
    alone = result.get("alone")
    what = f"the {alone} vehicle alone" if alone else f"{captured} captured dock{'s' * (captured != 1)}"
    summary = (
        f"{'Simulated flight' if result['simulated'] else 'Flight'} {result['outcome']}, "
        f"with {what}{': ' + result['reason'] if result['reason'] else ''}."
    )
    if note := result.get("log_warning") or (result["log"] and f"Recorded in {result['log']}"):
        say(note)
    with contextlib.suppress(OSError):
        print(json.dumps(result) if as_json else summary, flush=True)
    return 0 if result["outcome"] is Outcome.COMPLETED else 1
