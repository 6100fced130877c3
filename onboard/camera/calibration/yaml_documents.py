"""YAML as OpenCV, ROS, Kalibr and PyYAML write it, with the tolerance that the settings have."""

import base64
import contextlib
import re
from typing import Any

import numpy as np
from yaml import MappingNode, Node, SequenceNode

from host.errors import InputError
from host.tidy import tidy
from host.yaml_tree import MOST_VALUES, entries, is_null, parse_foreign_nodes, refuse

_MOST_DOCUMENTS = 4
"""A `topic echo` repeats one message for as long as it runs, so only its start is read."""
_MOST_CHARACTERS = 500_000
"""Without the long lists of numbers. PyYAML takes about a second over this many."""
_DIRECTIVE = re.compile(r"^[ \t]*+%YAML.*", re.MULTILINE)
_DIVIDER = re.compile(r"^(?:---|\.\.\.)[ \t]*(?:#.*)?\r*$", re.MULTILINE)
_CONTENT = re.compile(r"^[ \t]*+[^#\s]", re.MULTILINE)
_KEY_WITHOUT_SPACE = re.compile(r"^( *+[\w.]++:)(?=\S)", re.MULTILINE)
_NUMPY_NUMBER = re.compile(r"[fiu][1248]")


def yaml_documents(text: str, origin: str) -> list[Any]:
    text = re.sub(r"\r\r\n|\r\n?", "\n", text)
    if "%YAML:" in text:
        # OpenCV's own dialect needs no space after a colon.
        text = _KEY_WITHOUT_SPACE.sub(r"\1 ", _DIRECTIVE.sub("", text))
    documents: list[Any] = []
    lines_before = 0
    for part in _DIVIDER.split(_DIRECTIVE.sub("", text), _MOST_DOCUMENTS + 1)[: _MOST_DOCUMENTS + 1]:
        if _CONTENT.search(part):
            # The last message of an echo may be cut short.
            with contextlib.suppress(InputError) if documents else contextlib.nullcontext():
                documents += _sections("\n" * lines_before + part, origin)
        lines_before += part.count("\n")
    return documents


def _sections(text: str, origin: str) -> list[Any]:
    """None for a mere title above the first `---`."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"{origin} has more than {MOST_VALUES} values or {_MOST_CHARACTERS} characters of YAML, "
            "too long for a calibration. Keep only the lens's own."
        )
    root = parse_foreign_nodes(tidy(text), origin)
    return [_plain(root)] if isinstance(root, MappingNode | SequenceNode) else []


def _plain(node: Node) -> Any:
    """Scalars stay text, since YAML would not take `1e-05` for a number."""
    value: Any
    if isinstance(node, MappingNode):
        value = {entry.key.value: _plain(entry.value) for entry in entries(node).values()}
    elif isinstance(node, SequenceNode):
        value = [_plain(item) for item in node.value]
    else:
        return None if is_null(node) else node.value
    try:
        if node.tag.endswith("multiarray._reconstruct"):
            _version, shape, dtype, by_columns, data = value["state"]
            numbers = _unpack(dtype, data)
            return (
                numbers.reshape([int(n) for n in shape], order="F" if by_columns == "true" else "C").tolist()
                if numbers.size
                else []
            )
        if node.tag.endswith("multiarray.scalar"):
            return _unpack(*value).tolist()
        if node.tag.endswith("collections.OrderedDict"):
            return dict(value[0])
    except (LookupError, TypeError, ValueError):
        refuse(node, "this Python object is damaged. Dump the calibration again, with `.tolist()` on each array")
    return value


def _unpack(dtype: Any, data: Any) -> Any:
    """`yaml.dump` writes a NumPy array as its raw bytes. Nothing that the file names is ever run."""
    kind, byte_order = dtype["args"][0], dtype["state"][1]
    if not _NUMPY_NUMBER.fullmatch(kind):
        return np.zeros(0)
    return np.frombuffer(base64.b64decode(data), (">" if byte_order == ">" else "<") + kind)
