"""Picks a robot out of crazyflies.yaml, with what it inherits from its type and from `all`."""

import difflib
from dataclasses import dataclass
from pathlib import Path

from config.crazyswarm.branch import Branch
from config.yaml_tree import folded
from host.errors import InputError


@dataclass(frozen=True)
class Robot:
    role: str
    own: Branch
    kind: Branch
    everyone: Branch

    @property
    def name(self) -> str:
        return self.own.name

    @property
    def uri(self) -> str:
        return self.own["uri"].text

    @property
    def is_disabled(self) -> bool:
        return self.own["enabled"].is_off

    def setting(self, *path: str) -> Branch:
        """The robot's own, else its type's, else that for all."""
        return self._at(self.own, path) or self._at(self.kind, path) or self._at(self.everyone, path)

    @property
    def firmware_params(self) -> dict[str, Branch]:
        levels = (self.everyone, self.kind, self.own)
        leaves = [leaf for level in levels for leaf in self._at(level, ("firmware_params",)).leaves.items()]
        return dict({folded(name): (name, value) for name, value in leaves}.values())

    def _at(self, level: Branch, path: tuple[str, ...]) -> Branch:
        for name in path:
            level = level[name]
        return level


def pick_robots(root: Branch, path: Path, active: str | None, passive: str | None) -> tuple[Robot, Robot]:
    # The earliest files have their robots at the top.
    robots = [robot for robot in root["robots"].children if robot] or [top for top in root.children if top["uri"]]
    if not robots:
        raise InputError(f"{path} lists no vehicles under `robots:`. Check that it is Crazyswarm's crazyflies.yaml.")

    def robot(role: str, own: Branch) -> Robot:
        kind = root["robot_types"][own["type"].text]
        if folded((connection := kind["connection"]).text) not in ("", "crazyflie"):
            raise InputError(
                f"{connection.place}: {own.name} has connection {connection.text}, so it is a tracked object and no "
                f"Crazyflie. Name another with --{role}. {_listed(robots, path)}"
            )
        return Robot(role, own, kind, root["all"] or root["all_robots"])

    lower, upper = pick_pair(robots, path, active, passive)
    return robot("active", lower), robot("passive", upper)


def pick_pair(robots: list[Branch], path: Path, active: str | None, passive: str | None) -> tuple[Branch, Branch]:
    if active is None or passive is None:
        raise InputError(f"name the lower vehicle with --active and the upper with --passive. {_listed(robots, path)}")
    pair = _pick("active", active, robots, path), _pick("passive", passive, robots, path)
    if pair[0].name == pair[1].name:
        raise InputError(f"--active and --passive are both {pair[0].name}; name two vehicles. {_listed(robots, path)}")
    return pair


def _pick(role: str, name: str, robots: list[Branch], path: Path) -> Branch:
    by_name = {folded(robot.name): robot for robot in robots}
    if (own := by_name.get(folded(name))) is None:
        close = difflib.get_close_matches(folded(name), by_name, n=1)
        hint = f" Did you mean {by_name[close[0]].name}?" if close else ""
        if any("\ufffd" in other for other in by_name):
            hint = " Some names there are not UTF-8; save the file as UTF-8."
        raise InputError(f"--{role} {name}: there is no such vehicle.{hint} {_listed(robots, path)}")
    if not 0 < len(own.name) <= 200:
        raise InputError(f"{own.place}: a vehicle's name must have 1 to 200 characters.")
    return own


def _listed(robots: list[Branch], path: Path) -> str:
    names = [robot.name + (" (disabled)" if robot["enabled"].is_off else "") for robot in robots]
    return f"{path} has: {', '.join(names)}."
