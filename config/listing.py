"""Every setting in turn, for the set-up form and the manual."""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from config.base import Section
from config.ranges import Range


class Setting(NamedTuple):
    key: str
    value: Any
    """As JSON would hold it."""
    kind: Any
    meaning: str
    ranges: tuple[Range, ...] = ()
    """Of its numbers. A list has several only if its items differ."""


def settings_in(section: Section, prefix: str = "") -> Iterator[Setting]:
    plain = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        # A setting that may be a word or a section, such as camera.noise, is one setting in either case.
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from settings_in(getattr(section, name), f"{prefix}{name}.")
        else:
            ranges = tuple(dict.fromkeys(_ranges_in(field.rebuild_annotation())))
            yield Setting(prefix + name, plain[name], field.annotation, field.description or "", ranges)


def _ranges_in(kind: Any) -> Iterator[Range]:
    for part in get_args(kind):
        yield from [part] if isinstance(part, Range) else _ranges_in(part)
