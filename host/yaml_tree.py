"""Reads YAML into nodes that know their line, strictly: no duplicate keys, no exploding aliases, no deep nesting."""

import re
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from host.errors import InputError
from host.text import read_text
from host.tidy import tidy, without_title

MOST_CHARACTERS = 200_000
MOST_DEPTH = 20
MOST_VALUES = 20_000
COMMAND_LINE = "--set"
"""An origin that starts with this has no lines to name."""

_STANDARD = "tag:yaml.org,2002:"
_MERGE = _STANDARD + "merge"
_TOO_DEEP = f"nested more than {MOST_DEPTH} deep"
_TOO_MANY = f"more than {MOST_VALUES} values"
_LONGEST_KEY = 1024
_TAB_WIDTHS = (2, 4, 8)
_DECIMALS = re.compile(r"\d+([eE][-+]?\d+)?")
_BROKEN_KEY = re.compile(r" *[\w.]+(:[^\s/]| *[=：])")


class Entry(NamedTuple):
    key: ScalarNode
    value: Node


class _Loader(yaml.SafeLoader):
    depth = 0
    count = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth, self.count = self.depth + 1, self.count + 1
        if self.depth > MOST_DEPTH or self.count > MOST_VALUES:
            problem = _TOO_DEEP if self.depth > MOST_DEPTH else _TOO_MANY
            raise InputError(f"{_place(self.get_mark())}: {problem}.")
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def compose_mapping_node(self, anchor: Any) -> MappingNode:
        node = super().compose_mapping_node(anchor)
        if node.flow_style:
            node.value = _rejoin_decimals(node.value)
        return node


def read_nodes(path: Path) -> Node | None:
    """None for a file that holds nothing."""
    return _compose_lines(without_title(tidy(read_text(path, MOST_CHARACTERS))), str(path))


def parse_nodes(text: str, origin: str) -> Node | None:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{origin} is over {MOST_CHARACTERS} characters, too long for settings. Check the path.")
    return _compose_lines(tidy(text), origin)


def parse_foreign_nodes(lines: list[str], origin: str) -> Node | None:
    """Tidied lines that another tool wrote. Its tags, and text in an unknown code page, are left to the caller."""
    return _compose_lines(without_title(lines), origin, foreign=True)


def plain_value(node: Node) -> Any:
    """As YAML itself reads it, with no knowledge of what is wanted."""
    try:
        return yaml.SafeLoader("").construct_document(node)
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        refuse(node, f"this value cannot be read ({str(error).splitlines()[0]:.100}). Put it in quotes")


def place(node: Node) -> str:
    return _place(node.start_mark)


def refuse(node: Node, problem: str) -> NoReturn:
    raise InputError(f"{place(node)}: {problem}.") from None


def folded(text: str) -> str:
    """For comparing keys and choices, whatever their letter case."""
    return unicodedata.normalize("NFKC", text[:_LONGEST_KEY]).strip().casefold()


def is_null(node: Node) -> bool:
    return node.tag == _STANDARD + "null"


def entries(node: MappingNode) -> dict[str, Entry]:
    """By folded key, with `<<` merged in."""
    found: dict[str, Entry] = {}
    for key, value in node.value:
        if key.tag != _MERGE:
            found[folded(key.value)] = Entry(key, value)
            continue
        for source in value.value if isinstance(value, SequenceNode) else [value]:
            if not isinstance(source, MappingNode):
                refuse(key, "`<<` must name a section")
            found = entries(source) | found
    return found


def _place(mark: Any) -> str:
    return str(mark.name) if mark.name.startswith(COMMAND_LINE) else f"{mark.name}, line {mark.line + 1}"


def _compose_lines(lines: list[str], origin: str, *, foreign: bool = False) -> Node | None:
    """With tabs, it must mean the same at each usual width at which it means anything."""
    tabbed = next((number for number, line in enumerate(lines, 1) if "\t" in line), None)
    if tabbed is None:
        return _compose("\n".join(lines), origin, foreign)
    readings, refusals = {}, []
    mixed = any(line.startswith(" ") and not line.lstrip().startswith("#") for line in lines)
    for width in _TAB_WIDTHS if mixed else _TAB_WIDTHS[:1]:
        try:
            root = _compose("\n".join(lines).expandtabs(width), origin, foreign)
            readings[repr(root)] = root
        except InputError as refusal:
            refusals.append(refusal)
    if len(readings) == 1:
        return readings.popitem()[1]
    advice = "tabs and spaces are mixed, so it is unclear what belongs to what. Indent with spaces, not tabs."
    if readings or len(set(map(str, refusals))) > 1:
        raise InputError(f"{origin}, line {tabbed}: {advice}")
    raise refusals[0]


