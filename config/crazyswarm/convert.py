"""The import, from a folder to settings and notes. It reads files, and connects to nothing."""

from pathlib import Path

from config.crazyswarm.addresses import take_addresses
from config.crazyswarm.batteries import take_battery
from config.crazyswarm.branch import Branch, read_parameters
from config.crazyswarm.firmware_params import take_firmware_params
from config.crazyswarm.folder import MOCAP, find_files
from config.crazyswarm.imported import Imported
from config.crazyswarm.robots import Robot, pick_robots
from config.crazyswarm.tracking import note_tracking, take_mocap
from config.lab import Arena

_NEWEST_VERSION = 3


def import_crazyswarm(folder: Path, active: str | None, passive: str | None) -> Imported:
    robots_file, mocap_file = find_files(folder)
    root = read_parameters(robots_file)
    robots = pick_robots(root, robots_file, active, passive)
    imported = Imported(files=[robots_file])
    if (root["fileversion"].number or 1) > _NEWEST_VERSION:
        version = root["fileversion"].text
        imported.note("", f"fileversion {version} is newer than {_NEWEST_VERSION}, the last known: check every value.")
    if mocap_file:
        imported.files.append(mocap_file)
        system = read_parameters(mocap_file)
        take_mocap(system, imported)
    else:
        system = Branch(MOCAP, None)
        imported.note("mocap.backend", f"There is no {MOCAP}.yaml beside {robots_file}. Give backend and host.")
    take_addresses(robots, imported)
    for robot in robots:
        _take_identity(robot, imported)
        note_tracking(robot, system, imported)
        take_battery(robot, imported)
    take_firmware_params(robots, imported)
    _note_arena(robots, imported)
    imported.note("", "Logging, broadcasts, frames, marker layouts and initial positions are not used by cfdock.")
    return imported


def _take_identity(robot: Robot, imported: Imported) -> None:
    imported.take(f"{robot.role}.body", robot.name)
    if robot.own["enabled"].flag is False:
        imported.note(robot.role, f"{robot.name} is disabled in Crazyswarm2. Check that it is fit to fly.")
    if (kind := robot.own["type"]) and not robot.kind:
        imported.note(robot.role, f"The type {kind.text} of {robot.name} ({kind.place}) is not among robot_types.")


def _note_arena(robots: tuple[Robot, Robot], imported: Imported) -> None:
    arena, note = Arena(), "Crazyswarm2 has no fence. Give the box that is safe to fly in."
    for robot in robots:
        start = robot.own["initial_position"].point[:2]
        if any(not low < value < high for low, value, high in zip(arena.min, start, arena.max, strict=False)):
            note += f" {robot.name} starts at x {start[0]:g}, y {start[1]:g}, outside the default."
    imported.note("arena", note)
