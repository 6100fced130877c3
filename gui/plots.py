"""The pages of charts, on one time axis."""

import copy
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QSizePolicy, QToolButton

from gui import charts, theme
from gui.chores import Doer, at_once
from gui.history import LONGEST, Column, History, thinned
from gui.marks import SYMBOLS, names_height
from gui.panel import MOCAP_SHADE, Panel
from gui.widgets import SMALL, TabCard, choice_bar, scaled_font, set_tone, text_label

DURATIONS = (10, 30, LONGEST)
_ROWS = 3
_PAIR_PAGES = len(charts.PAGES)
_PIXELS_A_STEP = 1.5
# The time axis moves in steps, since redrawing its labels costs more than all the curves.
_SCROLL_STEPS = 10


class Plots(TabCard):
    def __init__(self) -> None:
        canvases = {name: pg.GraphicsLayoutWidget() for name in charts.PAGES}
        super().__init__(dict(canvases))
        self.history = History()
        self._system = "mocap"
        self._frozen: History | None = None
        self._moved_by_hand: set[pg.PlotItem] = set()
        self._time_range = (0.0, 0.0)
        self._drawn: object = None
        self._canvases = list(canvases.values())
        self._pages = [
            self._make_page(canvas, page) for canvas, page in zip(self._canvases, charts.PAGES.values(), strict=True)
        ]
        self.duration = choice_bar([f"{seconds} s" for seconds in DURATIONS], 1, "How much time the plots show")
        self.duration.currentChanged.connect(self._reset_view)
        self.paused = QToolButton()
        self.paused.setCheckable(True)
        self.paused.setToolTip("Hold the plots; then drag to pan, and use the wheel to zoom (P)")
        self.paused.toggled.connect(self._set_paused)
        self.stale_label = text_label("no new data", role="value")
        set_tone(self.stale_label, theme.Tone.WARNING)
        self.stale_label.hide()
        self.header.addWidget(self.stale_label, 0, Qt.AlignmentFlag.AlignVCenter)
        self.paused.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.header.addWidget(self.duration)
        self.header.addWidget(self.paused)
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

    @property
    def moved(self) -> bool:
        """The user has panned or zoomed."""
        return bool(self._moved_by_hand)

    @property
    def seconds_shown(self) -> int:
        return DURATIONS[self.duration.currentIndex()]

    def show_alone(self, alone: bool) -> None:
        """A vehicle that flies alone has no relative pose, so a page of its own takes the others' place."""
        if alone and len(self._pages) == _PAIR_PAGES:
            # Only now, since a page adds to the time that the window takes to open.
            self._canvases.append(canvas := pg.GraphicsLayoutWidget())
            self._pages.append(self._make_page(canvas, charts.ALONE))
            self.stack.addWidget(canvas)
            self.tabs.addTab("Position and rates")
            self._set_paused(self.paused.isChecked())
            self.restyle()
        was_alone = self.tabs.currentIndex() == _PAIR_PAGES
        for index, canvas in enumerate(self._canvases):
            self.offer(canvas, (index == _PAIR_PAGES) == alone)
        if alone != was_alone:
            self.tabs.setCurrentIndex(_PAIR_PAGES if alone else 0)

    def show_system(self, label: str) -> None:
        """The name of what the onboard estimate is compared with."""
        if label != self._system:
            self._system = label
            self.restyle()

    def show_history(self, history: History) -> None:
        """Paused plots take it too, and keep their zoom if the newest time is the same."""
        same_time = history.newest == self.history.newest
        self.history, self._drawn = history, None
        if self._frozen:
            self._frozen = copy.deepcopy(history)
        if not same_time:
            self._reset_view()

    def clear(self) -> None:
        self.show_history(History())
        self.paused.setChecked(False)

    def restyle(self) -> None:
        for canvas, page in zip(self._canvases, self._pages, strict=True):
            canvas.setBackground(theme.colours.card)
            for panel in page:
                panel.restyle(self._system)
        self._drawn = None

    def redraw(self, do: Doer = at_once) -> None:
        history = self._frozen or self.history
        if not self.moved:
            duration = self.seconds_shown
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

        def scroll(panel: Panel) -> None:
            panel.plot.setXRange(*self._time_range, padding=0)

        def draw(panel: Panel) -> None:
            panel.draw(times, values, periods, marks, fit=panel.plot not in self._moved_by_hand)

        for panel in self.panels:
            if tuple(panel.plot.vb.viewRange()[0]) != self._time_range:
                do(partial(scroll, panel))
            do(partial(draw, panel))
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
        self._moved_by_hand.add(plot)

    def _reset_view(self) -> None:
        self._moved_by_hand.clear()
        self._drawn = None
        for panel in (panel for page in self._pages for panel in page):
            panel.forget_range()

    def _set_paused(self, paused: bool) -> None:
        self._frozen = copy.deepcopy(self.history) if paused else None
        self.paused.setText("Paused" if paused else "Pause")
        for panel in (panel for page in self._pages for panel in page):
            panel.plot.setMouseEnabled(paused, paused)
        self._reset_view()

    def _legend(self, *, has_sigma: bool) -> str:
        colours = theme.colours
        named = {series.name: series for panel in self.panels for series in reversed(panel.chart.series)}
        keys = [
            (
                getattr(colours, series.colour),
                "╌╌" if series.dashed and name in ("desired", "±3σ") else "━",
                charts.worded(name, self._system),
            )
            for name, series in named.items()
            if has_sigma or name != "±3σ"
        ]
        keys += [(getattr(colours, colour), symbol, kind) for kind, (symbol, colour) in SYMBOLS.items()]
        shade = theme.tinted(colours.mocap, 2 * MOCAP_SHADE)
        entries = [f"<span style='color:{colour}'>{symbol}</span>&nbsp;{name}" for colour, symbol, name in keys]
        background = shade.name(shade.NameFormat.HexArgb)
        entries.append(f"<span style='background:{background}'>&nbsp;on&nbsp;{self._system}&nbsp;</span>")
        return " &nbsp;".join([*entries, "t&nbsp;in&nbsp;s"])
