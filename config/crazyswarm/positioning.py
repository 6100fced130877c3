"""Whether a lab flies on mocap, Lighthouse or Loco. Crazyswarm has no setting for it, so the files only hint."""

import re

from config.crazyswarm.branch import Branch
from config.crazyswarm.imported import Imported
from config.crazyswarm.robots import Robot
from config.positioning import SYSTEMS, SystemName
from config.yaml_tree import folded

_HINTS: dict[SystemName, re.Pattern[str]] = {
    "lighthouse": re.compile(r"lighthouse|(?<![a-z])lh(?![a-z])"),
    "loco": re.compile(r"(?<![a-z])(loco|lps|uwb)(?![a-z])|tdoa"),
}
"""In the name of a firmware param's group, or of a robot's type."""


def take_positioning(robots: tuple[Robot, Robot], mocap: Branch, imported: Imported) -> bool:
    """True if the vehicles find their own positions, so that nothing about mocap needs importing."""
    tracked = [robot.name for robot in robots if _is_tracked(robot, mocap)]
    if tracked:
        if len(tracked) == len(robots):
            imported.take("positioning", "mocap")
        else:
            imported.note("positioning", f"Only {tracked[0]} is tracked by mocap there. Both must fly on one system.")
        return False
    untracked = "Neither vehicle is tracked by mocap there"
    hints = {system: hint for system in _HINTS for robot in robots if (hint := _hint_of(system, robot))}
    if len(hints) != 1:
        advice = "If they carry Lighthouse or Loco decks, set positioning to lighthouse or loco"
        imported.note("positioning", f"{untracked}. {advice}. A Flow deck alone is not enough to dock.")
        return False
    ((system, hint),) = hints.items()
    imported.take("positioning", system)
    imported.note("positioning", f"{untracked}, and {hint} points to {SYSTEMS[system].label}. Check that this is so.")
    return True


def _is_tracked(robot: Robot, mocap: Branch) -> bool:
    """The first Crazyswarm says `none` for the system. The second has a switch for each type of robot."""
    switch = robot.setting("motion_capture", "enabled")
    if folded((mocap["type"] or mocap["motion_capture_type"]).shown) == "none" or switch.is_off:
        return False
    return bool(switch or robot.setting("motion_capture", "tracking"))


def _hint_of(system: SystemName, robot: Robot) -> str | None:
    pattern = _HINTS[system]
    for name in robot.firmware_params:
        if pattern.search(folded(name).partition(".")[0]):
            return f"the firmware param {name}"
    kind = robot.own["type"].shown
    return f"the type {kind}" if pattern.search(folded(kind)) else None
