"""Which of a lab's firmware params carry over."""

from config.crazyswarm.branch import Branch
from config.crazyswarm.imported import Imported, accepts
from config.crazyswarm.robots import Robot
from config.lab import Mocap
from config.yaml_tree import folded

# Tuning only. Others could undo the station's own choice of controller and estimator, or start a motor.
_TUNING = ("ctrllee.", "kalman.pn", "kalman.mn", "powerdist.idlethrust")
_GROUPS = {"ctrllee": "ctrlLee", "kalman": "kalman", "powerdist": "powerDist"}
_SIGMAS = {"locsrv.extposstddev": "position_sigma", "locsrv.extquatstddev": "attitude_sigma"}


def take_firmware_params(robots: tuple[Robot, Robot], imported: Imported) -> None:
    for robot in robots:
        _take_tuning(robot, imported)
    for param, setting in _SIGMAS.items():
        given = [value for robot in robots for name, value in robot.firmware_params.items() if folded(name) == param]
        if given:
            _take_sigma(setting, given, imported)


def _take_tuning(robot: Robot, imported: Imported) -> None:
    key, tuning, left = f"{robot.role}.stock.params", {}, []
    for name, value in robot.firmware_params.items():
        if folded(name).startswith(_TUNING):
            group, _, rest = name.partition(".")
            tuning[f"{_GROUPS[folded(group)]}.{rest}"] = value.number
        elif folded(name) not in _SIGMAS:
            left.append(f"{name}={value.shown}")
    if tuning:
        imported.take(key, tuning)
    if "ctrlLee.mass" in tuning:
        note = f"ctrlLee.mass of {robot.name} is in the units of its firmware's mixer, so it is not taken as its mass."
        imported.note(f"{robot.role}.mass", note)
    if left:
        imported.note(
            key,
            f"Firmware params of {robot.name} that are left out: {', '.join(left)}. "
            "cfdock chooses estimator and controller itself; add any other that the vehicle needs.",
        )
    if not any(name.startswith("ctrlLee.") for name in tuning):
        imported.note(
            key,
            f"{robot.name} has no ctrlLee tuning there, so on stock firmware it keeps its own controller. "
            f"Add any gains that it needs here, or set {robot.role}.stock.controller to lee.",
        )


def _take_sigma(setting: str, given: list[Branch], imported: Imported) -> None:
    key, largest = f"mocap.{setting}", max(given, key=lambda value: value.number or 0.0)
    if not accepts(Mocap(), setting, largest.number):
        imported.note(key, f"{largest.name} {largest.text} ({largest.place}) is out of range, and is left out.")
        return
    imported.take(key, largest.number)
    if len({value.number for value in given}) > 1:
        imported.note(key, f"The vehicles differ in {largest.name}. cfdock has one for both, and takes the larger.")
