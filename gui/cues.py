"""Which changes in a flight deserve a sound."""

from enum import IntEnum

from gui.vehicle_card import sees_marker
from missions.snapshot import Outcome, Phase, Snapshot

_MARKER_MATTERS = (Phase.APPROACH, Phase.ALIGN, Phase.CLIMB)


class Cue(IntEnum):
    """The least urgent first."""

    MARKER_FOUND = 1
    MARKER_LOST = 2
    DROP = 3
    DOCK = 4
    WARNING = 5
    ALARM = 6


def cue_between(before: Snapshot, now: Snapshot) -> Cue | None:
    """The most urgent one."""
    if now.reason and not before.reason and now.outcome is not Outcome.COMPLETED:
        return Cue.ALARM
    dropped = now.docks[len(before.docks) :]
    fresh_alerts = {alert.name for alert in now.alerts} - {alert.name for alert in before.alerts}
    if fresh_alerts or any(event.kind == "alert" for event in now.events) or not all(d.captured for d in dropped):
        return Cue.WARNING
    if dropped:
        return Cue.DOCK
    if now.phase is Phase.DROP and before.phase is not Phase.DROP:
        return Cue.DROP
    if now.phase in _MARKER_MATTERS and sees_marker(now) != sees_marker(before):
        return Cue.MARKER_FOUND if sees_marker(now) else Cue.MARKER_LOST
    return None
