"""Six live plots of the active vehicle relative to the passive one."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from gui import theme
from gui.history import History

_AXES = ("x (m)", "y (m)", "z (m)", "roll (°)", "pitch (°)", "yaw (°)")
_LEAST_SPANS = (0.1, 0.1, 0.1, 4.0, 4.0, 4.0)
_DURATIONS = (5, 10, 30, 60, 120)
_MOST_POINTS = 800
# The time axis moves in steps, since redrawing its labels costs more than all the curves.
_SCROLL_STEPS = 10


class _Panel:
    def __init__(self, plot: Any, axis: int, pens: list[Any]) -> None:
        self.plot = plot
        self.curves = [pg.PlotCurveItem(pen=pen, connect="finite") for pen in pens]
        self.shades: list[Any] = []
        self._least_span = _LEAST_SPANS[axis]
        self._range = (0.0, 0.0)
        for curve in reversed(self.curves):
            plot.addItem(curve)
        plot.setLabel("left", _AXES[axis])
        plot.getAxis("left").enableAutoSIPrefix(False)
        plot.getAxis("left").setWidth(58)
        plot.showGrid(y=True, alpha=0.15)
        plot.disableAutoRange()
        plot.setMenuEnabled(False)
        plot.hideButtons()

    def draw(self, times: Any, values: Any, periods: list[tuple[float, float]]) -> None:
        for series, curve in enumerate(self.curves):
            curve.setData(times, values[:, series])
        while len(self.shades) < len(periods):
            shade = pg.LinearRegionItem(movable=False, brush=theme.MOCAP_PERIOD, pen=pg.mkPen(None))
            shade.setZValue(-10)
            self.plot.addItem(shade, ignoreBounds=True)
            self.shades.append(shade)
        for index, shade in enumerate(self.shades):
            shade.setVisible(index < len(periods))
            if index < len(periods):
                shade.setRegion(periods[index])
        known = values[np.isfinite(values)]
        if known.size:
            self._fit(float(known.min()), float(known.max()))

    def forget_range(self) -> None:
        self._range = (0.0, 0.0)

    def _fit(self, low: float, high: float) -> None:
        span = max(high - low, self._least_span)
        shown_low, shown_high = self._range
        if low < shown_low or high > shown_high or shown_high - shown_low > 2 * span:
            middle = (low + high) / 2
            self._range = (middle - 0.62 * span, middle + 0.62 * span)
            self.plot.setYRange(*self._range, padding=0)


class RelativePlots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.history = History()
        text = self.palette().windowText().color()
        mocap = theme.MOCAP_ON_DARK if theme.is_dark(self) else theme.MOCAP
        pg.setConfigOptions(foreground=text, background=self.palette().base().color())
        pens = [pg.mkPen(theme.ONBOARD), pg.mkPen(mocap), pg.mkPen(text, style=Qt.PenStyle.DashLine)]
        canvas = pg.GraphicsLayoutWidget()
        self.panels = [_Panel(canvas.addPlot(row=axis % 3, col=axis // 3), axis, pens) for axis in range(6)]
        for panel in self.panels[2::3]:
            panel.plot.setLabel("bottom", "time (s)")
        self._time_range = (0.0, 0.0)

        self.duration = QComboBox()
        self.duration.addItems([f"last {seconds} s" for seconds in _DURATIONS])
        self.duration.setCurrentIndex(2)
        self.paused = QCheckBox("Pause and zoom")
        self.paused.toggled.connect(self._set_paused)
        self._set_paused(False)
        legend = QLabel(
            f"<b>Active minus passive</b> &nbsp; <span style='color:{theme.ONBOARD}'>━━</span> onboard estimate &nbsp; "
            f"<span style='color:{mocap}'>━━</span> mocap &nbsp; ╌╌ desired &nbsp; "
            f"<span style='background:rgba{theme.MOCAP_PERIOD}'>&nbsp;flying on mocap&nbsp;</span>"
        )
        header = QHBoxLayout()
        header.addWidget(legend, 1)
        for control in (self.duration, self.paused):
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            header.addWidget(control)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(header)
        layout.addWidget(canvas, 1)

    def redraw(self) -> None:
        if self.paused.isChecked():
            return
        duration = _DURATIONS[self.duration.currentIndex()]
        times, values, periods = self.history.last(duration)
        step = duration / _SCROLL_STEPS
        end = max((float(times[-1]) // step + 1) * step, duration) if len(times) else duration
        stride = len(times) // _MOST_POINTS + 1
        # Thinned by time, not by index, so that the same samples stay while the window slides.
        kept = np.flatnonzero(np.diff(times // (0.02 * stride), prepend=-1)) if stride > 1 else slice(None)
        for axis, panel in enumerate(self.panels):
            panel.draw(times[kept], values[kept, :, axis], periods)
            if self._time_range != (end - duration, end):
                panel.plot.setXRange(end - duration, end, padding=0)
        self._time_range = (end - duration, end)

    def _set_paused(self, paused: bool) -> None:
        self._time_range = (0.0, 0.0)
        for panel in self.panels:
            panel.plot.setMouseEnabled(paused, paused)
            panel.forget_range()
