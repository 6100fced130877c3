"""The report on several flights."""

from collections.abc import Sequence
from dataclasses import dataclass

from config.settings import Config
from estimation.proportions import success_interval
from flightlog.report import drops, verdict
from flightlog.report.flight import began, flat_settings, flight_report
from flightlog.report.markup import ABSENT, Child, Markup, centimetres, figure, mark, note, section, table, tag, tiles
from flightlog.review import Drop, Review

SECTIONS = {"flights": "Flights", "errors": "Errors against the paper's claims", "settings": "What differed"}


@dataclass(frozen=True)
class Summary:
    """What is kept of each flight, so that any number of them fit in memory."""

    name: str
    simulated: bool
    took_off: bool
    ended: bool
    succeeded: bool
    cells: tuple[Child, ...]
    errors: dict[str, float | None]
    drops: list[Drop]
    config: Config
    set_up: dict[str, str]
    in_full: list[Markup] | None


def summarise(review: Review, number: int, *, in_full: bool) -> Summary:
    log = review.log
    style, text = verdict.headline(review)
    remarks = [*(["The log is cut off."] if log.truncated else []), *([review.reason] if review.reason else [])]
    cells = (
        [tag("span", text, class_=style), *map(note, remarks)],
        verdict.sensing(review),
        figure(review.time_to_dock, "s"),
        centimetres(verdict.worst_miss(review)),
    )
    return Summary(
        name=log.path.name,
        simulated=log.simulated,
        took_off=review.took_off,
        ended=review.outcome is not None,
        succeeded=review.succeeded,
        cells=(began(log), *cells),
        errors=review.errors,
        drops=review.drops,
        config=log.config,
        set_up=dict(flat_settings(log.settings)) | {f"version of {k}": v for k, v in log.versions.items()},
        in_full=flight_report(review, f"flight-{number}") if in_full else None,
    )


def comparison(flights: Sequence[Summary], repeated: Sequence[str]) -> list[Child]:
    # Simulated flights say nothing of a lab's, so the two are never pooled.
    groups = {
        "flights": [flight for flight in flights if not flight.simulated],
        "simulated flights": [flight for flight in flights if flight.simulated],
    }
    groups = {kind: group for kind, group in groups.items() if group}
    labels = [_label(number, flight, mixed=len(groups) > 1) for number, flight in enumerate(flights, 1)]
    headings = ("Log", "Began", "Outcome", "Dropped on", "To dock", "Worst miss")
    listing = table(headings, ((label, *flight.cells) for label, flight in zip(labels, flights, strict=True)))
    landings = (
        drops.landings(f"Landing points of the {kind}", [drop for f in group for drop in f.drops], group[0].config)
        for kind, group in groups.items()
    )
    contents: dict[str, Child] = {
        "flights": [listing, landings],
        "errors": _errors(flights, labels),
        "settings": _differences(flights),
    }
    in_full = (
        tag("details", tag("summary", f"{number}. {flight.name}"), flight.in_full, id=f"flight-{number}")
        for number, flight in enumerate(flights, 1)
    )
    return [
        [_success(kind, group) for kind, group in groups.items()],
        note(f"Counted once, as each repeats an earlier log: {', '.join(repeated)}.") if repeated else None,
        [section(title, contents[key], ident=key) for key, title in SECTIONS.items()],
        section("Each flight", in_full if flights[0].in_full else note("Report on fewer logs to see each in full.")),
    ]


def _label(number: int, flight: Summary, *, mixed: bool) -> Child:
    text = f"{number}. {flight.name}"
    name = tag("a", text, href=f"#flight-{number}", class_="flight") if flight.in_full else text
    return [name, note("simulated") if flight.simulated and mixed else None]


def _interval(successes: int, runs: int) -> str:
    low, high = success_interval(successes, runs)
    return f"{100 * low:.1f} to {100 * high:.1f} %"


def _success(kind: str, group: Sequence[Summary]) -> Child:
    flown = [flight for flight in group if flight.took_off]
    if not flown:
        return tag("div", tag("b", f"None of the {len(group)} {kind} took off"), class_="verdict warn")
    successes, unknown = sum(flight.succeeded for flight in flown), sum(not flight.ended for flight in flown)
    remarks = [
        f"Success rate {100 * successes / len(flown):.0f} %; 95 % interval {_interval(successes, len(flown))} "
        "(Clopper–Pearson). A success is a flight that completed with a captured dock."
    ]
    if len(flown) < len(group):
        remarks.append(f"Not counted: {len(group) - len(flown)} that never took off.")
    if unknown:
        remarks.append(f"Counted as failed: {unknown} whose log ends before the flight did.")
    all_drops = [drop for flight in flown for drop in flight.drops]
    captured, misses = sum(drop.dock.captured for drop in all_drops), [d.miss for d in all_drops if d.miss is not None]
    figures = {
        "Drops captured": f"{captured} of {len(all_drops)}",
        "95 % interval of that": _interval(captured, len(all_drops)) if all_drops else ABSENT,
        "Mean miss, by mocap": centimetres(sum(misses) / len(misses) if misses else None),
        "Worst miss, by mocap": centimetres(max(misses, default=None)),
    }
    style = "good" if successes == len(flown) else "warn" if successes else "bad"
    title = tag("b", f"{successes} of {len(flown)} {kind} succeeded")
    return [tag("div", title, (tag("p", remark) for remark in remarks), class_=f"verdict {style}"), tiles(figures)]


def _errors(flights: Sequence[Summary], labels: Sequence[Child]) -> Child:
    claims = verdict.CLAIMS
    rows: list[Sequence[Child]] = [("The paper's flights", *(f"under {c.show(c.limit, 0)}" for c in claims))]
    rows += [(label, *(c.judge(f.errors[c.key]) for c in claims)) for label, f in zip(labels, flights, strict=True)]
    worst = (max((v for f in flights if (v := f.errors[c.key]) is not None), default=None) for c in claims)
    rows.append((tag("b", "Worst"), *(claim.judge(value) for claim, value in zip(claims, worst, strict=True))))
    return [
        table(("While flying on the onboard estimate", *(claim.name for claim in claims)), rows),
        note(
            "Errors are against mocap, and include its own. A flight without mocap has none. "
            f"The paper is {verdict.PAPER}."
        ),
    ]


def _differences(flights: Sequence[Summary]) -> Child:
    rows = []
    for key in dict.fromkeys(key for flight in flights for key in flight.set_up):
        numbers: dict[str, list[str]] = {}
        for number, flight in enumerate(flights, 1):
            # The simulator's ports are new each time.
            if not (flight.simulated and key.endswith((".uri", "port_command"))):
                numbers.setdefault(flight.set_up.get(key, ABSENT), []).append(str(number))
        if len(numbers) > 1:
            rows.append((key, [tag("div", value, mark(None, f" in {', '.join(n)}")) for value, n in numbers.items()]))
    return table(("Setting", "Values, and the flights that had them"), rows) if rows else note("No setting or version.")
