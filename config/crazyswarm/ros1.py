"""The first Crazyswarm (ROS 1), whose robots are a list of ids and channels, with their types in another file."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from config.crazyswarm.branch import Branch
from config.crazyswarm.folder import ALL_ROBOTS, ROBOTS, TYPES, beside
from config.crazyswarm.imported import Imported
from config.crazyswarm.launch import read_launch
from config.crazyswarm.reading import Reader
from config.crazyswarm.robots import Robot, pick_pair
from config.yaml_tree import folded, plain_value
from host.errors import InputError

_ADDRESS_PREFIX = "E7E7E7E7"  # the id is the last byte
_LAST_ID = 0xFF
_NAMES_THERE = {
    # "Voltate" is Crazyswarm's own spelling.
    ("battery", "voltage_critical"): ("batteryVoltateCritical", "batteryVoltageCritical"),
    ("battery", "voltage_warning"): ("batteryVoltageWarning",),
    ("motion_capture", "tracking"): ("object_tracking_type",),
    ("initial_position",): ("initialPosition",),
    ("firmware_params",): ("firmwareParams",),
}


@dataclass(frozen=True)
class _Ros1Robot(Robot):
    dongle: int = 0
    chosen: bool = True
    """It is in the list that Crazyswarm flies, and not only in that of all vehicles."""

    @property
    def uri(self) -> str:
        if self.own["uri"] or not self.own["channel"]:
            return super().uri
        self.own["id"].check()
        address = f"{_ADDRESS_PREFIX}{_id_of(self.own):02X}"
        return f"radio://{self.dongle}/{self.own['channel'].number:g}/2M/{address}"

    @property
    def is_disabled(self) -> bool:
        return not self.chosen

    def _at(self, level: Branch, path: tuple[str, ...]) -> Branch:
        return next(filter(None, (level[name] for name in _NAMES_THERE.get(path, ()))), Branch(path[-1], None))


def is_ros1(root: Branch, path: Path) -> bool:
    """Its chooser may have left the list of vehicles to fly empty."""
    is_blank = not root.children and beside(path, ALL_ROBOTS) is not None
    return is_blank or (not root["robots"] and any(folded(child.name) == ROBOTS for child in root.children))


def read_ros1(
    root: Branch, path: Path, names: tuple[str | None, str | None], reader: Reader, imported: Imported
) -> tuple[tuple[Robot, Robot], Branch]:
    """The two robots, and the launch file's parameters."""
    active, passive = map(_as_crazyswarm_names_it, names)
    chosen = listed = _by_name(root)
    everyone = beside(path, ALL_ROBOTS)
    if everyone and everyone != path and not {active, passive} <= set(chosen):
        listed = chosen | {name: own for name, own in _by_name(reader.read(everyone)).items() if name not in chosen}
    if not listed:
        raise InputError(f"{path} lists no vehicles under `crazyflies:`. Each needs an id and a channel.")
    pair = pick_pair(list(listed.values()), path, active, passive)
    types = Branch(TYPES, None)
    if types_file := beside(path, TYPES):
        types = reader.read(types_file, [own["type"].text for own in pair])
    kinds = types[TYPES] or root[TYPES]
    launch = read_launch(path.parent, reader, imported)
    # Crazyswarm gives each channel a dongle of its own, in rising order.
    channels = sorted({own["channel"].number or 0 for own in pair})

    def robot(role: str, own: Branch) -> Robot:
        dongle = channels.index(own["channel"].number or 0)
        return _Ros1Robot(role, own, kinds[own["type"].text], launch, dongle, own.name in chosen)

    return (robot("active", pair[0]), robot("passive", pair[1])), launch


def _as_crazyswarm_names_it(name: str | None) -> str | None:
    number = re.fullmatch(r"(?:cf)?_?0*(\d{1,3})", folded(name or ""), re.ASCII)
    return f"cf{number[1]}" if number else name


def _by_name(root: Branch) -> dict[str, Branch]:
    """A vehicle without a usable id has no name, so it cannot be asked for."""
    found: dict[str, Branch] = {}
    for item in root[ROBOTS].items:
        if (number := _id_of(item)) is not None:
            first = found.get(name := f"cf{number}")
            earlier = (*first.earlier, first.node) if first and first.node else ()
            found[name] = replace(item, name=name, earlier=earlier)
    return found


def _id_of(item: Branch) -> int | None:
    given = item["id"]
    try:
        # As ROS reads it, to which 0x0A is ten and 010 is eight.
        number = int(str(plain_value(given.node))) if given.node else None
    except (InputError, ValueError):
        return None
    return number if number is not None and 0 <= number <= _LAST_ID else None
