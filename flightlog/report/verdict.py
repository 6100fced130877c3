"""The top of a flight's report: how it ended, and its errors beside the paper's."""

from typing import NamedTuple

from estimation.errors import IN_RANGE
from flightlog.report.markup import ABSENT, Markup, centimetres, figure, mark, note, table, tag, tiles
from flightlog.review import Review
from missions.snapshot import Outcome


class Claim(NamedTuple):
    """Of the paper's flights."""

    key: str
    name: str
    limit: float
    unit: str
    factor: float

    def show(self, value: float | None, decimals: int = 2) -> str:
        return figure(value, self.unit, self.factor, decimals)

    def judge(self, value: float | None) -> Markup:
        return mark(None, ABSENT) if value is None else mark(value < self.limit, self.show(value))


CLAIMS = (
    Claim("error_max", "Largest position error", 0.10, "cm", 100),
    Claim("error_rms_in_range", f"RMS position error within {IN_RANGE * 100:g} cm", 0.02, "cm", 100),
    Claim("error_at_drop", "Position error at the drop", 0.02, "cm", 100),
    Claim("yaw_error_max_deg", "Largest yaw error", 5.0, "°", 1),
)
PAPER = "Jain, Park and Mueller, “Docking two multirotors in midair using relative vision measurements”"


def badge() -> Markup:
    return tag("span", "SIMULATED", class_="badge")


def headline(review: Review) -> tuple[str, str]:
    """Its style and its text."""
    count = review.captures
    docked = "without a dock" if count == 0 else f"with {count} captured dock{'s' * (count != 1)}"
    match review.outcome:
        case None:
            return "warn", f"No outcome recorded, {docked} so far"
        case Outcome.COMPLETED:
            return "good" if count else "warn", f"Completed, {docked}"
        case Outcome.REFUSED:
            return "warn", "Refused: it never took off"
        case _:
            return "bad", f"{review.outcome.value.capitalize()}, {docked if review.took_off else 'before take-off'}"


def sensing(review: Review) -> str:
    return " and ".join(sorted({drop.dock.sensing for drop in review.drops}, reverse=True)) or ABSENT


def worst_miss(review: Review) -> float | None:
    return max((drop.miss for drop in review.drops if drop.miss is not None), default=None)


def verdict(review: Review) -> list[Markup]:
    log, duration = review.log, review.curves.duration
    style, text = headline(review)
    remarks = [f"Reason: {review.reason}"] if review.reason else []
    if log.truncated:
        remarks.append(
            f"The log is cut off at {duration:.1f} s: the power failed, the disk filled, or it is still open."
        )
    elif review.outcome is None:
        remarks.append(f"The station stopped at {duration:.1f} s, before the flight was over.")
    if log.simulated:
        faults = f", with the faults {', '.join(log.config.sim.faults)}" if log.config.sim.faults else ""
        remarks.append(f"This flight was simulated{faults}. No figure on this page was measured on hardware.")
    figures = {
        "Length of the log": figure(duration, "s"),
        "Drops captured": f"{review.captures} of {len(review.drops)}" if review.drops else "no drop",
        "Positioning": review.system,
        "Dropped on": sensing(review),
        "Take-off to first dock": figure(review.time_to_dock, "s"),
        "Worst miss, by mocap": centimetres(worst_miss(review)),
        "Alerts": str(sum(event.kind == "alert" for event in log.events)),
    }
    if speed := log.config.mission.dock_speed:
        figures["Planned speed"] = figure(speed, "m/s", decimals=2)
    box = tag("div", tag("b", text), (tag("p", remark) for remark in remarks), class_=f"verdict {style}")
    return [box, tiles(figures)]


def claims(review: Review) -> list[Markup]:
    if not review.has_ground_truth:
        return [
            note(
                "Without mocap the estimate's error is not known, so the paper's claims cannot be checked. ",
                f"The difference from {review.system} is mostly that system's own error, and may lie outside the band.",
            )
        ]
    if all(review.errors[claim.key] is None for claim in CLAIMS):
        why = "Mocap lost a vehicle in onboard mode" if review.onboard.any() else "Nothing flew on the onboard estimate"
        return [note(f"{why}, so there is no error to compare.")]
    rows = [(c.name, f"under {c.show(c.limit, 0)}", c.judge(review.errors[c.key])) for c in CLAIMS]
    return [
        table(("While flying on the onboard estimate", "The paper's flights", "This flight"), rows),
        note(f"Errors are against mocap, and include its own. The paper is {PAPER}."),
    ]
