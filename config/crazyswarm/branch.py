"""A part of a ROS parameter file, which may be absent. A fault in it counts only once its value is asked for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from config.values import as_flag, as_number, number_items
from config.yaml_tree import entries, folded, is_null, place, read_nodes, refuse


@dataclass(frozen=True)
class Branch:
    name: str
    node: Node | None
    earlier: tuple[Node, ...] = ()
    """What the same key held before it was given again."""

    def __bool__(self) -> bool:
        return self.node is not None

    def __getitem__(self, name: str) -> "Branch":
        return next((child for child in self.children if folded(child.name) == folded(name)), Branch(name, None))

    @property
    def children(self) -> list["Branch"]:
        """Of a key that is repeated, the last, as ROS reads it."""
        if not isinstance(self.node, MappingNode):
            return []
        given: dict[str, list[Node]] = {}
        for section in (*self.earlier, self.node):
            for key, value in section.value if isinstance(section, MappingNode) else ():
                given.setdefault(folded(key.value), []).append(value)
        return [
            Branch(key.value, None if is_null(value) else value, tuple(given.get(name, ()))[:-1])
            for name, (key, value) in entries(self.node).items()
        ]

    @property
    def items(self) -> list["Branch"]:
        return [Branch(self.name, item) for item in self.node.value] if isinstance(self.node, SequenceNode) else []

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
    def repeats(self) -> Iterator["Branch"]:
        """The outermost keys under it that are given twice."""
        for inner in (*self.children, *self.items):
            yield from [inner] if inner.earlier else inner.repeats

    @property
    def place(self) -> str:
        return place(self.node) if self.node else ""

    @property
    def shown(self) -> str:
        """As written, whatever its faults. Only for a note."""
        return self.node.value.strip() if isinstance(self.node, ScalarNode) else ""

    @property
    def is_off(self) -> bool:
        """Only for a note."""
        return folded(self.shown) in ("false", "no", "off", "0")

    @property
    def text(self) -> str:
        self.check()
        return self.shown

    @property
    def flag(self) -> bool | None:
        if self.node is None:
            return None
        self.check()
        if (value := as_flag(self.node)) not in (True, False):
            refuse(self.node, f"{self.name} must be true or false")
        return bool(value)

    @property
    def number(self) -> float | None:
        if self.node is None:
            return None
        self.check()
        value = as_number(self.node)
        if not isinstance(value, int | float) or not abs(value) < 1e300 or math.isnan(value):
            refuse(self.node, f"{self.name} must be a number, without a unit")
        return float(value)

    @property
    def point(self) -> list[float]:
        """Empty unless it has three values."""
        items = (number_items(self.node, 3) if self.node else None) or []
        return [Branch(self.name, item).number or 0.0 for item in items] if len(items) == 3 else []

    def check(self) -> None:
        """Refuses a value that cannot be trusted."""
        if self.node is None:
            return
        if self.node.tag.startswith("!"):
            refuse(self.node, "a value that starts with ! needs quotes")
        if "\ufffd" in self.shown:
            refuse(self.node, "this text is not UTF-8, and its code page cannot be told. Save the file as UTF-8")
        for other in self.earlier:
            if isinstance(other, ScalarNode) and other.value.strip() not in ("", self.shown):
                refuse(self.node, f"{self.name} is given twice (first on line {other.start_mark.line + 1}); keep one")


def unwrapped(name: str, node: Node | None) -> Branch:
    """Without the name of the ROS node that some files wrap around them."""
    root = Branch(name, node)
    wrapped = [child for child in root.children if child["ros__parameters"]]
    wrapped.sort(key=lambda child: "motion_capture" not in folded(child.name))
    return wrapped[0]["ros__parameters"] if wrapped else root


def read_parameters(path: Path) -> Branch:
    """Refuses a fault anywhere in the file. The import itself reads with `reading.Reader`."""
    return unwrapped(path.name, read_nodes(path))
