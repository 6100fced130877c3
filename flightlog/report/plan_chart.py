"""Views from above, with both axes to the same scale."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimation.arrays import Array
from flightlog.report.markup import Markup, tag
from flightlog.report.time_chart import MOST_POINTS, legend, line, ticks

_SIZE, _MARGIN = 300, 36


class Course(NamedTuple):
    label: str
    style: str
    points: Array
    """A row for each: x and y."""
    dots: bool = False


class Ring(NamedTuple):
    label: str
    style: str
    radius: float


def plan_chart(title: str, courses: Sequence[Course], rings: Sequence[Ring] = ()) -> Markup | None:
    """None if there is nothing to draw. Rings are around the origin."""
    courses = [course for course in courses if (np.abs(course.points) < 1e9).all(axis=1).any()]
    if not courses:
        return None
    corners = [np.array([[-ring.radius] * 2, [ring.radius] * 2]) for ring in rings]
    points = np.vstack([*corners, *(course.points for course in courses)])
    points = points[(np.abs(points) < 1e9).all(axis=1)]
    side = 1.12 * max(float(np.ptp(points, axis=0).max()), 0.5)
    left, bottom = ((points.min(axis=0) + points.max(axis=0) - side) / 2).tolist()
    scale = _SIZE / side

    def place(xy: Array) -> tuple[Array, Array]:
        return np.round((xy[:, 0] - left) * scale, 1), np.round(_SIZE - (xy[:, 1] - bottom) * scale, 1)

    drawn = []
    for value in ticks(left, left + side, 7):
        x = round((value - left) * scale, 1)
        drawn += [tag("path", d=f"M{x},0V{_SIZE}", class_="grid"), tag("text", f"{value:g}", x=x, y=_SIZE + 14)]
    for value in ticks(bottom, bottom + side, 7):
        y = round(_SIZE - (value - bottom) * scale, 1)
        drawn += [tag("path", d=f"M0,{y}H{_SIZE}", class_="grid"), tag("text", f"{value:g}", x=-_MARGIN / 2, y=y + 4)]
    drawn.append(tag("rect", width=_SIZE, height=_SIZE, class_="frame"))
    centre = {"cx": round(-left * scale, 1), "cy": round(_SIZE + bottom * scale, 1)}
    drawn += [tag("circle", r=round(ring.radius * scale, 1), class_=ring.style, **centre) for ring in rings]
    for course in courses:
        xs, ys = place(course.points[:: math.ceil(len(course.points) / MOST_POINTS)])
        if course.dots:
            spots = [(x, y) for x, y in zip(xs.tolist(), ys.tolist(), strict=True) if math.isfinite(x + y)]
            drawn += [tag("circle", cx=x, cy=y, r=4, class_=f"dot {course.style}") for x, y in spots]
        else:
            drawn.append(tag("path", d=line(xs, ys), class_=f"trace {course.style}"))
    box = f"{-_MARGIN} -6 {_SIZE + _MARGIN + 10} {_SIZE + 26}"
    keys = [(course.label, f"{course.style} dot" if course.dots else course.style) for course in courses]
    return tag(
        "figure",
        tag("figcaption", tag("b", title)),
        tag("svg", drawn, viewBox=box, role="img", aria_label=title),
        legend([*keys, *((ring.label, ring.style) for ring in rings)]),
        class_="plan",
    )
