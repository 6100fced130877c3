"""The report on one flight."""

from collections.abc import Iterator
from typing import Any

import yaml

from config.settings import Config
from flightlog.reader import FlightLog
from flightlog.report import drops, plots, verdict
from flightlog.report.markup import ABSENT, Child, Markup, mark, note, section, table, tag
from flightlog.review import Review
from missions.snapshot import Event

SECTIONS = {
    "pose": "Estimate, mocap and desired",
    "errors": "Errors against the paper's claims",
    "drops": "The drop",
    "vehicles": "Vehicles",
    "links": "Link health",
    "events": "Events",
    "setup": "Set-up",
}


def section_titles(review: Review) -> dict[str, str]:
    if review.has_ground_truth:
        return SECTIONS
    return SECTIONS | {"pose": f"Estimate, {review.system} and desired", "errors": f"Estimate against {review.system}"}


def began(log: FlightLog) -> str:
    return f"{log.began:%Y-%m-%d %H:%M:%S} UTC"


def flat_settings(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from flat_settings(value, f"{prefix}{name}.")
        else:
            yield prefix + name, {"True": "true", "False": "false", "None": "null"}.get(str(value), str(value))


def flight_report(review: Review, name: str) -> list[Markup]:
    """`name` starts the id of each section."""
    axis = plots.flight_axis(review, name)
    contents: dict[str, Child] = {
        "errors": [*verdict.claims(review), *plots.estimate_error(review, axis)],
        "pose": plots.relative_pose(review, axis),
        "drops": drops.drops(review, name),
        "vehicles": plots.vehicles(review, axis),
        "links": plots.link_health(review, axis),
        "events": _events(review.log, name),
        "setup": _set_up(review.log),
    }
    sections = (section(title, contents[key], ident=f"{name}-{key}") for key, title in section_titles(review).items())
    return [*verdict.verdict(review), *sections]


def _events(log: FlightLog, name: str) -> Child:
    def row(event: Event) -> tuple[Child, ...]:
        link = tag(
            "a", f"{event.t:.2f} s", href=f"#{name}-pose", class_="time", data_axis=name, data_t=round(event.t, 3)
        )
        return (link, mark(False, "alert") if event.kind == "alert" else event.kind, event.vehicle or "", event.text)

    headings = ("Time", "Kind", "Vehicle", "What")
    events = [event for event in log.events if event.kind != "console"]
    console = [event for event in log.events if event.kind == "console"]
    return [
        [note("Click a time to see it in the plots."), table(headings, map(row, events))] if events else note("None."),
        _folded(f"The vehicles' consoles ({len(console)} lines)", table(headings, map(row, console)))
        if console
        else None,
    ]


def _set_up(log: FlightLog) -> Child:
    lists = log.series("/preflight")
    checks = lists[-1].checks if lists else ()
    words = {True: "passed", False: "failed", None: "not checked"}
    rows = [(check.name, mark(check.passed, words[check.passed]), check.detail) for check in checks]
    passed = sum(check.passed is True for check in checks)
    defaults = dict(flat_settings(Config().model_dump(mode="json")))
    changed = [
        (key, value, defaults.get(key, ABSENT))
        for key, value in flat_settings(log.settings)
        if defaults.get(key) != value
    ]
    config = yaml.safe_dump(log.settings, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return [
        _folded(f"Preflight: {passed} of {len(checks)} checks passed", table((), rows), shown=passed < len(checks)),
        _folded("Versions", table((), log.versions.items()), shown=True),
        _folded("Settings that differ from the defaults", table(("Setting", "Value", "Default"), changed), shown=True)
        if changed
        else None,
        _folded("The whole config", tag("pre", config)),
    ]


def _folded(title: str, content: Markup, *, shown: bool = False) -> Markup:
    return tag("details", tag("summary", title), content, open="" if shown else None)
