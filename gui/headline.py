"""The words of the banner: what is happening, what is wrong and what comes next."""

from typing import NamedTuple

from gui.session import Session
from gui.theme import Tone
from gui.vehicle_card import lone_vehicle
from gui.widgets import sentence
from missions.snapshot import THE_DROP, Outcome, Phase, Response, Snapshot

_UNSUPERVISED = "Abort and Kill cannot reach the vehicles from here."


class Headline(NamedTuple):
    title: str
    detail: str
    tone: Tone
    aside: str = ""
    """What comes next, when the detail is taken by what is wrong."""


def headline(session: Session, notice: str = "") -> Headline:
    """The notice, such as a refused command, shows unless something worse does."""
    snapshot, flight = session.snapshot, session.flight
    if session.disconnected and not flight.error and not session.hung:
        return Headline("Disconnecting" if flight.running else "Disconnected", "Nothing was flown", Tone.QUIET)
    if snapshot is None and (flight.error or not flight.running):
        return Headline("The flight could not start", sentence(flight.error or "it gave no reason"), Tone.DANGER)
    if flight.error or not (flight.running or (snapshot and snapshot.outcome)):
        cause = sentence(flight.error or "it gave no reason").rstrip(".")
        return Headline("The flight process has stopped", f"{_UNSUPERVISED} {cause}.", Tone.DANGER)
    if session.hung:
        return Headline("The flight process does not end", "Close the window again to leave it.", Tone.DANGER)
    if snapshot is None:
        return Headline("Starting", "Waiting for the flight process", Tone.QUIET)
    if snapshot.outcome:
        return snapshot_headline(snapshot, notice)
    if session.stale:
        detail = f"Silent for {session.silence:.0f} s. Everything shown is old: watch the vehicles."
        return Headline("No word from the flight process", detail, Tone.DANGER)
    if session.closing and snapshot.phase is not Phase.PREFLIGHT:
        return Headline("Landing before closing", f"{snapshot.doing}. Kill still works.", Tone.WARNING)
    return snapshot_headline(snapshot, notice)


def snapshot_headline(snapshot: Snapshot, notice: str = "") -> Headline:
    if snapshot.outcome is None:
        return _in_flight(snapshot, notice)
    verdict = _verdict(snapshot)
    parts = (notice, verdict.detail, *(alert.text for alert in snapshot.alerts))
    return verdict._replace(detail=". ".join(sentence(part).rstrip(".") for part in parts if part))


def _verdict(snapshot: Snapshot) -> Headline:
    if snapshot.outcome is Outcome.COMPLETED and (alone := lone_vehicle(snapshot)):
        return Headline("Flight completed", f"The {alone} vehicle flew alone, and is down.", Tone.GOOD)
    if snapshot.outcome is Outcome.COMPLETED:
        captured = sum(dock.captured for dock in snapshot.docks)
        docks = f"{captured or 'No'} captured dock{'s' * (captured != 1)}"
        return Headline("Flight completed", f"{docks}. Both vehicles are down.", Tone.GOOD)
    return Headline(f"Flight {snapshot.outcome}", sentence(snapshot.reason or ""), Tone.DANGER)


def _in_flight(snapshot: Snapshot, notice: str) -> Headline:
    by_itself = snapshot.automatic or snapshot.up_next == THE_DROP
    up_next = f"Next{', by itself' * by_itself}: {snapshot.up_next}" if snapshot.up_next else ""
    if snapshot.reason:
        return Headline(snapshot.doing, f"Ending the flight: {snapshot.reason}", Tone.DANGER)
    problems = [
        *(alert.text for alert in snapshot.alerts if alert.response > Response.WARN),
        *([notice] if notice else []),
        *(f"{check.name}: {check.detail}" for check in snapshot.checks if check.passed is False),
        *(alert.text for alert in snapshot.alerts if alert.response is Response.WARN),
    ]
    if problems:
        grave = any(alert.response >= Response.ABORT for alert in snapshot.alerts)
        detail = sentence(problems[0]) + (f" (and {len(problems) - 1} more)" if problems[1:] else "")
        return Headline(snapshot.doing, detail, Tone.DANGER if grave else Tone.WARNING, up_next)
    alone = lone_vehicle(snapshot)
    return Headline(snapshot.doing, up_next, Tone.QUIET, f"The {alone} vehicle alone" if alone else "")
