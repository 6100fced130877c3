"""Changes settings in a lab's own file, and leaves its comments, its order and every other line as they are."""

import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from yaml import CollectionNode, MappingNode, Node

from config.commented import MARK, as_flow
from config.files import load_config, load_configs
from config.listing import settings_in
from config.settings import Config
from config.yaml_tree import MOST_CHARACTERS, entries, folded, is_null, parse_nodes
from host.errors import InputError
from host.replacing import replacing
from host.text import read_text
from host.tidy import tidy, without_title

_MEASURED = "measured"
_OUR_REMARKS = re.compile(rf" +# (?:{MARK}$|{_MEASURED} \(.*\)$)")
"""They are about the old value, and go with it."""
_COMMENT = re.compile(r"(?:^|\s)(#.*)")
_INDENT = 2  # spaces


def changes_between(before: Config, after: Config) -> dict[str, Any]:
    """The new value of each setting that differs, by its dotted name."""
    pairs = zip(settings_in(before), settings_in(after), strict=True)
    return {new.key: new.value for old, new in pairs if old.value != new.value}


def with_values(config: Config, values: Mapping[str, Any]) -> Config:
    """Each is given by its dotted name, and no other setting moves. Raises InputError."""
    tree = config.model_dump(mode="json")
    for key, value in values.items():
        *sections, name = key.split(".")
        reduce(getitem, sections, tree)[name] = value
    return load_configs([], values=tree)


def update_file(path: Path, changes: Mapping[str, Any], measured: Mapping[str, str] | None = None) -> None:
    """`measured` says how some of the values were found. The file is replaced only once it reads back as intended."""
    on_file = load_config(path)
    wanted = with_values(on_file, changes)
    if wanted == on_file:
        return
    text = read_text(path, MOST_CHARACTERS)
    way_out = "It is left as it is. Edit it by hand, or save the settings under a new name."
    if "\ufffd" in text:
        raise InputError(f"{path} has text that is not UTF-8, which saving would lose. {way_out}")
    document = _Document(text)
    try:
        for key, value in _to_write(document, on_file, wanted).items():
            how = (measured or {}).get(key)
            document.set(key.split("."), value, f"  # {_MEASURED} ({' '.join(how.split())})" if how else "")
        reads_back = _load(document.text) == wanted
    except InputError:
        reads_back = False
    if not reads_back:
        raise InputError(f"{path} is laid out in a way that cannot be changed safely, such as by an alias. {way_out}")
    with replacing(path) as file:
        file.write(document.text)
        shutil.copymode(path, file.name)


def _to_write(document: "_Document", on_file: Config, wanted: Config) -> dict[str, Any]:
    """What the file leaves out follows the preset, so it is written only where the preset would not give it."""
    changed, not_default = changes_between(on_file, wanted), changes_between(wanted.defaults(), wanted)
    return {
        key: value
        for key, value, *_ in settings_in(wanted)
        if key in (changed if key.endswith(".preset") or document.has(key.split(".")) else not_default)
    }


def _load(text: str) -> Config:
    with tempfile.TemporaryDirectory(prefix="cfdock-") as folder:
        (path := Path(folder, "edited.yaml")).write_text(text, encoding="utf-8")
        return load_config(path)


def _leaves(node: Node) -> Iterator[Node]:
    """The parts that end where their text does. A block reaches on over the comments that follow it."""
    if not isinstance(node, CollectionNode) or node.flow_style:
        yield node
        return
    for item in node.value:
        for part in item if isinstance(node, MappingNode) else [item]:
            yield from _leaves(part)


def _end(node: Node) -> tuple[int, int]:
    return max((leaf.end_mark.line, leaf.end_mark.column) for leaf in _leaves(node))


def _nested(names: list[str], value: Any) -> Any:
    return {names[0]: _nested(names[1:], value)} if names else value


class _Document:
    def __init__(self, text: str) -> None:
        self._line_end = "\r\n" if "\r\n" in text else "\n"
        self._lines = re.split(r"\r\r\n|\r\n?|\n", text.rstrip("\r\n"))
        self._parse()

    @property
    def text(self) -> str:
        return "".join(line + self._line_end for line in self._lines)

    def has(self, names: list[str]) -> bool:
        node = self._root
        for name in names:
            if not isinstance(node, MappingNode) or (entry := entries(node).get(name)) is None:
                return False
            node = entry.value
        return True

    def set(self, names: list[str], value: Any, remark: str) -> None:
        if isinstance(self._root, MappingNode):
            self._set_in(self._root, names, value, remark)
        else:
            self._insert(len(self._lines), "", names, value, remark)
        self._parse()

    def _parse(self) -> None:
        self._as_read = [line.expandtabs(_INDENT) for line in tidy("\n".join(self._lines))]
        """The nodes' columns count in these."""
        self._root = parse_nodes("\n".join(without_title(self._as_read)), "the file")

    def _set_in(self, section: MappingNode, names: list[str], value: Any, remark: str) -> None:
        name, *rest = names
        key, old = next((pair for pair in section.value if folded(pair[0].value) == name), (None, None))
        if key is None or old is None:
            self._add_to(section, names, value, remark)
        elif old.start_mark.index < key.start_mark.index:
            raise InputError("an alias")
        elif rest and isinstance(old, MappingNode):
            self._set_in(old, rest, value, remark)
        elif rest and is_null(old) and not (old.value or section.flow_style):
            self._insert(key.start_mark.line + 1, self._indent_of(key) + self._step, rest, value, remark)
        else:
            self._replace(key, old, _nested(rest, value), "" if section.flow_style else remark)

    def _add_to(self, section: MappingNode, names: list[str], value: Any, remark: str) -> None:
        if not section.flow_style:
            self._insert(_end(section)[0] + 1, self._indent_of(section.value[0][0]), names, value, remark)
            return
        row = section.start_mark.line
        line = self._as_read[row]
        inside = line.index("{", section.start_mark.column) + 1
        entry = as_flow(_nested(names, value))[1:-1] + ", " * bool(section.value)
        self._lines[row] = line[:inside] + entry + line[inside:]

    def _insert(self, row: int, indent: str, names: list[str], value: Any, remark: str) -> None:
        lines = [f"{indent}{self._step * depth}{name}:" for depth, name in enumerate(names)]
        lines[-1] += f" {as_flow(value)}{remark}"
        self._lines[row:row] = lines

    def _replace(self, key: Node, old: Node, value: Any, remark: str) -> None:
        first, (last, end) = key.end_mark.line, _end(old)
        indent = self._indent_of(key)
        name = self._as_read[first][: key.end_mark.column].lstrip()
        rest = _OUR_REMARKS.sub("", self._as_read[last][end:])
        inner = (_COMMENT.search(line) for line in self._as_read[first:last])
        kept = [indent + comment[1] for comment in inner if comment and comment[1] != f"# {MARK}"]
        self._lines[first : last + 1] = [*kept, f"{indent}{name}: {as_flow(value)}{rest}{remark}"]

    def _indent_of(self, key: Node) -> str:
        line = self._lines[key.start_mark.line]
        return "".join("\t" if space == "\t" else " " for space in line[: len(line) - len(line.lstrip())])

    @property
    def _step(self) -> str:
        return "\t" if any(line.startswith("\t") for line in self._lines) else " " * _INDENT
