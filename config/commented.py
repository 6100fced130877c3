"""Writes a configuration as YAML for people to edit. The comments are the settings' own descriptions."""

import re
import textwrap
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from operator import attrgetter
from pathlib import Path
from typing import Any

import yaml

from config.base import Section
from config.presets import figures
from config.settings import Config
from host.replacing import replacing

MARK = "CHECK"
Notes = Mapping[str, Sequence[str]]
"""Remarks by the dotted name of the setting that they concern; those under "" head the file."""

_WIDTH = 110
_HEADER = (
    "Settings for cfdock. A setting that is left out takes its default.",
    f"Before a real flight, go through the lines marked {MARK}: they describe your vehicles and room, but still "
    "hold a default, which is from the paper (P), from the same lab's other vehicles (L), or assumed (A). "
    "Then run `cfdock check --config` on this file.",
)
# A setting that has no default in its class is the lab's to give as well.
_THE_LABS_OWN = (
    *("positioning", "*.uri", "*.mounts.*", "arena.min", "arena.max"),
    *("mocap.backend", "mocap.host", "mocap.up_axis"),
)
_FOR_MOCAP_ALONE = re.compile(r"mocap\..*|\w+\.body")
_PLAIN = re.compile(r"[A-Za-z][\w./-]*(://[\w./:-]*\w)?", re.ASCII)


def write_commented(
    config: Config, path: Path, notes: Notes | None = None, *, known: Collection[str] = (), overwrite: bool = True
) -> None:
    """The file loads back equal to `config`. Settings that are `known` to be the lab's own are never marked."""
    with replacing(path, overwrite=overwrite) as file:
        file.write(commented_text(config, notes, known))


def commented_text(config: Config, notes: Notes | None = None, known: Collection[str] = ()) -> str:
    notes = dict(notes or {})
    for role in ("active", "passive"):
        notes |= {key: [*notes.get(key, ()), origin] for key, origin in _origins(config, role)}
    if config.system.is_on_board:
        notes["mocap"] = [
            *notes.get("mocap", ()),
            f"This section is not used while positioning is {config.positioning}.",
        ]
    lines = [line for paragraph in _HEADER for line in _comment(paragraph)]
    for note in notes.get("", ()):
        lines += ["#", *_comment(note)]
    lines += ["", *_section(config, "", notes, set(left_to_check(config)) - set(known))]
    return "\n".join(lines) + "\n"


def _origins(config: Config, role: str) -> Iterator[tuple[str, str]]:
    """Of the numbers that are still a preset's. The paper's are marked in the settings' own descriptions."""
    vehicle = getattr(config, role)
    for key, (value, origin) in figures(vehicle.preset, role).items() if vehicle.preset != "paper" else ():
        if attrgetter(key)(vehicle) == value:
            yield f"{role}.{key}", f"From the preset {vehicle.preset} ({origin})."


def left_to_check(config: Config) -> list[str]:
    """The settings that describe a lab's own hardware and still hold their defaults."""
    unchanged = _unchanged(config, config.defaults(), "")
    return [key for key in unchanged if not (config.system.is_on_board and _FOR_MOCAP_ALONE.fullmatch(key))]


def _unchanged(section: Section, default: Section, prefix: str) -> Iterator[str]:
    for name, field in type(section).model_fields.items():
        key, value, usual = prefix + name, getattr(section, name), getattr(default, name)
        if isinstance(value, Section) and isinstance(usual, Section):
            yield from _unchanged(value, usual, f"{key}.")
        elif value == usual and (field.is_required() or any(fnmatchcase(key, own) for own in _THE_LABS_OWN)):
            yield key


def _section(section: Section, prefix: str, notes: Notes, to_check: set[str]) -> Iterator[str]:
    indent = "  " * prefix.count(".")
    plain = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        key, value = prefix + name, getattr(section, name)
        is_section = isinstance(value, Section)
        if is_section and not prefix:
            yield ""
        yield from _comment(field.description or (is_section and type(value).__doc__) or "", indent)
        for note in notes.get(key, ()):
            yield from _comment(f"NOTE: {note}", indent)
        if is_section:
            yield f"{indent}{name}:"
            yield from _section(value, f"{key}.", notes, to_check)
        else:
            first, *rest = _entry(name, plain[name])
            yield indent + first + (f"  # {MARK}" if key in to_check else "")
            yield from (indent + line for line in rest)


def _entry(name: str, value: Any) -> list[str]:
    if isinstance(value, dict) and value:
        return [f"{name}:", *(f"  {as_flow(key)}: {as_flow(item)}" for key, item in value.items())]
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return [f"{name}:", *(f"  - {as_flow(row)}" for row in value)]
    return [f"{name}: {as_flow(value)}"]


def as_flow(value: Any) -> str:
    """As YAML, on one line."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_flow, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_flow(key)}: {as_flow(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        return yaml.safe_dump(value).splitlines()[0]
    if _PLAIN.fullmatch(value) and isinstance(yaml.safe_load(value), str):
        return value
    # Invisible characters are spelt out, so that they show and are read back as they were.
    as_it_is = value.isprintable() and unicodedata.is_normalized("NFC", value) and "\ufffd" not in value
    return yaml.safe_dump(value, default_style='"', allow_unicode=as_it_is, width=2**30).rstrip("\n")


def _comment(text: str, indent: str = "") -> list[str]:
    # A note may quote another tool's file, and a line break in it would end the comment.
    printable = "".join(character if character.isprintable() else "?" for character in " ".join(text.split()))
    lines = textwrap.wrap(printable, _WIDTH - len(indent), break_long_words=False, break_on_hyphens=False)
    return [f"{indent}# {line}" for line in lines]
