"""Plots against time, as SVG in the data's own coordinates. They are whole without the script, which adds zoom."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimation.arrays import Array, Period
from flightlog.report.markup import Markup, tag

MOST_POINTS = 5000
"""Of one trace. Beyond it, the lowest and the highest of each short stretch are kept."""
_WIDEST_STEP = 0.15


class Trace(NamedTuple):
    label: str
    style: str
    t: Array
    values: Array


class Limit(NamedTuple):
    label: str
    value: float


def ticks(low: float, high: float, about: int) -> list[float]:
    rough = (high - low) / about
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [round(index * step, 9) for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def thinned(t: Array, values: Array) -> tuple[Array, Array]:
    """With a NaN wherever the line must break. Neither a peak nor a gap is lost."""
    holes = np.flatnonzero(np.diff(t) > _WIDEST_STEP) + 1
    t, values = np.insert(t, holes, t[holes]), np.insert(values, holes, math.nan)
    if len(t) <= MOST_POINTS:
        return t, values
    size = math.ceil(2 * len(t) / MOST_POINTS)
    stretches = np.pad(values, (0, -len(t) % size), "edge").reshape(-1, size)
    absent = np.isnan(stretches)
    picks = [np.where(absent, math.inf, stretches).argmin(1), np.where(absent, -math.inf, stretches).argmax(1)]
    picks.append(np.where(absent.any(1), absent.argmax(1), picks[0]))
    kept = np.unique(np.minimum(np.array(picks) + np.arange(len(stretches)) * size, len(t) - 1))
    return t[kept], values[kept]


def runs(xs: Array, ys: Array) -> list[list[str]]:
    """The points of each unbroken stretch."""
    found: list[list[str]] = [[]]
    for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
        if math.isfinite(x + y):
            found[-1].append(f"{round(x, 3):.7g},{round(y, 3):.5g}")
        elif found[-1]:
            found.append([])
    return [run for run in found if run]


def line(xs: Array, ys: Array) -> str:
    return "".join("M" + " ".join(run if len(run) > 1 else run * 2) for run in runs(xs, ys))


def legend(entries: Iterable[tuple[str, str]]) -> Markup:
    keys = (tag("span", tag("i", class_=style), label, tag("output"), class_="key") for label, style in entries)
    return tag("span", keys, class_="legend")


@dataclass(frozen=True)
class TimeAxis:
    """The plots that share one zoom together."""

    name: str
    span: Period
    stages: Sequence[tuple[str, float]]
    """The name and the start of each."""
    shaded: Sequence[Period] = ()
    alerts: Sequence[float] = ()

    def stack(self, *charts: Markup | None) -> Markup | None:
        """Under a strip that names the stages."""
        if not any(charts):
            return None
        ends = [*(t for _, t in self.stages[1:]), self.span[1]]
        names = (
            tag("span", name, title=name, data_from=round(t, 3), data_to=round(end, 3), style=self._place(t, end))
            for (name, t), end in zip(self.stages, ends, strict=False)
        )
        start, end = self.span
        strip = tag("div", names, class_="stages")
        return tag("div", strip, charts, class_="stack", data_axis=self.name, data_from=start, data_to=end)

    def chart(
        self,
        title: str,
        *traces: Trace,
        band: Trace | None = None,
        limit: Limit | None = None,
        least_range: float = 1.0,
    ) -> Markup | None:
        """None if there is nothing to draw. A band lies on both sides of zero."""
        shown = [trace for trace in map(self._within, traces) if np.isfinite(trace.values).any()]
        if not shown:
            return None
        extent = [float(pick(trace.values)) for trace in shown for pick in (np.nanmin, np.nanmax)]
        drawn = []
        keys = [(trace.label, trace.style) for trace in shown]
        if band and np.isfinite((band := self._within(band)).values).any():
            # Its first, wide moments may leave the plot.
            usual = float(np.nanpercentile(band.values, 80))
            extent += [usual, -usual]
            outlines = zip(runs(band.t, band.values), runs(band.t, -band.values), strict=True)
            path = "".join(f"M{' '.join(upper + lower[::-1])}Z" for upper, lower in outlines)
            drawn.append(tag("path", d=path, class_="band"))
            keys.append((band.label, "band"))
        if limit:
            extent.append(limit.value)
            drawn.append(tag("path", d=f"M{self.span[0]},{limit.value}H{self.span[1]}", class_="limit"))
            keys.append((limit.label, "limit"))
        drawn += [tag("path", d=line(trace.t, trace.values), class_=f"trace {trace.style}") for trace in shown]
        middle, half = (max(extent) + min(extent)) / 2, max(max(extent) - min(extent), least_range) * 0.55
        low, high = middle - max(half, abs(middle) * 1e-6), middle + max(half, abs(middle) * 1e-6)
        start, end = self.span
        picture = tag(
            "svg",
            tag("g", drawn, transform="scale(1,-1)"),
            viewBox=f"{start} {-high:.6g} {end - start:.6g} {high - low:.6g}",
            preserveAspectRatio="none",
            class_="data",
            role="img",
            aria_label=f"{title}, against time",
        )
        across = (
            tag("span", f"{t:g} s", class_="x", style=f"left:{100 * (t - start) / (end - start):.2f}%")
            for t in ticks(start, end, 10)
        )
        up = (
            tag("span", f"{y:g}", class_="y", style=f"bottom:{100 * (y - low) / (high - low):.2f}%")
            for y in ticks(low, high, 5)
        )
        grid = tag("div", across, up, class_="ticks")
        plot = tag("div", self._backdrop(), grid, picture, class_="plot", data_least=least_range)
        return tag("figure", tag("figcaption", tag("b", title), legend(keys)), plot)

    def _within(self, trace: Trace) -> Trace:
        first, last = np.searchsorted(trace.t, self.span[0]), np.searchsorted(trace.t, self.span[1], "right")
        t, values = thinned(trace.t[first:last], trace.values[first:last])
        return trace._replace(t=t, values=np.where(np.abs(values) < 1e9, values, math.nan))

    def _place(self, start: float, end: float) -> str:
        first, last = self.span
        return f"left:{100 * (start - first) / (last - first):.3f}%;width:{100 * (end - start) / (last - first):.3f}%"

    def _backdrop(self) -> Markup:
        shade = "".join(f"M{start:.3f},0H{end:.3f}V1H{start:.3f}Z" for start, end in self.shaded)
        return tag(
            "svg",
            tag("path", d=shade, class_="shade"),
            tag("path", d="".join(f"M{t:.3f},0V1" for _, t in self.stages[1:]), class_="stage"),
            tag("path", d="".join(f"M{t:.3f},0V1" for t in self.alerts), class_="alert"),
            viewBox=f"{self.span[0]} 0 {self.span[1] - self.span[0]:.6g} 1",
            preserveAspectRatio="none",
            class_="backdrop",
        )
