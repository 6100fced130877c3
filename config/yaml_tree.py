"""The settings' way in to `host.yaml_tree`, which the camera program shares."""

from host.yaml_tree import (
    COMMAND_LINE,
    MOST_CHARACTERS,
    MOST_DEPTH,
    MOST_VALUES,
    Entry,
    entries,
    folded,
    is_null,
    parse_nodes,
    place,
    plain_value,
    read_nodes,
    refuse,
)

__all__ = [
    "COMMAND_LINE",
    "MOST_CHARACTERS",
    "MOST_DEPTH",
    "MOST_VALUES",
    "Entry",
    "entries",
    "folded",
    "is_null",
    "parse_nodes",
    "place",
    "plain_value",
    "read_nodes",
    "refuse",
]
