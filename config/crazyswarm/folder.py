"""Finds Crazyswarm2's two files from whichever folder was given."""

import os
from pathlib import Path

from host.errors import InputError

ROBOTS, MOCAP = "crazyflies", "motion_capture"
_MOST_LEVELS = 5
_MOST_FOLDERS = 5000
# A ROS workspace keeps copies in these.
_COPIES = ("build", "install", "log")


def find_files(given: Path) -> tuple[Path, Path | None]:
    """The robots' file, and the motion-capture file if there is one beside it."""
    if not os.path.exists(given):
        raise InputError(f"cannot find {given}. Give the folder that holds {ROBOTS}.yaml.")
    if _is_yaml(given) and given.stem.lower() == MOCAP:
        given = given.parent
    robots = _search(given) if os.path.isdir(given) else given
    return robots, next(iter(_named(robots.parent, MOCAP)), None)


def _search(top: Path) -> Path:
    level, budget = [top], _MOST_FOLDERS
    for _ in range(_MOST_LEVELS + 1):
        found = [path for folder in level for path in _named(folder, ROBOTS)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{top} holds several labs' settings. Give one of these: {', '.join(map(str, found))}.")
        level = [path for folder in level for path in _contents(folder) if _worth_searching(path)][:budget]
        budget -= len(level)
    others = [path.name for path in _contents(top) if _is_yaml(path)]
    hint = f" If it is one of {', '.join(others[:20])}, give that file." if others else ""
    raise InputError(f"{top} has no {ROBOTS}.yaml. Crazyswarm2 keeps it in crazyflie/config; give that folder.{hint}")


def _contents(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _named(folder: Path, stem: str) -> list[Path]:
    return [path for path in _contents(folder) if _is_yaml(path) and path.stem.lower() == stem]


def _worth_searching(path: Path) -> bool:
    return os.path.isdir(path) and not path.name.startswith(".") and path.name not in _COPIES
