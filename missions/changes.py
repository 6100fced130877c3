"""Which of the mission's settings may change once the station runs, and when."""

from typing import Any

from config.mission import Mission
from missions.flight import Flight
from missions.snapshot import Phase

CHANGEABLE = ("sensing", "height", "separation", "speed", "climb_speed", "drop_gap", "drop_offset", "veto", "retries")
"""The settings that may change. Each of the others has been loaded into the vehicles, has been judged by preflight, or
is read only by the whole sequence."""
_SET_BY_THE_CRUISE = ("height", "separation", "speed")


def differences(old: Mission, new: Mission) -> dict[str, Any]:
    return {name: value for name, value in new if value != getattr(old, name)}


def why_fixed(name: str) -> str | None:
    if name in CHANGEABLE:
        return None
    return f"{name} cannot change in flight, so give it when connecting. These can: {', '.join(CHANGEABLE)}"


def obstacle(flight: Flight, settings: Mission) -> str | None:
    """Why vehicles that stand or hover may not take these settings, which are valid in themselves."""
    changed = differences(flight.config.mission, settings)
    if fixed := next(filter(None, map(why_fixed, changed)), None):
        return fixed
    if flight.docked or flight.phase is Phase.ALIGN:
        return "settings change only between cycles: before the approach, or after the undock"
    if flight.cruising and (held := [name for name in changed if name in _SET_BY_THE_CRUISE]):
        return f"{held[0]} cannot change while the vehicles are cruising (mission.dock_speed)"
    system = flight.config.system
    top = flight.config.arena.floor + settings.height + (settings.separation + system.error) * (not flight.alone)
    if top + flight.fence_margin > flight.config.arena.max[2]:
        return f"the mission would reach z = {top:.2f} m, too near the ceiling. Lower height or separation"
    if changed.get("sensing") == "vision" and not flight.active.has_app:
        return "vision needs the onboard app, which the active vehicle lacks"
    if changed.get("sensing") == "mocap" and not system.can_judge_a_drop:
        return f"{system.label} is too coarse to dock on, so the dock must be on vision"
    return None
