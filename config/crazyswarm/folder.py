"""Finds Crazyswarm's files from whichever folder was given."""

import os
from pathlib import Path

from host.errors import InputError

ROBOTS, MOCAP = "crazyflies", "motion_capture"
# Only the first Crazyswarm has these.
ALL_ROBOTS, TYPES = "allCrazyflies", "crazyflieTypes"
_USUAL_LAUNCH = "hover_swarm.launch"
_MOST_LEVELS = 5
_MOST_FOLDERS = 5000
# A ROS workspace keeps copies in these.
_COPIES = ("build", "install", "log")


def find_files(given: Path) -> tuple[Path, Path | None]:
    """The robots' file, and the motion-capture file if there is one beside it."""
    if not os.path.exists(given):
        raise InputError(f"cannot find {given}. Give the folder that holds {ROBOTS}.yaml.")
    is_companion = given.suffix == ".launch" or (_is_yaml(given) and given.stem.lower() in (MOCAP, TYPES.lower()))
    if is_companion:
        given = given.parent
    robots = (_search(given, ROBOTS) or _search(given, ALL_ROBOTS)) if os.path.isdir(given) else given
    if robots is None:
        others = [path.name for path in _contents(given) if _is_yaml(path)]
        hint = f" If it is one of {', '.join(others[:20])}, give that file." if others else ""
        raise InputError(
            f"{given} has no {ROBOTS}.yaml. Crazyswarm2 keeps it in crazyflie/config, and the first Crazyswarm in "
            f"ros_ws/src/crazyswarm/launch; give that folder.{hint}"
        )
    return robots, beside(robots, MOCAP)


def beside(path: Path, stem: str) -> Path | None:
    return next(iter(_named(path.parent, stem)), None)


def launch_files(folder: Path) -> list[Path]:
    """The usual one first."""
    found = [path for path in _contents(folder) if path.suffix == ".launch"]
    return sorted(found, key=lambda path: path.name != _USUAL_LAUNCH)


def _search(top: Path, stem: str) -> Path | None:
    level, budget = [top], _MOST_FOLDERS
    for _ in range(_MOST_LEVELS + 1):
        found = [path for folder in level for path in _named(folder, stem)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{top} holds several labs' settings. Give one of these: {', '.join(map(str, found))}.")
        level = [path for folder in level for path in _contents(folder) if _worth_searching(path)][:budget]
        budget -= len(level)
    return None


def _contents(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _named(folder: Path, stem: str) -> list[Path]:
    return [path for path in _contents(folder) if _is_yaml(path) and path.stem.lower() == stem.lower()]


def _worth_searching(path: Path) -> bool:
    return os.path.isdir(path) and not path.name.startswith(".") and path.name not in _COPIES
