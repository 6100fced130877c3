"""Reads the manual: its commands, what it says they print, its links and its headings."""

import re
import shlex
from typing import NamedTuple

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
_FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```\n", re.S | re.M)
_INLINE = re.compile(r"`([^`]+)`")
_COMMAND = re.compile(r"cfdock( |$)")
# "Run `cfdock report`" and "the report (`cfdock report`)" tell the reader to type just that.
_TELLS_TO_TYPE = re.compile(r"(\b(run|type)\s+|\()$", re.I)


class Command(NamedTuple):
    text: str
    is_inline: bool
    is_only_named: bool = False
    """As in "`cfdock tune` measures it", where nobody would look for the options."""

    @property
    def words(self):
        return [word for word in shlex.split(self.text, comments=True)[1:] if word != "&"]


class Step(NamedTuple):
    """A block of commands or an inline one, and the lines that the page quotes from their output."""

    commands: list[Command]
    quoted: list[str]


def name_of(page):
    return page.name


def prose_of(page):
    return _FENCE.sub("", page.read_text(encoding="utf-8"))


def code_spans(text):
    """Each with the text before it. A table writes a bar as a backslash and a bar."""
    return [(" ".join(found[1].replace("\\|", "|").split()), text[: found.start()]) for found in _INLINE.finditer(text)]


def _inline_steps(prose):
    for code, before in code_spans(prose):
        if _COMMAND.match(code):
            is_name = re.fullmatch(r"cfdock([ |][a-z][a-z-]*)*", code) and not _TELLS_TO_TYPE.search(before[-10:])
            yield Step([Command(code, True, bool(is_name))], [])


def steps_in(text):
    """In the page's order. A `text` block quotes the `sh` block before it, if no heading lies between."""
    steps, block, end = [], None, 0
    for fence in _FENCE.finditer(text):
        prose, end = text[end : fence.start()], fence.end()
        steps += _inline_steps(prose)
        if re.search(r"^#", prose, re.M):
            block = None
        lines = [line.strip() for line in fence[2].replace("\\\n", " ").splitlines()]
        if fence[1] == "sh":
            block = Step([Command(line, False) for line in lines if _COMMAND.match(line)], [])
            steps.append(block)
        elif fence[1] == "text" and block:
            block.quoted.extend(filter(None, lines))
    return [step for step in (*steps, *_inline_steps(text[end:])) if step.commands]


def steps_of(page):
    return steps_in(page.read_text(encoding="utf-8"))


def shell_lines_of(page):
    """Inline code too."""
    blocks = (body for kind, body in _FENCE.findall(page.read_text(encoding="utf-8")) if kind == "sh")
    lines = [line.partition(" #")[0].strip() for body in blocks for line in body.splitlines()]
    return lines + [code for code, _ in code_spans(prose_of(page))]


def links_of(page):
    """Those within the repository."""
    targets = re.findall(r"\]\(([^)\s]+)\)", _INLINE.sub("code", prose_of(page)))
    return [target for target in targets if "://" not in target]


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
