"""Reads and writes the configuration as YAML, and applies `--set` overrides."""

import difflib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from config.errors import InputError
from config.settings import Config
from config.text import open_text
from config.yaml_tree import MOST_CHARACTERS, parse_yaml


def load_config(path: Path | None = None, overrides: Iterable[str] = ()) -> Config:
    """Defaults, then the file, then each `key=value`."""
    tree = _read_tree(path) if path else {}
    for override in overrides:
        _apply(tree, override)
    return _validate(tree, f"{path}: " if path else "")


def with_overrides(config: Config, overrides: Iterable[str]) -> Config:
    tree = config.model_dump(mode="json")
    for override in overrides:
        _apply(tree, override)
    return _validate(tree, "")


@contextmanager
def replacing(path: Path, *, overwrite: bool = True) -> Iterator[TextIO]:
    """Writes beside the target and renames: nobody sees half a file, and an error leaves the old one."""
    special = os.path.exists(path) and not os.path.isfile(path)
    target = path if special else Path(os.path.realpath(path))
    partial = target if special else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with partial.open("w", encoding="utf-8") as file:
            yield file
        if not special:
            if not overwrite:
                # Claims the name, or fails, in one step.
                path.open("x").close()
            partial.replace(target)
    except FileExistsError:
        raise InputError(f"{path} exists, and is left as it is. Choose another name, or move it away.") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        if not special and os.path.exists(partial):
            partial.unlink()


def save_config(config: Config, path: Path) -> None:
    with replacing(path) as file:
        yaml.safe_dump(config.model_dump(mode="json"), file, sort_keys=False, default_flow_style=None)


def _read_tree(path: Path) -> dict[str, Any]:
    with open_text(path) as file:
        tree = parse_yaml(file.read(MOST_CHARACTERS + 1), str(path))
    if tree is None:
        return {}
    if not isinstance(tree, dict):
        raise InputError(f"{path} must hold sections such as `active:` and `mission:`.")
    # A section whose lines are all commented out reads as null.
    return {name: section for name, section in tree.items() if section is not None}


def _apply(tree: dict[str, Any], override: str) -> None:
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {override}: write it as key=value, such as mission.cycles=2.")
    value = parse_yaml(text, f"--set {key}")
    # Firmware params have a dot in their own names.
    head, params, param = key.strip().partition(".params.")
    *sections, name = [*head.split("."), "params", param] if params else head.split(".")
    for section in sections:
        # Copied, since a YAML alias may share one section between both vehicles.
        tree[section] = dict(tree[section]) if isinstance(tree.get(section), dict) else {}
        tree = tree[section]
    tree[name] = value


def _validate(tree: dict[str, Any], origin: str) -> Config:
    try:
        return Config.model_validate(tree)
    except ValidationError as error:
        raise InputError("\n".join(origin + _explain(problem) for problem in error.errors())) from None


def _explain(problem: ErrorDetails) -> str:
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(key.lower(), list(_keys(Config().model_dump())), n=1)
        return f"unknown setting {key}." + (f" Did you mean {close[0]}?" if close else "")
    if key == "version":
        return f"version {problem['input']!r} is not one that this cfdock reads (1). Upgrade cfdock."
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    given = "" if isinstance(problem["input"], dict) else f" (got {problem['input']!r})"
    return f"{key}: {message}{given}" if key else message


def _keys(tree: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in tree.items():
        yield prefix + name
        if isinstance(value, dict):
            yield from _keys(value, f"{prefix}{name}.")


def split_values(text: str) -> list[str]:
    """At the commas that are outside any brackets, so that a value may be a list."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "[{") - (character in "]}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]
