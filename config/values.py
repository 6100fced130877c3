"""Reads a node as the kind of value that is wanted. What does not fit is handed on as it is, for validation to name."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from yaml import Node, ScalarNode, SequenceNode

from config.yaml_tree import folded, plain_value, refuse

_MINUS_SIGNS = str.maketrans("−–‑", "---")
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_WHOLE = re.compile(r"[-+]?\d{1,100}")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_AFTER_A_COMMA = re.compile(r"\d+([eE][-+]?\d+)?")
_FLAGS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)


def as_number(node: Node) -> Any:
    if not isinstance(node, ScalarNode):
        return plain_value(node)
    text = node.value.strip().translate(_MINUS_SIGNS)
    if _THOUSANDS_OR_DECIMALS.fullmatch(text):
        refuse(node, f"{text} could be {text.replace(',', '.')} or {text.replace(',', '')}. Write one of those")
    if _WHOLE.fullmatch(text):
        # YAML would read 010 as eight.
        return int(text)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else plain_value(node)


def as_flag(node: Node) -> Any:
    if isinstance(node, ScalarNode) and folded(node.value) in _FLAGS:
        return _FLAGS[folded(node.value)]
    return plain_value(node)


def as_choice(text: str, choices: Iterable[Any]) -> Any | None:
    """The choice that this spells, in any letter case."""
    return next((choice for choice in choices if folded(str(choice)) == folded(text)), None)


def number_items(node: Node, count: int | None) -> list[Node] | None:
    """The items of a list of numbers, `count` of them if that is known. None if it is no list."""
    items: list[Node] = node.value if isinstance(node, SequenceNode) else [node]
    if all(isinstance(item, ScalarNode) for item in items) and any(";" in item.value for item in items):
        return _split_at_semicolons(node, items)
    if not isinstance(node, SequenceNode):
        return None
    if node.flow_style and len(items) != count:
        _refuse_decimal_commas(node, items, count)
    return items


def _split_at_semicolons(node: Node, items: list[Node]) -> list[Node]:
    """YAML has cut `[1,5; 2,5]` at its commas."""
    parts = ",".join(item.value for item in items).split(";")
    return [ScalarNode("tag:yaml.org,2002:str", part.strip(), node.start_mark, node.end_mark) for part in parts]


def _refuse_decimal_commas(node: Node, items: list[Node], count: int | None) -> None:
    pairs = list(pairwise(items))
    tight = [(left, right) for left, right in pairs if right.start_mark.index == left.end_mark.index + 1]
    for left, right in tight:
        whole, decimals = str(left.value).translate(_MINUS_SIGNS), str(right.value)
        if not (_WHOLE.fullmatch(whole) and _AFTER_A_COMMA.fullmatch(decimals)):
            continue
        # A list such as [0,1,2] is plain enough, unless it is too long or has a number such as 05.
        if len(tight) < len(pairs) or len(items) > (count or len(items)) or re.match(r"0\d", decimals):
            refuse(
                left,
                f"{whole},{decimals} in a list could be one number with a decimal comma, or two. "
                f"Write {whole}.{decimals}, or put a space after the comma",
            )
