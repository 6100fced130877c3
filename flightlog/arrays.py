"""A log as numpy arrays: a table for each channel, and in it an array for each field."""

import math
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightlog.channels import CHANNELS
from flightlog.codes import CODE_SUFFIX
from flightlog.reader import FlightLog, collector_resting
from flightlog.shapes import shape_of

_VECTORS = (list("xy"), list("xyz"), list("xyzw"))
_Field = tuple[tuple[str, ...], dict[str, Any]]


def tables(log: FlightLog) -> dict[str, dict[str, NDArray[Any]]]:
    """By the channel's name without its first slash. A channel that has no messages gives empty arrays."""
    with collector_resting():
        return {topic.lstrip("/"): _table(log, topic) for topic in CHANNELS if topic != "/preflight"}


def _table(log: FlightLog, topic: str) -> dict[str, NDArray[Any]]:
    shape = shape_of(CHANNELS[topic].kind)
    records = log.docks if topic == "/docks" else sorted(log.records(topic), key=attrgetter("t"))
    messages = list(map(shape.encode, records)) if shape.encode else records
    table = {}
    for path, schema in _fields(shape.schema):
        values: list[Any] = messages
        for key in path:
            values = [value and value.get(key) for value in values]
        table["_".join(path)] = _array(values, schema)
    return table


def _fields(schema: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[_Field]:
    """Lists have no fixed width, and a code only repeats its word."""
    if schema["type"] == "array" or path == ("unavailable",) or "".join(path).endswith(CODE_SUFFIX):
        return
    if schema["type"] != "object" or list(schema["properties"]) in _VECTORS:
        yield path, schema
        return
    for name, part in schema["properties"].items():
        yield from _fields(part, (*path, name))


def _array(values: list[Any], schema: dict[str, Any]) -> NDArray[Any]:
    """What is absent is NaN or an empty text, and never zero or False."""
    match schema["type"]:
        case "object":
            width = len(schema["properties"])
            rows = [list(value.values()) if value else [math.nan] * width for value in values]
            return np.array(rows, dtype=float).reshape(-1, width)
        case "string":
            return np.array([value or "" for value in values], dtype=str)
        case "boolean" if None not in values:
            return np.array(values, dtype=bool)
        case _:
            return np.array(values, dtype=float)
