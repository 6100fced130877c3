"""The pages of charts, on one time axis."""

import copy
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QSizePolicy, QTabBar, QToolButton

from gui import charts, theme
from gui.history import LONGEST, Column, History, thinned
from gui.marks import SYMBOLS, names_height
from gui.panel import MOCAP_SHADE, Panel
from gui.widgets import SMALL, TabCard, scaled_font, set_tone, text_label

DURATIONS = (10, 30, LONGEST)
_ROWS = 3
_PIXELS_A_STEP = 1.5
# The time axis moves in steps, since redrawing its labels costs more than all the curves.
_SCROLL_STEPS = 10


class Plots(TabCard):
    def __init__(self) -> None:
        canvases = {"Relative pose": pg.GraphicsLayoutWidget(), "Error and rates": pg.GraphicsLayoutWidget()}
        super().__init__(dict(canvases))
        self.history = History()
        self._frozen: History | None = None
        self._time_range = (0.0, 0.0)
        self._drawn: object = None
        self._canvases = list(canvases.values())
        self._pages = [
            self._make_page(canvas, page)
            for canvas, page in zip(self._canvases, (charts.POSE, charts.QUALITY), strict=True)
        ]
        self.duration = QTabBar()
        self.duration.setProperty("role", "choice")
        self.duration.setDrawBase(False)
        self.duration.setUsesScrollButtons(False)
        self.duration.setToolTip("How much time the plots show")
        for seconds in DURATIONS:
            self.duration.addTab(f"{seconds} s")
        self.duration.setCurrentIndex(DURATIONS.index(30))
        self.duration.currentChanged.connect(lambda: self.paused.setChecked(False))
        self.paused = QToolButton()
        self.paused.setCheckable(True)
        self.paused.setToolTip("Hold the plots; then drag to pan, and use the wheel to zoom (P)")
        self.paused.toggled.connect(self._set_paused)
        self.stale_label = text_label("no new data", role="value")
        set_tone(self.stale_label, theme.Tone.WARNING)
        self.stale_label.hide()
        self.header.addWidget(self.stale_label, 0, Qt.AlignmentFlag.AlignVCenter)
        for control in (self.duration, self.paused):
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self.header.addWidget(control)
        self.legend = QLabel()
        self.legend.setFont(scaled_font(self, SMALL))
        self.legend.setWordWrap(True)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.legend.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.column.addWidget(self.legend)
        self._set_paused(False)

    @property
    def panels(self) -> list[Panel]:
        """Those of the page that shows."""
        return self._pages[self.tabs.currentIndex()]

    def clear(self) -> None:
        self.history, self._drawn = History(), None
        self.paused.setChecked(False)

    def restyle(self) -> None:
        for canvas, page in zip(self._canvases, self._pages, strict=True):
            canvas.setBackground(theme.colours.card)
            for panel in page:
                panel.restyle()
        self._drawn = None

    def redraw(self) -> None:
        history = self._frozen or self.history
        if not self._frozen:
            duration = DURATIONS[self.duration.currentIndex()]
            step = duration / _SCROLL_STEPS
            end = max((history.newest // step + 1) * step, duration)
            self._time_range = (end - duration, end)
        first, last = self._time_range
        pixel = (last - first) / max(self.panels[0].plot.vb.width(), 100)
        # Nothing is drawn until the curves have grown by half a pixel.
        state = (history.newest // (pixel / 2), self._time_range, self.tabs.currentIndex(), self.width())
        if state == self._drawn or not self.isVisible():
            return
        self._drawn = state
        times, values, periods = history.last(history.newest - first + 0.1)
        shown = slice(int(np.searchsorted(times, last)) + 1)
        times, values = thinned(times[shown], values[shown], pixel * _PIXELS_A_STEP)
        marks = [mark for mark in history.marks if first <= mark.t <= last]
        for panel in self.panels:
            if tuple(panel.plot.vb.viewRange()[0]) != self._time_range:
                panel.plot.setXRange(first, last, padding=0)
            panel.draw(times, values, periods, marks, fit=not self._frozen)
        self.legend.setText(self._legend(has_sigma=bool(np.isfinite(values[:, Column.THREE_SIGMA]).any())))

    def _make_page(self, canvas: pg.GraphicsLayoutWidget, page: Sequence[charts.Chart]) -> list[Panel]:
        canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        canvas.ci.setContentsMargins(0, names_height(scaled_font(self, SMALL)), 10, 0)
        canvas.ci.layout.setVerticalSpacing(0)
        canvas.ci.layout.setHorizontalSpacing(10)
        panels = []
        for index, chart in enumerate(page):
            column, row = divmod(index, _ROWS)
            plot = canvas.addPlot(row=row, col=column)
            panels.append(Panel(plot, chart, scaled_font(self, SMALL), top=row == 0, bottom=row == _ROWS - 1))
            plot.vb.setLimits(minXRange=0.1, maxXRange=4 * LONGEST)
            plot.vb.sigRangeChangedManually.connect(partial(self._follow, plot))
        return panels

    def _follow(self, plot: pg.PlotItem, _axes: object) -> None:
        self._time_range = tuple(plot.vb.viewRange()[0])

    def _set_paused(self, paused: bool) -> None:
        self._frozen, self._drawn = copy.deepcopy(self.history) if paused else None, None
        self.paused.setText("Paused" if paused else "Pause")
        for panel in (panel for page in self._pages for panel in page):
            panel.plot.setMouseEnabled(paused, paused)
            panel.forget_range()

    def _legend(self, *, has_sigma: bool) -> str:
        colours = theme.colours
        named = {series.name: series for panel in self.panels for series in reversed(panel.chart.series)}
        keys = [
            (getattr(colours, series.colour), "╌╌" if series.dashed and name in ("desired", "±3σ") else "━", name)
            for name, series in named.items()
            if has_sigma or name != "±3σ"
        ]
        keys += [(getattr(colours, colour), symbol, kind) for kind, (symbol, colour) in SYMBOLS.items()]
        shade = theme.tinted(colours.mocap, 2 * MOCAP_SHADE)
        entries = [f"<span style='color:{colour}'>{symbol}</span>&nbsp;{name}" for colour, symbol, name in keys]
        entries.append(
            f"<span style='background:{shade.name(shade.NameFormat.HexArgb)}'>&nbsp;on&nbsp;mocap&nbsp;</span>"
        )
        return " &nbsp; ".join([*entries, "time&nbsp;in&nbsp;s"])
