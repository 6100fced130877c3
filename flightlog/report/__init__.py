"""`write_report`: one self-contained HTML page about a flight, or about several."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from flightlog.reader import read_log
from flightlog.report import comparison, flight, verdict
from flightlog.report.markup import Child, Markup, note, tag
from flightlog.review import Review
from host.errors import InputError
from host.replacing import refuse_if_a_log, replacing, start_of

_MOST_IN_FULL = 6
_DOCTYPE = "<!doctype html>\n"


def write_report(logs: Sequence[Path], out: Path) -> None:
    if not logs:
        raise InputError("a report needs a flight log. Name one or more.")
    refuse_if_a_log(out)
    if out.suffix.lower() not in (".html", ".htm") and start_of(out, len(_DOCTYPE)) not in (b"", _DOCTYPE.encode()):
        raise InputError(f"{out} exists and is not a web page, so it is left as it is. End the name in .html.")
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name the page, such as {out / 'report.html'}.")
    with replacing(out) as file:
        file.write(_about_one(logs[0]) if len(logs) == 1 else _about_several(logs))


def _about_one(path: Path) -> str:
    log = read_log(path)
    review = Review(log)
    body = [note(f"Began {flight.began(log)}"), flight.flight_report(review, "flight")]
    links = {f"flight-{key}": title for key, title in flight.section_titles(review).items()}
    return _page(path.name, links, body, simulated=log.simulated)


def _about_several(paths: Sequence[Path]) -> str:
    flights: list[comparison.Summary] = []
    seen, repeated = set(), []
    for path in paths:
        log = read_log(path)
        identity = (log.began, path.stat().st_size)
        if identity in seen:
            repeated.append(path.name)
        else:
            seen.add(identity)
            flights.append(comparison.summarise(Review(log), len(flights) + 1, in_full=len(paths) <= _MOST_IN_FULL))
    body = comparison.comparison(flights, repeated)
    simulated = all(flight.simulated for flight in flights)
    return _page(f"Comparison of {len(paths)} logs", comparison.SECTIONS, body, simulated=simulated)


def _page(title: str, links: dict[str, str], body: Child, *, simulated: bool) -> str:
    style, script = (files(__name__).joinpath(name).read_text(encoding="utf-8") for name in ("page.css", "page.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # The browser is told to fetch nothing, and to run no script but this one.
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    head = [
        Markup('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{policy}"><link rel="icon" href="data:,">'),
        tag("title", f"{title}{' (simulated)' if simulated else ''} · cfdock"),
        tag("style", Markup(style)),
    ]
    bar = [
        tag("a", tag("b", "cfdock"), href="#"),
        verdict.badge() if simulated else None,
        [tag("a", text, href=f"#{ident}") for ident, text in links.items()],
    ]
    page = [tag("nav", tag("div", bar)), tag("main", tag("h1", title), body), tag("script", Markup(script))]
    return _DOCTYPE + tag("html", tag("head", head), tag("body", page), lang="en") + "\n"
