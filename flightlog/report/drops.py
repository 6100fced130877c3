"""Each drop in close-up."""

import math

import numpy as np

from config.settings import Config
from estimation.arrays import Array
from flightlog.gate_words import condition_is_a_flag, condition_name
from flightlog.report.markup import ABSENT, Markup, centimetres, figure, mark, note, table, tag
from flightlog.report.plan_chart import Course, Ring, plan_chart
from flightlog.report.time_chart import Limit, TimeAxis, Trace
from flightlog.review import Drop, Review
from missions.snapshot import BLIND_AFTER, Condition

_MOST_CLOSE_UPS = 6
_BEFORE, _AFTER = 1.5, 1.5
_UNITS = {"m": ("cm", 100.0, 2), "m/s": ("cm/s", 100.0, 1), "rad": ("°", math.degrees(1), 1), "s": ("ms", 1000.0, 0)}
_BY_MOCAP = (
    "The miss is the offset, by mocap, when the legs came level with the platform. "
    "The height change is the active vehicle's, over the 2 s in which it took the load."
)


def rings(config: Config) -> list[Ring]:
    gate, capture = config.mission.drop_offset * 100, config.mission.capture_radius * 100
    return [Ring(f"gate, {gate:g} cm", "limit", gate), Ring(f"capture, {capture:g} cm", "ring", capture)]


def landings(title: str, drops: list[Drop], config: Config) -> Markup | None:
    def points(captured: bool) -> Array:
        return 100 * np.array([d.contact for d in drops if d.contact and d.dock.captured is captured]).reshape(-1, 2)

    courses = [
        Course("captured", "third", points(True), True),
        Course("not captured", "missed open", points(False), True),
    ]
    return plan_chart(f"{title}: world x and y from the platform's centre, cm", courses, rings(config))


def drops(review: Review, name: str) -> list[Markup | None]:
    if not review.drops:
        return [note("The passive vehicle was never dropped.")]
    headings = ("Drop", "At", "Result", "On", "Gap", "Offset", "Estimate error", "Miss", "Height change")
    moving = any(review.log.mission_at(drop.dock.t).dock_speed for drop in review.drops)
    rows = [
        (
            str(drop.number),
            figure(drop.dock.t, "s", decimals=2),
            _result(drop),
            drop.dock.sensing,
            *map(
                centimetres, (drop.dock.gap, drop.dock.offset, drop.dock.estimate_error, drop.miss, drop.height_change)
            ),
            *[figure(drop.speed, "m/s", decimals=2)] * moving,
        )
        for drop in review.drops
    ]
    worst = sorted(review.drops, key=lambda drop: (drop.dock.captured, -(drop.miss or 0.0)))[:_MOST_CLOSE_UPS]
    return [
        table((*headings, *["Speed"] * moving), rows),
        note(
            "Gap and offset are as the gate saw them. ",
            _BY_MOCAP if review.has_ground_truth else "Only mocap can tell the error, the miss and the height change.",
            " The speed is over the ground; the close-ups move with the platform." if moving else None,
            f" The {len(worst)} worst are shown in close-up." if len(worst) < len(review.drops) else None,
        ),
        landings("Landing points", review.drops, review.log.config) if len(review.drops) > 1 else None,
        *(_close_up(review, drop, name) for drop in sorted(worst, key=lambda drop: drop.number)),
    ]


def _result(drop: Drop) -> Markup:
    return mark(drop.dock.captured, "captured" if drop.dock.captured else "no capture confirmed")


def _condition(condition: Condition, system: str) -> tuple[str, str, str]:
    name = condition_name(condition, system)
    if condition_is_a_flag(condition):
        return (name, "no" if condition.met else "yes", "")
    style = _UNITS.get(condition.unit, (condition.unit, 1.0, 3))
    return (name, figure(condition.value, *style), f"≤ {figure(condition.limit, *style)}")


def _close_up(review: Review, drop: Drop, name: str) -> Markup:
    curves, mission, began = review.curves, review.log.mission_at(drop.dock.t), drop.dock.t
    t = np.arange(-_BEFORE, _AFTER, 0.005)
    by_system = curves.relative(began + t)
    estimate = curves.estimates.at("position", began + t)
    # The filter takes the passive vehicle to be hovering, so it says nothing of the fall.
    estimate[(t > 0) | ~(curves.estimates.at("marker_age", began + t) < BLIND_AFTER)] = math.nan
    stages = [("closing in", -_BEFORE), ("drop", 0.0)]
    if drop.contact_t is not None:
        stages.append(("on the platform" if drop.dock.captured else "level with the platform", drop.contact_t - began))
    shaded = [(start - began, end - began) for start, end in review.on_mocap if start - _AFTER < began < end + _BEFORE]
    axis = TimeAxis(f"{name}-drop-{drop.number}", (-_BEFORE, _AFTER), stages, shaded)
    heights = curves.active.poses.at("position", began + t)[:, 2]
    charts = axis.stack(
        axis.chart(
            "Gap, cm",
            Trace(review.system, "mocap", t, 100 * review.gap(by_system)),
            Trace("estimate", "estimate", t, 100 * review.gap(estimate)),
            limit=Limit("gate", 100 * mission.drop_gap),
        ),
        axis.chart(
            "Offset, cm",
            Trace(review.system, "mocap", t, 100 * np.hypot(by_system[:, 0], by_system[:, 1])),
            Trace("estimate", "estimate", t, 100 * np.hypot(estimate[:, 0], estimate[:, 1])),
            limit=Limit("gate", 100 * mission.drop_offset),
        ),
        axis.chart(
            "Throttle, %",
            *(Trace(v.role, v.role, t, 100 * v.telemetry.at("mean", began + t)) for v in curves.vehicles),
        ),
        axis.chart("Height of the active vehicle, cm", Trace(review.system, "mocap", t, 100 * heights)),
    )
    last_second = (t > -1.0) & (t <= (drop.contact_t or began) - began)
    released = (by_system if review.has_ground_truth else estimate)[t <= 0][-1:]
    above = plan_chart(
        "From above: world x and y from the platform's centre, cm",
        [
            Course(review.system, "mocap", -100 * by_system[last_second, :2]),
            Course("estimate", "estimate", -100 * estimate[last_second, :2]),
            Course("release", "fourth open", -100 * released[:, :2], True),
            Course("contact", "third", 100 * np.array([drop.contact or (math.nan, math.nan)]), True),
        ],
        rings(review.log.config),
    )
    conditions = (_condition(condition, review.system) for condition in drop.gate)
    gate = table(("Gate", "Value", "Limit"), conditions) if drop.gate else None
    title = tag("h3", f"Drop {drop.number}, timed from the command to stop: ", _result(drop))
    return tag("div", title, tag("div", charts or note(ABSENT), tag("div", above, gate), class_="beside"))
