"""What a live flight and a replay have in common: the window's frame, its views and its appearance."""

from PyQt6.QtCore import QSettings, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QGuiApplication
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from config.settings import Config
from gui import preferences, theme
from gui.banner import Badge, Banner, PhaseStrip
from gui.chores import Chores, Doer, at_once
from gui.dashboard import GUTTER, Dashboard
from gui.menus import Menus

FRAME_MS = 32
"""A little over 30 frames a second, since a busy computer skips some."""
TEXT_FRAMES = 4
"""Figures that change more often than once in so many frames cannot be read."""


class FlightView(QWidget):
    """Its controls go in `top_row` and `bottom_row`. It remembers nothing without a `store`."""

    def __init__(self, config: Config, menus: Menus, store: QSettings | None) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._store = store
        self.menus, self.badge, self.banner, self.phases = menus, Badge(), Banner(), PhaseStrip()
        self.dashboard = Dashboard(config)
        self.plots, self.active_card = self.dashboard.plots, self.dashboard.active_card
        self.top_row, self.bottom_row, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        self.top_row.addWidget(self.badge)
        self.top_row.addWidget(self.banner, 1)
        layout.setMenuBar(menus)
        layout.setContentsMargins(GUTTER, GUTTER, GUTTER, GUTTER)
        layout.setSpacing(GUTTER)
        layout.addLayout(self.top_row)
        layout.addWidget(self.phases)
        layout.addWidget(self.dashboard, 1)
        layout.addLayout(self.bottom_row)
        self.resize(1340, 690)
        if store:
            preferences.restore(store, self, self.dashboard, menus)

        for scheme in menus.schemes.values():
            scheme.triggered.connect(self.restyle)
        menus.quit.triggered.connect(self.close)
        menus.pause.triggered.connect(self.plots.paused.toggle)
        menus.reset_layout.triggered.connect(self.dashboard.reset_layout)
        if hints := QGuiApplication.styleHints():
            hints.colorSchemeChanged.connect(self.restyle)
        self._timer: QTimer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._begin_frame)
        self._chores = Chores(self)

    def refresh(self, do: Doer = at_once) -> None:
        """One frame."""
        raise NotImplementedError

    def show_kind(self, kind: theme.Kind, file_name: str = "") -> None:
        self.badge.show_kind(kind)
        self.menus.setProperty("kind", kind.name.lower())
        self.setWindowTitle(f"cfdock: {kind.value}" + f" ({file_name})" * bool(file_name))
        self.restyle()

    def restyle(self) -> None:
        theme.apply(self, self.menus.scheme)
        self.dashboard.restyle()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        self._chores.drop()
        if self._store:
            preferences.save(self._store, self, self.dashboard, self.menus)

    def _begin_frame(self) -> None:
        if self._chores.done:
            self.refresh(self._chores.add)
