"""Reads a lab's YAML so that a fault in a part that cfdock does not use is a note, and no refusal."""

import re
from collections.abc import Collection, Iterable
from itertools import islice
from pathlib import Path

from config.crazyswarm.branch import Branch, unwrapped
from config.crazyswarm.imported import Imported
from config.crazyswarm.repeats import parse_with_repeats
from config.lab import MOCAP_OPTIONS
from config.tidy import tidy, without_title
from config.yaml_tree import MOST_CHARACTERS, folded
from host.errors import InputError
from host.text import read_text

_MOST_REPEATS = 10  # that are listed for one file
_TAB_WIDTH = 4
_KEY = re.compile(r"""(?P<indent> *(- +)?)["']?(?P<name>[^\s#:"'{\[][^#:"'{\[]*)["']? *:( |$)""")
_KEY_WITHOUT_COLON = re.compile(r"(?P<indent> *)(?P<name>[A-Za-z_][\w.]*)( |$)")
_ANCHOR = re.compile(r"[:-] +&\w")
_ROBOTS = "robots"
# Below these, every key is of use.
_USED_WHOLE = re.compile(r"(ctrllee|kalman|powerdist|locsrv)(\..*)?|<<")
_USED = re.compile(
    r"/.*|motion_capture.*|ros__parameters|fileversion|robots|robot_types|all|all_robots|enabled|uri|type|connection"
    r"|tracking|marker|battery.*|voltage_.*|firmware_?params|hostname|mode|crazyflies|crazyflietypes|id|channel"
    r"|\w+_(host_name|ip|port|tracking_type)|" + "|".join(map(folded, MOCAP_OPTIONS))
)


class Reader:
    def __init__(self, imported: Imported, robots: Iterable[str | None]) -> None:
        """`robots` are the names of those that are to be imported."""
        self._imported = imported
        self._robots = {folded(name) for name in robots if name}

    def read(self, path: Path, types: Iterable[str] = ()) -> Branch:
        """`types` are the robots' types, if another file gave them."""
        return self.parse(read_text(path, MOST_CHARACTERS), path, types)

    def parse(self, text: str, path: Path, types: Iterable[str] = ()) -> Branch:
        lines = without_title(tidy(text))
        try:
            root = _parsed(lines, path)
        except InputError as fault:
            used = _used_lines(lines, self._robots | set(map(folded, types)))
            root = _parsed(_used_lines(lines, self._robots | set(map(folded, types)) | _types_in(used)), path)
            self._imported.note("", f"Only the parts that cfdock uses were read, because of a fault elsewhere: {fault}")
        for repeat in islice(root.repeats, _MOST_REPEATS):
            where = repeat.place or path
            self._imported.note("", f"{repeat.name} is given twice ({where}). As in Crazyswarm, the last one counts.")
        self._imported.files.append(path)
        return root


def _parsed(lines: list[str], path: Path) -> Branch:
    return unwrapped(path.name, parse_with_repeats(lines, str(path)))


def _types_in(lines: list[str]) -> set[str]:
    return {folded(name) for line in lines for name in re.findall(r"""(?i)\btype *: +["']?([\w-]+)""", line)}


def _used_lines(lines: list[str], names: Collection[str]) -> list[str]:
    """Goes by indentation alone, since the text is not YAML. Every line keeps its number."""
    kept, index = list(lines), 0
    parents: list[tuple[int, str]] = []
    while index < len(lines):
        line = lines[index].expandtabs(_TAB_WIDTH)
        if not (key := _KEY.match(line) or _KEY_WITHOUT_COLON.match(line)):
            index += 1
            continue
        depth, name = len(key["indent"]), folded(key["name"])
        parents = [parent for parent in parents if parent[0] < depth]
        if _USED.fullmatch(name) or name in names:
            parents.append((depth, name))
            index += 1
            continue
        end = _end_of_block(lines, index, depth)
        if not (_USED_WHOLE.fullmatch(name) or any(map(_ANCHOR.search, lines[index:end]))):
            kept[index:end] = [""] * (end - index)
            # Another robot stays in the list of names, and a list's item keeps its dash.
            if "-" in key["indent"] or (parents and parents[-1][1] == _ROBOTS):
                kept[index] = re.sub(r"(:| #).*", "", lines[index]) + ": {}"
        index = end
    return kept


def _end_of_block(lines: list[str], start: int, depth: int) -> int:
    for index in range(start + 1, len(lines)):
        line = lines[index].expandtabs(_TAB_WIDTH)
        content = line.lstrip()
        indent = len(line) - len(content)
        goes_on = indent > depth or (indent == depth and content.startswith(("- ", "]", "}")))
        if content and not content.startswith("#") and not goes_on:
            return index
    return len(lines)
