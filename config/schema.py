"""Reads nodes by the types that the settings declare, so that `007` is a name in one place and seven in another."""

from collections.abc import Iterable, Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from yaml import MappingNode, Node, ScalarNode, SequenceNode

from config.base import Section
from config.lab import MOCAP_OPTIONS
from config.values import as_choice, as_flag, as_number, number_items
from config.yaml_tree import Entry, entries, folded, is_null, place, plain_value, refuse

Key = tuple[str | int, ...]
Places = dict[Key, str]
"""Where each key was given, the latest last."""


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def all_keys(kind: Any, prefix: str = "") -> Iterator[str]:
    for name, inner in _fields(kind).items():
        yield prefix + name
        yield from all_keys(inner, f"{prefix}{name}.")


def resolve(text: str, kind: Any) -> tuple[Key, Any]:
    """A dotted key as the settings spell it, and its type; Any if it is unknown."""
    key: list[str] = []
    while text:
        if table := _arm(kind, dict):
            # Firmware params have a dot in their own names.
            return (*key, _table_key(text, tuple(key))), get_args(table)[1]
        name, _, text = text.partition(".")
        fields = _fields(kind)
        key.append(as_choice(name, fields) or name)
        kind = fields.get(key[-1], Any)
    return tuple(key), kind


def is_text(kind: Any) -> bool:
    return str in _arms(kind)


def read_value(node: Node, kind: Any, key: Key, places: Places) -> Any:
    arms = _arms(kind)
    if arms == [Any] or (is_null(node) and NoneType in arms):
        return plain_value(node)
    if isinstance(node, MappingNode) and (_fields(kind) or _arm(kind, dict)):
        return _read_mapping(node, kind, key, places)
    if row := _arm(kind, tuple) or _arm(kind, list):
        return _read_list(node, row, key, places)
    if not isinstance(node, ScalarNode):
        return plain_value(node)
    if is_null(node) and not node.value:
        refuse(node, f"{dotted(key)} has no value. Give one, or leave it out to use the default")
    choices = [choice for arm in arms if get_origin(arm) is Literal for choice in get_args(arm)]
    if (choice := as_choice(node.value, choices)) is not None:
        return choice
    if bool in arms:
        return as_flag(node)
    if float in arms or int in arms:
        return as_number(node)
    if str in arms and key[:2] == ("mocap", "options") and node.tag.endswith(":bool"):
        return as_flag(node)
    return node.value


def _read_mapping(node: MappingNode, kind: Any, key: Key, places: Places) -> dict[str, Any]:
    fields, table, values = _fields(kind), _arm(kind, dict), {}
    for entry in _table_entries(node, key) if table else entries(node).values():
        if table:
            name, inner = _table_key(entry.key.value, key), get_args(table)[1]
        else:
            name = as_choice(entry.key.value, fields) or entry.key.value
            inner = fields.get(name, Any)
        if is_null(entry.value) and (_only_holds_keys(inner) or (inner is Any and not key)):
            # A section whose lines are all commented out.
            continue
        note_place(places, (*key, name), place(entry.key))
        values[name] = read_value(entry.value, inner, (*key, name), places)
    return values


def _table_entries(node: MappingNode, key: Key) -> Iterable[Entry]:
    """Firmware params may stand under their group, as ROS writes them: `ctrlLee: {mass: 0.03}` is `ctrlLee.mass`."""
    if key[-1] != "params":
        return entries(node).values()
    found: dict[str, Entry] = {}
    for entry in entries(node).values():
        for param in _params_in(entry):
            if first := found.get(folded(param.key.value)):
                refuse(param.key, f"{param.key.value} is given twice (first at {place(first.key)}); keep one")
            found[folded(param.key.value)] = param
    return found.values()


def _params_in(group: Entry) -> Iterator[Entry]:
    if isinstance(group.value, MappingNode):
        for name, value in entries(group.value).values():
            yield Entry(ScalarNode(name.tag, f"{group.key.value}.{name.value}", name.start_mark, name.end_mark), value)
    elif "." in group.key.value or not is_null(group.value):
        yield group


def _read_list(node: Node, row: Any, key: Key, places: Places) -> Any:
    kinds = get_args(row)
    count = len(kinds) if get_origin(row) is tuple and kinds[-1] is not ... else None
    if {float, int} & set(_arms(kinds[0])):
        items = number_items(node, count)
    else:
        items = node.value if isinstance(node, SequenceNode) else None
    if items is None:
        return plain_value(node)
    if count is not None and len(items) != count:
        refuse(node, f"{dotted(key)} must have {count} values, not {len(items)}")
    values = []
    for index, item in enumerate(items):
        note_place(places, (*key, index), place(item))
        values.append(read_value(item, kinds[index if count else 0], (*key, index), places))
    return values


def note_place(places: Places, key: Key, where: str) -> None:
    places.pop(key, None)
    places[key] = where


def _table_key(name: str, table: Key) -> str:
    return (table == ("mocap", "options") and as_choice(name, MOCAP_OPTIONS)) or name


def _arms(kind: Any) -> list[Any]:
    """The types that a value may have, without their constraints."""
    if get_origin(kind) is Annotated:
        return _arms(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [arm for option in get_args(kind) for arm in _arms(option)]
    return [kind]


def _arm(kind: Any, container: type) -> Any:
    return next((arm for arm in _arms(kind) if get_origin(arm) is container), None)


def _fields(kind: Any) -> dict[str, Any]:
    for arm in _arms(kind):
        if isinstance(arm, type) and issubclass(arm, Section):
            return {name: field.annotation for name, field in arm.model_fields.items()}
    return {}


def _only_holds_keys(kind: Any) -> bool:
    return all(_fields(arm) or get_origin(arm) is dict for arm in _arms(kind))
