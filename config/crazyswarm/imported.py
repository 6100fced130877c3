"""What an import has found."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from config.base import Section
from config.ranges import TO_BE_USED


@dataclass
class Imported:
    files: list[Path] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    """Nested as in a config."""
    keys: list[str] = field(default_factory=list)
    """The dotted names of those values."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """What was changed or could not be converted, by the setting that it concerns."""

    def take(self, key: str, value: Any) -> None:
        *sections, name = key.split(".")
        tree = self.values
        for section in sections:
            tree = tree.setdefault(section, {})
        tree[name] = value
        if value is not None:
            self.keys.append(key)

    def note(self, key: str, text: str) -> None:
        self.notes.setdefault(key, []).append(text)


def accepts(section: Section, name: str, value: Any) -> bool:
    """Whether that setting may have this value."""
    try:
        section.model_validate(section.model_dump() | {name: value}, context=TO_BE_USED)
    except ValidationError:
        return False
    return True