def _compose(text: str, origin: str, foreign: bool) -> Node | None:
    try:
        loader = _Loader(text)
        loader.name = origin
        root = loader.get_single_node()
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{origin}, line {line}: character U+{ord(text[error.position]):04X} is not text. Save it as plain text."
        ) from None
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain_syntax(error, text.split("\n"))) from None
    except (ValueError, OverflowError):
        raise InputError(f"{_place(loader.get_mark())}: this is not YAML. Check any backslash in quotes.") from None
    if root is not None:
        _check(root, foreign)
    return root


def _explain_syntax(error: yaml.MarkedYAMLError, lines: list[str]) -> str:
    """The parser often notices a mistake some lines after it was made."""
    context, problem = error.context or "", error.problem or ""
    opened = any(kind in context for kind in ("quoted scalar", "simple key", "flow sequence", "flow mapping"))
    mark: Any = error.context_mark if opened and error.context_mark else error.problem_mark
    for number in range(min(mark.line, len(lines) - 1), max(mark.line - 2, -1), -1):
        if _BROKEN_KEY.match(lines[number]):
            mark.line = number
            return f"{_place(mark)}: write a setting as `key: value`, with a colon and a space."
    if "single document" in context:
        return f"{_place(mark)}: `---` starts a second set of settings. Remove it."
    if "quoted scalar" in context:
        advice = "Close the quote, and use single quotes around a backslash"
    elif "flow" in context:
        advice = "Check the brackets and commas"
    elif "simple key" in context:
        advice = "Write a setting as `key: value`, and put # before a remark"
    else:
        advice = "Check the indentation and colons here and just above, and quote a name that has symbols"
    return f"{_place(mark)}: {problem}. {advice}."


def _rejoin_decimals(pairs: list[tuple[Node, Node]]) -> list[tuple[Node, Node]]:
    """YAML reads `{mass: 0,825}` as a mass of 0 and an empty key 825."""
    joined: list[tuple[Node, Node]] = []
    for key, value in pairs:
        before = joined[-1][1] if joined else None
        if (
            isinstance(before, ScalarNode)
            and isinstance(key, ScalarNode)
            and value.value == ""
            and key.start_mark.index == before.end_mark.index + 1
            and _DECIMALS.fullmatch(key.value)
        ):
            whole = ScalarNode(_STANDARD + "str", f"{before.value},{key.value}", before.start_mark, key.end_mark)
            joined[-1] = (joined[-1][0], whole)
        else:
            joined.append((key, value))
    return joined


def _check(root: Node, foreign: bool) -> None:
    """Follows aliases as the values would, so a small file cannot stand for a huge one."""
    waiting, visited = [(root, 1)], 0
    while waiting:
        (node, depth), visited = waiting.pop(), visited + 1
        if depth > MOST_DEPTH or visited > MOST_VALUES:
            refuse(node, _TOO_DEEP if depth > MOST_DEPTH else _TOO_MANY)
        if not foreign and node.tag.startswith(("!", _STANDARD + "python")):
            refuse(node, "a value that starts with ! needs quotes")
        if isinstance(node, SequenceNode):
            waiting += [(item, depth + 1) for item in node.value]
        elif isinstance(node, MappingNode):
            _check_keys(node)
            waiting += [(part, depth + 1) for pair in node.value for part in pair]
        elif not foreign and "\ufffd" in _source(node):
            refuse(node, "this text is not UTF-8, and its code page cannot be told. Save the file as UTF-8")


def _check_keys(node: MappingNode) -> None:
    seen: dict[str, Node] = {}
    for key, _ in node.value:
        if not isinstance(key, ScalarNode):
            refuse(key, "a key must be a name. Put a value that has braces in quotes")
        if key.tag != _MERGE and (first := seen.get(folded(key.value))):
            refuse(key, f"{key.value} is given twice (first on line {first.start_mark.line + 1}); keep one")
        seen[folded(key.value)] = key


def _source(node: Node) -> str:
    return (node.start_mark.buffer or "")[node.start_mark.pointer : node.end_mark.pointer]
