"""Reads and writes the configuration as YAML, and applies `--set` overrides."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import ValidationError

from config.presets import Preset
from config.problems import explain
from config.ranges import TO_BE_USED
from config.schema import Key, Places, is_text, note_place, read_value, resolve
from config.settings import Config
from config.yaml_tree import COMMAND_LINE, MOST_DEPTH, is_null, parse_nodes, read_nodes, refuse
from host.errors import InputError
from host.replacing import replacing

Tree = dict[str, Any]


def load_config(path: Path | None = None, overrides: Iterable[str] = ()) -> Config:
    """Defaults, then the file, then each `key=value`."""
    return load_configs([path] if path else [], overrides)


def load_configs(paths: Iterable[Path], overrides: Iterable[str] = (), *, values: Tree | None = None) -> Config:
    """Defaults, then each file, then `values`, then each `key=value`. The later wins, key by key.

    Only the result has to be valid, so a file may be a fragment.
    """
    tree: Tree = {}
    places: Places = {}
    for path in paths:
        tree = _layered(tree, _read_tree(path, places))
    tree = _layered(tree, values or {})
    changes = [_read_override(override, places) for override in overrides]
    tree = _changed(_without_replaced_presets(tree, _changed({}, changes)), changes)
    try:
        return Config.model_validate(tree, context=TO_BE_USED)
    except ValidationError as error:
        raise InputError(explain(error, places)) from None


def with_overrides(config: Config, overrides: Iterable[str]) -> Config:
    return load_configs([], overrides, values=config.model_dump(mode="json"))


def save_config(config: Config, path: Path) -> None:
    with replacing(path) as file:
        yaml.safe_dump(config.model_dump(mode="json"), file, sort_keys=False, default_flow_style=None)


def _read_tree(path: Path, places: Places) -> Tree:
    root = read_nodes(path)
    if root is None or is_null(root):
        return {}
    if not isinstance(root, yaml.MappingNode):
        refuse(root, "a config must hold sections such as `active:` and `mission:`")
    tree: Tree = read_value(root, Config, (), places)
    return tree


def _layered(below: Tree, above: Tree) -> Tree:
    return _overlay(_without_replaced_presets(below, above), above)


def _without_replaced_presets(below: Tree, above: Tree) -> Tree:
    """A written config spells out its presets' numbers. They must not hide those of a preset that is chosen later."""
    kept = dict(below)
    for role in ("active", "passive"):
        old, new = below.get(role), above.get(role)
        if not (isinstance(old, dict) and isinstance(new, dict) and "preset" in new):
            continue
        if (preset := old.get("preset", "paper")) in get_args(Preset):
            kept[role] = _differences(
                old, Config.model_validate({role: {"preset": preset}}).model_dump(mode="json")[role]
            )
    return kept


def _differences(tree: Tree, usual: Tree) -> Tree:
    return {
        name: _differences(value, usual[name])
        if isinstance(value, dict) and isinstance(usual.get(name), dict)
        else value
        for name, value in tree.items()
        if name not in usual or value != usual[name]
    }


def _overlay(below: Tree, above: Tree) -> Tree:
    merged = dict(below)
    for name, value in above.items():
        if isinstance(value, dict):
            value = _overlay(below[name] if isinstance(below.get(name), dict) else {}, value)
        merged[name] = value
    return merged


def _read_override(override: str, places: Places) -> tuple[Key, Any]:
    name, equals, text = (part.strip() for part in override.partition("="))
    if not equals or not name or name.count(".") >= MOST_DEPTH:
        raise InputError(f"--set {override:.200}: write it as key=value, such as mission.cycles=2.")
    key, kind = resolve(name, Config)
    for length in range(1, len(key)):
        places.setdefault(key[:length], COMMAND_LINE)
    note_place(places, key, COMMAND_LINE)
    if is_text(kind) and text[:1] not in "'\"“„‘" and not (text.isalnum() or text == "~"):
        # The shell has quoted it already: YAML's own symbols are part of the name.
        return key, text
    node = parse_nodes(text, f"{COMMAND_LINE} {name}")
    return key, None if node is None else read_value(node, kind, key, places)


def _changed(tree: Tree, changes: Iterable[tuple[Key, Any]]) -> Tree:
    for key, value in changes:
        tree = _with_value(tree, key, value)
    return tree


def _with_value(tree: Any, key: Key, value: Any) -> Tree:
    section, name = tree if isinstance(tree, dict) else {}, str(key[0])
    return section | {name: _with_value(section.get(name), key[1:], value) if key[1:] else value}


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
