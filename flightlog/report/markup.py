"""Builds HTML such that text is always escaped: only what `tag` made passes as markup."""

import html
import math
from collections.abc import Iterable, Sequence

Child = str | None | Iterable["Child"]
ABSENT = "–"


class Markup(str):
    __slots__ = ()


def _text(text: str, *, quote: bool = False) -> str:
    printable = text if text.isprintable() else "".join(c if c.isprintable() or c == "\n" else "\ufffd" for c in text)
    return html.escape(printable, quote)


def join(child: Child) -> Markup:
    if isinstance(child, str):
        return child if isinstance(child, Markup) else Markup(_text(child))
    return Markup("".join(map(join, child or ())))


def tag(name: str, /, *children: Child, **attributes: str | float | None) -> Markup:
    """In an attribute's name, `_` stands for `-`, and is dropped at the end. One that is None is left out."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_text(str(value), quote=True)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{listed}>{join(children)}</{name}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[Child]]) -> Markup:
    head = tag("thead", tag("tr", (tag("th", heading) for heading in headings))) if headings else None
    body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="table")


def section(title: str, *children: Child, ident: str | None = None) -> Markup:
    return tag("section", tag("h2", title), children, id=ident)


def note(*text: Child) -> Markup:
    return tag("p", text, class_="note")


def mark(good: bool | None, text: str) -> Markup:
    """With a sign as well as a colour."""
    sign, style = {True: ("✓ ", "good"), False: ("✗ ", "bad"), None: ("", "note")}[good]
    return tag("span", sign + text, class_=style)


def tiles(figures: dict[str, str]) -> Markup:
    return tag("dl", (tag("div", tag("dt", name), tag("dd", value)) for name, value in figures.items()), class_="tiles")


def figure(value: float | None, unit: str, factor: float = 1.0, decimals: int = 1) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    return f"{value * factor:.{decimals}f}{'' if unit == '°' else ' '}{unit}"


def centimetres(metres: float | None) -> str:
    return figure(metres, "cm", 100, 2)
