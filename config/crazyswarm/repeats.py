"""ROS lets a key be given twice, which our own YAML reader refuses."""

import re

import yaml
from yaml import MappingNode, Node, SequenceNode

from host.errors import InputError
from host.yaml_tree import parse_foreign_nodes

_SERIAL = "\ue000"  # a character for private use, so no key has it
_NUMBERED = re.compile(rf"{_SERIAL}\d+$")


def parse_with_repeats(lines: list[str], origin: str) -> Node | None:
    """Each key is made unique for the reader, and then gets its name back."""
    try:
        return parse_foreign_nodes(lines, origin)
    except InputError as refusal:
        if "is given twice" not in str(refusal):
            raise
        try:
            numbered = _with_numbered_keys("\n".join(lines))
        except yaml.YAMLError:
            raise refusal from None
    root = parse_foreign_nodes(numbered.split("\n"), origin)
    _restore_keys(root)
    return root


def _with_numbered_keys(text: str) -> str:
    pieces, start, is_key = [], 0, False
    for serial, token in enumerate(yaml.scan(text.replace("\t", " "), yaml.SafeLoader)):
        if is_key and isinstance(token, yaml.ScalarToken) and token.value != "<<":
            end = token.end_mark.index - (not token.plain)
            pieces += [text[start:end], f"{_SERIAL}{serial}"]
            start = end
        is_key = isinstance(token, yaml.KeyToken)
    return "".join(pieces) + text[start:]


def _restore_keys(node: Node | None) -> None:
    if isinstance(node, MappingNode):
        for key, value in node.value:
            key.value = _NUMBERED.sub("", key.value)
            _restore_keys(value)
    elif isinstance(node, SequenceNode):
        for item in node.value:
            _restore_keys(item)
