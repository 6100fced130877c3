"""A part of a ROS parameter file, which may be absent."""

import math
from dataclasses import dataclass
from pathlib import Path

from yaml import MappingNode, Node, ScalarNode

from config.values import as_flag, as_number, number_items
from config.yaml_tree import entries, folded, is_null, place, read_nodes, refuse


@dataclass(frozen=True)
class Branch:
    name: str
    node: Node | None

    def __bool__(self) -> bool:
        return self.node is not None

    def __getitem__(self, name: str) -> "Branch":
        return next((child for child in self.children if folded(child.name) == folded(name)), Branch(name, None))

    @property
    def children(self) -> list["Branch"]:
        if not isinstance(self.node, MappingNode):
            return []
        return [Branch(key.value, None if is_null(value) else value) for key, value in entries(self.node).values()]

    @property
    def leaves(self) -> dict[str, "Branch"]:
        """By dotted name: ROS takes `a.b: 1` and `a: {b: 1}` alike."""
        found: dict[str, Branch] = {}
        for child in filter(None, self.children):
            if isinstance(child.node, MappingNode):
                found |= {f"{child.name}.{name}": leaf for name, leaf in child.leaves.items()}
            else:
                found[child.name] = child
        return found

    @property
    def place(self) -> str:
        return place(self.node) if self.node else ""

    @property
    def text(self) -> str:
        return self.node.value.strip() if isinstance(self.node, ScalarNode) else ""

    @property
    def flag(self) -> bool | None:
        if self.node is None:
            return None
        if (value := as_flag(self.node)) not in (True, False):
            refuse(self.node, f"{self.name} must be true or false")
        return bool(value)

    @property
    def number(self) -> float | None:
        if self.node is None:
            return None
        value = as_number(self.node)
        if not isinstance(value, int | float) or not abs(value) < 1e300 or math.isnan(value):
            refuse(self.node, f"{self.name} must be a number, without a unit")
        return float(value)

    @property
    def point(self) -> list[float]:
        """Empty unless it has three values."""
        items = (number_items(self.node, 3) if self.node else None) or []
        return [Branch(self.name, item).number or 0.0 for item in items] if len(items) == 3 else []


def read_parameters(path: Path) -> Branch:
    """Without the name of the ROS node that some files wrap around them."""
    root = Branch(path.name, read_nodes(path))
    wrapped = [child for child in root.children if child["ros__parameters"]]
    wrapped.sort(key=lambda child: "motion_capture" not in folded(child.name))
    return wrapped[0]["ros__parameters"] if wrapped else root
