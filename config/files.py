"""Reads and writes the configuration as YAML, and applies `--set` overrides."""

import difflib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from config.errors import InputError
from config.settings import Config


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


def save_config(config: Config, path: Path) -> None:
    """Writes beside the target and renames, so that a reader never sees half a file."""
    text = yaml.safe_dump(config.model_dump(mode="json"), sort_keys=False, default_flow_style=None)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None


def _read_tree(path: Path) -> dict[str, Any]:
    try:
        tree = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if tree is None:
        return {}
    if not isinstance(tree, dict):
        raise InputError(f"{path} must hold sections such as `active:` and `mission:`.")
    return tree


def _apply(tree: dict[str, Any], override: str) -> None:
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {override}: write it as key=value, such as mission.cycles=2.")
    try:
        value = yaml.safe_load(text)
    except yaml.YAMLError:
        raise InputError(f"--set {override}: the value is not valid YAML; quote it if it is text.") from None
    # Firmware params have a dot in their own names.
    head, params, param = key.strip().partition(".params.")
    *sections, name = [*head.split("."), "params", param] if params else head.split(".")
    for section in sections:
        if not isinstance(tree.get(section), dict):
            tree[section] = {}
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
        close = difflib.get_close_matches(key, list(_keys(Config().model_dump())), n=1)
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
