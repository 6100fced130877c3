"""One chart against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QFont, QPen
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsRectItem

from estimation.arrays import Array, Period
from gui import theme
from gui.charts import Chart, Scale, worded
from gui.history import Column
from gui.marks import Marks
from missions.snapshot import Event

MOCAP_SHADE = 0.1
_CACHED = QGraphicsItem.CacheMode.DeviceCoordinateCache
_BEYOND_ANY_VALUE = 1e5


class _Curve(pg.PlotCurveItem):  # type: ignore[misc]
    def boundingRect(self) -> QRectF:
        """The whole view: finding the data's own bounds costs more than drawing it."""
        view = self.getViewBox()
        return QRectF(view.viewRect()) if view else QRectF()


class Panel:
    def __init__(self, plot: Any, chart: Chart, font: QFont, *, top: bool, bottom: bool) -> None:
        self.plot, self.chart = plot, chart
        self.curves = [_Curve(connect="finite", antialias=True) for _ in chart.series]
        self.shades: list[QGraphicsRectItem] = []
        self._marks = Marks(plot, font, named=top)
        self._font = font
        self._range = (0.0, 0.0)
        self._zero = pg.InfiniteLine(0, angle=0)
        for item in (self._zero, *self.curves):
            plot.addItem(item, ignoreBounds=True)
        for side in ("left", "bottom"):
            axis = plot.getAxis(side)
            axis.setStyle(tickFont=font, tickLength=3, maxTickLevel=0, hideOverlappingLabels=False)
            axis.setCacheMode(_CACHED)
        plot.getAxis("left").setWidth(font.pointSizeF() * 5)
        plot.getAxis("left").setTickDensity(1.3)
        plot.getAxis("bottom").setStyle(showValues=bottom)
        plot.titleLabel.item.setCacheMode(_CACHED)
        plot.disableAutoRange()
        plot.setMenuEnabled(False)
        plot.hideButtons()
        self._fit(0.0, 0.0)

    def restyle(self, system: str = "mocap") -> None:
        colours, density = theme.colours, int(self.plot.getViewWidget().devicePixelRatioF())
        for curve, series in zip(self.curves, self.chart.series, strict=True):
            # A wide line is quick to draw only if it is solid and not smoothed, and a dense screen needs no smoothing.
            width = 1 if series.dashed else density
            curve.opts["antialias"] = width == 1
            curve.setPen(pg.mkPen(getattr(colours, series.colour), width=width, dash=[4, 3] if series.dashed else None))
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setPen(colours.line)
            self.plot.getAxis(side).setTextPen(colours.muted)
        self._zero.setPen(colours.line)
        self.plot.setTitle(
            worded(self.chart.title, system), color=colours.text, size=f"{self._font.pointSizeF()}pt", justify="left"
        )
        height = self._font.pointSizeF() * 2.4
        self.plot.titleLabel.setMaximumHeight(height)
        self.plot.layout.setRowFixedHeight(0, height)
        for shade in self.shades:
            shade.setBrush(theme.tinted(colours.mocap, MOCAP_SHADE))
        self._marks.update()

    def draw(self, times: Array, values: Array, periods: list[Period], marks: Sequence[Event], *, fit: bool) -> None:
        lines = np.array([series.sign * values[:, series.column] for series in self.chart.series])
        for curve, line in zip(self.curves, lines, strict=True):
            curve.setData(times, line, connect="finite")
        self._shade(periods)
        self._marks.show_marks(marks)
        scaling = lines[[series.sets_scale for series in self.chart.series]]
        stacked = values[:, Column.STACKED] == 1
        only_stacked = {Scale.ALL: False, Scale.PHASE: stacked[-1:].any(), Scale.DOCK: stacked.any()}
        if only_stacked[self.chart.scale]:
            scaling = scaling[:, stacked]
        known = scaling[np.isfinite(scaling)]
        if fit and known.size:
            self._fit(float(known.min()), float(known.max()))

    def forget_range(self) -> None:
        self._range = (0.0, 0.0)

    def _shade(self, periods: list[Period]) -> None:
        while len(self.shades) < len(periods):
            shade = QGraphicsRectItem()
            shade.setPen(QPen(Qt.PenStyle.NoPen))
            shade.setBrush(theme.tinted(theme.colours.mocap, MOCAP_SHADE))
            shade.setZValue(-10)
            self.plot.addItem(shade, ignoreBounds=True)
            self.shades.append(shade)
        for index, shade in enumerate(self.shades):
            shade.setVisible(index < len(periods))
        for shade, (start, end) in zip(self.shades, periods, strict=False):
            shade.setRect(start, -_BEYOND_ANY_VALUE, end - start, 2 * _BEYOND_ANY_VALUE)

    def _fit(self, low: float, high: float) -> None:
        """Seldom, so that the eye can trust the scale from one glance to the next."""
        if self.chart.from_zero:
            low, high = 0.0, max(high, self.chart.least_span)
        span = max(high - low, self.chart.least_span)
        shown_low, shown_high = self._range
        if low < shown_low or high > shown_high or not 0 < shown_high - shown_low <= 2 * span:
            middle = (low + high) / 2
            self._range = (middle - 0.62 * span, middle + 0.62 * span)
            self.plot.setYRange(*self._range, padding=0)
