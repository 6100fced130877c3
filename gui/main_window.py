"""Joins a flight to the views and the controls."""

import time
from collections.abc import Callable

from PyQt6.QtCore import QSettings, Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QGuiApplication, QPaintEvent
from PyQt6.QtWidgets import QApplication, QHBoxLayout, QVBoxLayout, QWidget

from config.settings import Config
from gui import controls, preferences, theme
from gui.banner import Badge, Banner, PhaseStrip
from gui.cues import Cue, cue_between
from gui.dashboard import GUTTER, Dashboard
from gui.headline import headline
from gui.menus import Menus
from gui.session import Session
from gui.source import FaultInjector, Flight
from gui.speaker import Speaker
from gui.stop_keys import StopKeys
from gui.widgets import set_tone
from missions.snapshot import Command, Nudge, Snapshot

_FRAME_MS = 33
# Figures that change more often than this cannot be read.
_TEXT_FRAMES = 4
_NOTICE_TIME = 3.0
_UNPAINTED_START_MS = 1000


class MainWindow(QWidget):
    """It remembers nothing without a `store`, and is silent without a `speaker`."""

    def __init__(
        self,
        start_flight: Callable[[], Flight],
        *,
        simulated: bool,
        config: Config | None = None,
        store: QSettings | None = None,
        speaker: Speaker | None = None,
    ) -> None:
        super().__init__()
        self._start_flight, self._store, self._speaker = start_flight, store, speaker
        self._session: Session | None = None
        self._when_ended: Callable[[], object] | None = None
        self._notice, self._notice_until = "", 0.0
        self._has_sound = self._lost_touch = False
        self._frames = 0

        self.menus, self.badge = Menus(self.send, simulated=simulated), Badge(simulated=simulated)
        self.banner, self.phases, self.dashboard = Banner(), PhaseStrip(), Dashboard(config or Config())
        self.plots, self.active_card = self.dashboard.plots, self.dashboard.active_card
        self.buttons = controls.make_buttons(self.send)
        self.new_flight = controls.CaptionedButton("New flight", "connect again")
        self.new_flight.show_obstacle("starting")
        set_tone(self.new_flight, theme.Tone.BUSY)
        self.setWindowTitle(f"cfdock: {'simulation' if simulated else 'real vehicles'}")
        self._lay_out()
        if store:
            preferences.restore(store, self, self.dashboard, self.menus)
        self.restyle()

        self.new_flight.clicked.connect(lambda: self._end_flight(then=self._restart))
        for scheme in self.menus.schemes.values():
            scheme.triggered.connect(self.restyle)
        self.menus.pause.triggered.connect(self.plots.paused.toggle)
        self.menus.reset_layout.triggered.connect(self.dashboard.reset_layout)
        if hints := QGuiApplication.styleHints():
            hints.colorSchemeChanged.connect(self.restyle)
        self._stop_keys = StopKeys(self.send, lambda: self.session.motors_known_off)
        self._stop_keys.listen(True)
        self._timer: QTimer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        # The first paint brings this forward; a window that opens minimised gets none.
        self._timer.start(_UNPAINTED_START_MS)

    @property
    def session(self) -> Session:
        """The flight starts when it is first needed, which is just after the first paint."""
        if self._session is None:
            self._session = Session(self._start_flight)
            flight = self._session.flight
            self.menus.offer_faults(flight if isinstance(flight, FaultInjector) else None)
        return self._session

    @property
    def started(self) -> bool:
        return self._session is not None

    @property
    def flight(self) -> Flight:
        return self.session.flight

    @property
    def snapshot(self) -> Snapshot | None:
        return self._session.snapshot if self._session else None

    def send(self, command: Command | Nudge) -> None:
        self.flight.send(command)

    def restyle(self) -> None:
        theme.apply(self, self.menus.scheme)
        self.dashboard.restyle()

    def refresh(self) -> None:
        session = self.session
        self._quicken()
        if self._frames == 0 and self._speaker:
            self._has_sound = self._speaker.open()
        self._frames += 1
        try:
            self._take(session.snapshot, session.poll())
            if self._frames % _TEXT_FRAMES == 1:
                self.show_state()
            if not self.isMinimized():
                self.dashboard.redraw_pictures(stale=session.stale)
        finally:
            # Even a broken view must not keep the window from closing.
            if self._when_ended and not session.flight.running:
                then, self._when_ended = self._when_ended, None
                then()

    def show_state(self) -> None:
        session = self.session
        snapshot, stale = session.snapshot, session.stale
        self.banner.show_headline(headline(session, self._notice if time.monotonic() < self._notice_until else ""))
        for command in controls.STEPS:
            self.buttons[command].show_obstacle(self._obstacle(command))
        controls.show_stop_keys(self.buttons, keyboard_is_ours=QApplication.activeWindow() is not None)
        in_the_way = "closing" if self._when_ended else None if session.over else "once this one is over"
        self.new_flight.show_obstacle(in_the_way)
        self.phases.show_snapshot(snapshot)
        self.dashboard.redraw_text(stale=stale)
        sound = "No sound output" if not self._has_sound else "Muted" if self.menus.mute.isChecked() else "Sound on"
        self.menus.show_status(f"{sound}   ·   {snapshot.t if snapshot else 0:.0f} s")
        lost_touch = stale and snapshot is not None and snapshot.outcome is None
        if lost_touch and not self._lost_touch:
            self._sound(Cue.ALARM)
        self._lost_touch = lost_touch

    def paintEvent(self, event: QPaintEvent | None) -> None:
        self._quicken()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Stays open, with Kill at hand, until the vehicles are down."""
        if event and self.flight.running and not self.session.hung:
            event.ignore()
            self._end_flight(then=self.close)
            return
        self._timer.stop()
        self._stop_keys.listen(False)
        if self._store:
            preferences.save(self._store, self, self.dashboard, self.menus)

    def _quicken(self) -> None:
        if self._timer.isActive() and self._timer.interval() != _FRAME_MS:
            self._timer.setInterval(_FRAME_MS)

    def _take(self, before: Snapshot | None, snapshots: list[Snapshot]) -> None:
        for snapshot in snapshots:
            self.dashboard.add(snapshot)
            if before and before.t <= snapshot.t and (cue := cue_between(before, snapshot)):
                self._sound(cue)
            for event in snapshot.events:
                if event.kind == "command":
                    self._notice = event.text if " refused: " in event.text else ""
                    self._notice_until = time.monotonic() + _NOTICE_TIME
            before = snapshot

    def _sound(self, cue: Cue) -> None:
        if self._speaker and not self.menus.mute.isChecked():
            self._speaker.play(cue)

    def _obstacle(self, command: Command) -> str | None:
        session = self.session
        if session.over:
            return "the flight is over" if session.snapshot and session.snapshot.outcome else "no flight process"
        if session.snapshot is None:
            return "starting"
        return "the flight process is not answering" if session.stale else session.snapshot.unavailable.get(command)

    def _end_flight(self, then: Callable[[], object]) -> None:
        self._when_ended = then
        self.session.close()

    def _restart(self) -> None:
        self._session, self._notice = None, ""
        self.dashboard.clear()
        self.show_state()

    def _lay_out(self) -> None:
        top, steps, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.badge)
        top.addWidget(self.banner, 1)
        for command in controls.STOPS:
            top.addWidget(self.buttons[command])
        for button in (*(self.buttons[command] for command in controls.STEPS), self.new_flight):
            steps.addWidget(button, 1)
        layout.setMenuBar(self.menus)
        layout.setContentsMargins(GUTTER, GUTTER, GUTTER, GUTTER)
        layout.setSpacing(GUTTER)
        layout.addLayout(top)
        layout.addWidget(self.phases)
        layout.addWidget(self.dashboard, 1)
        layout.addLayout(steps)
        self.resize(1340, 690)
