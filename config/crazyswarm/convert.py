"""The import, from a folder to settings and notes. It reads files, and connects to nothing."""

from pathlib import Path

from config.crazyswarm.addresses import take_addresses
from config.crazyswarm.batteries import take_battery
from config.crazyswarm.branch import Branch
from config.crazyswarm.firmware_params import take_firmware_params
from config.crazyswarm.folder import MOCAP, find_files
from config.crazyswarm.imported import Imported
from config.crazyswarm.launch import mocap_in
from config.crazyswarm.positioning import take_positioning
from config.crazyswarm.reading import Reader
from config.crazyswarm.robots import Robot, pick_robots
from config.crazyswarm.ros1 import is_ros1, read_ros1
from config.crazyswarm.tracking import note_tracking, take_mocap
from config.lab import Arena
from host.errors import InputError

_KNOWN_VERSIONS = ("", "1", "2", "3")


def import_crazyswarm(folder: Path, active: str | None, passive: str | None) -> Imported:
    robots_file, mocap_file = find_files(folder)
    imported = Imported()
    reader = Reader(imported, (active, passive))
    root = reader.read(robots_file)
    if is_ros1(root, robots_file):
        robots, launch = read_ros1(root, robots_file, (active, passive), reader, imported)
        system, source = mocap_in(launch), "launch file that names a motion-capture system"
    else:
        robots = pick_robots(root, robots_file, active, passive)
        _note_version(root["fileversion"].shown, imported)
        system, source = reader.read(mocap_file) if mocap_file else Branch(MOCAP, None), f"{MOCAP}.yaml"
    uses_mocap = not take_positioning(robots, system, imported)
    if uses_mocap and (system or mocap_file):
        take_mocap(system, imported)
    elif uses_mocap:
        imported.note("mocap.backend", f"There is no {source} beside {robots_file}. Give backend and host.")
    take_addresses(robots, imported)
    for robot in robots:
        _take_identity(robot, imported)
        if uses_mocap:
            note_tracking(robot, system, imported)
        take_battery(robot, imported)
    take_firmware_params(robots, imported)
    _note_arena(robots, imported)
    imported.note("", "Logging, broadcasts, frames, marker layouts and initial positions are not used by cfdock.")
    return imported


def _note_version(version: str, imported: Imported) -> None:
    if version not in _KNOWN_VERSIONS:
        newest = _KNOWN_VERSIONS[-1]
        imported.note("", f"fileversion {version} is newer than {newest}, the last known: check every value.")


def _take_identity(robot: Robot, imported: Imported) -> None:
    imported.take(f"{robot.role}.body", robot.name)
    if robot.is_disabled:
        imported.note(robot.role, f"{robot.name} is disabled in Crazyswarm. Check that it is fit to fly.")
    if (kind := robot.own["type"]) and not robot.kind:
        imported.note(robot.role, f"The type {kind.text} of {robot.name} ({kind.place}) is not defined there.")


def _note_arena(robots: tuple[Robot, Robot], imported: Imported) -> None:
    arena, note = Arena(), "Crazyswarm has no fence. Give the box that is safe to fly in."
    for robot in robots:
        try:
            start = robot.setting("initial_position").point[:2]
        except InputError:
            continue  # it would only have added to the note
        if any(not low < value < high for low, value, high in zip(arena.min, start, arena.max, strict=False)):
            note += f" {robot.name} starts at x {start[0]:g}, y {start[1]:g}, outside the default."
    imported.note("arena", note)
