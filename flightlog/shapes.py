"""Turns a record's type into its JSON schema, its encoder and its decoder, so that the three cannot differ.

The schemas use only what Foxglove reads: no references and no unions. So None is a field left out.
"""

import dataclasses
import math
from collections.abc import Callable
from enum import Enum, StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from flightlog.codes import CODE_SUFFIX, coded_fields

_SCALARS: dict[type, tuple[str, Any]] = {
    float: ("number", math.nan),
    int: ("integer", 0),
    bool: ("boolean", False),
    str: ("string", ""),
}


class Shape(NamedTuple):
    schema: dict[str, Any]
    encode: Callable[[Any], Any] | None
    """None if the value is JSON as it is."""
    decode: Callable[[Any], Any]
    blank: Any
    """Stands in where a log lacks the field."""


def object_schema(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties}


@cache
def shape_of(kind: Any) -> Shape:
    origin, parts = get_origin(kind), get_args(kind)
    if kind in _SCALARS:
        name, blank = _SCALARS[kind]
        return Shape({"type": name}, None, kind, blank)
    if origin is Literal:
        return shape_of(str)
    if origin in (UnionType, Union):
        (present,) = (part for part in parts if part is not NoneType)
        return shape_of(present)._replace(blank=None)
    if origin is tuple:
        return _sequence(shape_of(parts[0])) if parts[-1] is Ellipsis else _vector(len(parts))
    if origin is dict:
        return _mapping(parts[0], shape_of(parts[1]))
    return _word(kind) if issubclass(kind, Enum) else _record(kind)


def _vector(size: int) -> Shape:
    axes = "xyzw"[:size]

    def decode(found: dict[str, Any]) -> tuple[float, ...]:
        return tuple([math.nan if (value := found.get(axis)) is None else float(value) for axis in axes])

    schema = object_schema({axis: {"type": "number"} for axis in axes})
    return Shape(schema, lambda vector: dict(zip(axes, vector, strict=True)), decode, decode({}))


def _sequence(item: Shape) -> Shape:
    encode, decode = item.encode, item.decode
    return Shape(
        {"type": "array", "items": item.schema},
        (lambda items: [encode(value) for value in items]) if encode else None,
        lambda items: tuple([decode(value) for value in items]),
        (),
    )


def _mapping(key_kind: type[StrEnum], value: Shape) -> Shape:
    keys = {key.value: key for key in key_kind}
    encode = value.encode or (lambda item: item)
    return Shape(
        object_schema(dict.fromkeys(keys, value.schema)),
        lambda items: {key.value: encode(item) for key, item in items.items()},
        lambda items: {keys[key]: value.decode(item) for key, item in items.items() if key in keys},
        {},
    )


def _word(kind: type[Enum]) -> Shape:
    """By name, since the numbers of an enumeration change when a member is added."""
    words = {member: member.value if isinstance(member, StrEnum) else member.name.lower() for member in kind}
    members = {word: member for member, word in words.items()}
    return Shape({"type": "string"}, words.__getitem__, members.__getitem__, next(iter(kind)))


def _record(kind: Any) -> Shape:
    """A dataclass or a named tuple."""
    shapes = {name: shape_of(hint) for name, hint in get_type_hints(kind).items()}
    if dataclasses.is_dataclass(kind):
        defaults = {f.name: f.default for f in dataclasses.fields(kind) if f.default is not dataclasses.MISSING}
    else:
        defaults = kind._field_defaults
    encoders = [(name, shape.encode) for name, shape in shapes.items()]
    decoders = [
        (name, shape.decode, None if shape.blank is None else defaults.get(name, shape.blank))
        for name, shape in shapes.items()
    ]
    coded = [(name, name + CODE_SUFFIX, codes) for name, codes in coded_fields(kind).items()]
    make: Callable[..., Any] = kind

    def encode(record: Any) -> dict[str, Any]:
        message = {
            name: convert(value) if convert else value
            for name, convert in encoders
            if (value := getattr(record, name)) is not None
        }
        for name, code_name, codes in coded:
            if (word := message.get(name)) in codes:
                message[code_name] = codes[word]
        return message

    def decode(found: dict[str, Any]) -> Any:
        get = found.get
        return make(*[blank if (value := get(name)) is None else convert(value) for name, convert, blank in decoders])

    properties = {name: shape.schema for name, shape in shapes.items()}
    properties |= {code_name: shape_of(int).schema for _, code_name, _ in coded}
    return Shape(object_schema(properties), encode, decode, decode({}))
