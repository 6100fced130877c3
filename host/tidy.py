"""Undoes what editors, word processors and web pages do to YAML. Every line keeps its number."""

import re
import unicodedata

_LINE_END = re.compile(r"\r\r\n|\r\n?")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f", " ") | dict.fromkeys("\u00ad\u200b\u200e\u200f\u2060\ufeff\x1a", "")
)
_CODE_FENCE_OR_EMPTY_ROW = re.compile(r" *```\w*|[;,]{2,}|;")
_QUOTED = re.compile(
    r"""(?P<before>^(?:-[ ]+)?|:[ ]+|[\[{,][ ]*)
    (?: "(?:[^"\\]|\\.)*" | '[^']*'
      | (?: [“”„«"](?P<double>[^“”„«»"]*)[“”»] | [“”„](?P<half>[^“”„"]*)" | [‘’‚](?P<single>[^‘’‚]*)[‘’] )
        (?=[ ]*(?:$|[,:\]}\#])) )""",
    re.VERBOSE,
)
_KEY = re.compile(r"""["']?[\w/*.-]+["']? *:( |$)|---$""")
# Also a setting that lacks its colon or its space: that must be refused, not skipped.
_NOT_A_TITLE = re.compile(r"""[\[{%&!]|- |---$|[\w/*.-]+ *[:=]|\S+ +[-+]?\d*[.,]\d+$|\w+\.\w\S* +\S+$|.*:( |$)""")
_MOST_TITLE_LINES = 3
# Joining accents to their letters takes time that grows with the square of their number.
_LONGEST_TO_COMPOSE = 2000


def tidy(text: str) -> list[str]:
    """The lines. Tabs that indent are left, since their width is not known."""
    return [_tidy_line(line) for line in _LINE_END.sub("\n", text).translate(_LOOKALIKES).split("\n")]


def without_title(lines: list[str]) -> list[str]:
    """A title is a few lines of prose above the first key."""
    title: list[int] = []
    for index, line in enumerate(lines):
        if not line or line.lstrip().startswith("#"):
            continue
        if _KEY.match(line):
            return ["" if number in title else kept for number, kept in enumerate(lines)]
        if _NOT_A_TITLE.match(line.lstrip()) or len(title) == _MOST_TITLE_LINES:
            break
        title.append(index)
    return lines


def _tidy_line(line: str) -> str:
    if len(line) <= _LONGEST_TO_COMPOSE:
        line = unicodedata.normalize("NFC", line)
    content = line.lstrip(" \t")
    indent = line[: len(line) - len(content)]
    content = content.replace("\t", " ").rstrip(" ")
    if not content or _CODE_FENCE_OR_EMPTY_ROW.fullmatch(content):
        return ""
    if content.startswith("#"):
        return indent.replace("\t", " ") + content
    return indent + (content if content.isascii() else _QUOTED.sub(_straighten, content))


def _straighten(match: re.Match[str]) -> str:
    inside = next((text for text in match.group("double", "half", "single") if text is not None), None)
    return match[0] if inside is None else match["before"] + "'" + inside.replace("'", "''") + "'"
