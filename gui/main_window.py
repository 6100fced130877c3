"""Lays the views out, and feeds them from a flight."""

import time
from collections.abc import Callable

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from estimation.rotations import Vec3
from gui import controls
from gui.banner import Banner, PhaseStrip, headline
from gui.history import History
from gui.lists import Lists
from gui.plots import RelativePlots
from gui.source import FlightSource
from gui.stop_keys import StopKeys
from gui.theme import Tone, set_tone, text_label
from gui.vehicle_card import VehicleCard, relay_reading, vehicle_readings, vision_reading
from missions.snapshot import Command, Nudge, Snapshot

_FRAME_MS = 33
_TEXT_FRAMES = 3
_SILENT_AFTER = 0.5
_NUDGE = 0.05
_NUDGE_KEYS: dict[str, Vec3] = {
    "Up": (_NUDGE, 0, 0),
    "Down": (-_NUDGE, 0, 0),
    "Left": (0, _NUDGE, 0),
    "Right": (0, -_NUDGE, 0),
    "PgUp": (0, 0, _NUDGE),
    "PgDown": (0, 0, -_NUDGE),
}


class MainWindow(QWidget):
    def __init__(self, start_flight: Callable[[], FlightSource], *, simulated: bool) -> None:
        super().__init__()
        self.snapshot: Snapshot | None = None
        self._start_flight = start_flight
        self.flight = start_flight()
        self._when_ended: Callable[[], object] | None = None
        self._heard_at = time.monotonic()
        self._frames = 0

        self.banner, self.phases, self.lists, self.plots = Banner(), PhaseStrip(), Lists(), RelativePlots()
        self.active_card = VehicleCard("Active vehicle (lower)", "Vision", "Flies on")
        self.passive_card = VehicleCard("Passive vehicle (upper)", "Relay")
        self.buttons = controls.make_buttons(self.send)
        self.new_flight = controls.plain_button("New flight")
        self.new_flight.clicked.connect(lambda: self._end_flight(then=self._restart))
        self._lay_out(simulated)

        self._stop_keys = StopKeys(self.send)
        self._stop_keys.listen(True)
        for key, offset in _NUDGE_KEYS.items():
            QShortcut(QKeySequence(key), self).activated.connect(lambda step=offset: self.send(Nudge(step)))
        self._timer: QTimer = QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_FRAME_MS)
        self._show_state()

    def send(self, command: Command | Nudge) -> None:
        self.flight.send(command)

    def refresh(self) -> None:
        snapshots = self.flight.poll()
        for snapshot in snapshots:
            # After the end the plots stand still, so that the flight can be looked at.
            if not snapshot.outcome:
                self.plots.history.add(snapshot)
            for event in snapshot.events:
                self.lists.add_event(event)
        if snapshots:
            self.snapshot, self._heard_at = snapshots[-1], time.monotonic()
        self._frames += 1
        self.plots.redraw()
        if self._frames % _TEXT_FRAMES == 0:
            self._show_state()
        if self._when_ended and not self.flight.running:
            then, self._when_ended = self._when_ended, None
            then()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Stays open, with Kill at hand, until the vehicles are down."""
        if self.flight.running and event:
            event.ignore()
            self._end_flight(then=self.close)
            return
        self._timer.stop()
        self._stop_keys.listen(False)

    def _end_flight(self, then: Callable[[], object]) -> None:
        self._when_ended = then
        self.flight.close()

    def _restart(self) -> None:
        self.snapshot, self.plots.history = None, History()
        self.lists.clear_flight()
        self.flight = self._start_flight()

    def _show_state(self) -> None:
        snapshot, flight = self.snapshot, self.flight
        silence = time.monotonic() - self._heard_at
        stale = not flight.running or silence > _SILENT_AFTER
        over = not flight.running or (snapshot is not None and snapshot.outcome is not None)
        if flight.error:
            self.banner.show_text("The flight process has stopped", flight.error, Tone.DANGER)
        elif snapshot is None:
            self.banner.show_text("Starting", "", Tone.QUIET)
        elif stale and not snapshot.outcome:
            self.banner.show_text("No word from the flight process", f"for {silence:.0f} s", Tone.DANGER)
        else:
            self.banner.show_text(*headline(snapshot))
        waiting = dict.fromkeys(controls.STEPS, "the flight process is not answering")
        controls.show_availability(self.buttons, snapshot.unavailable if snapshot and not stale else waiting)
        self.new_flight.setEnabled(over and self._when_ended is None)
        self.phases.show_snapshot(snapshot)
        active, passive = {}, {}
        if snapshot:
            active, passive = vehicle_readings(snapshot.active), vehicle_readings(snapshot.passive)
            active |= {"Vision": vision_reading(snapshot), "Flies on": (snapshot.mode.value, Tone.QUIET)}
            passive["Relay"] = relay_reading(snapshot)
            self.lists.show_snapshot(snapshot)
        self.active_card.show_readings(active, stale=stale)
        self.passive_card.show_readings(passive, stale=stale)

    def _lay_out(self, simulated: bool) -> None:
        self.setWindowTitle(f"cfdock: {'simulation' if simulated else 'real vehicles'}")
        self.resize(1340, 700)
        badge = text_label("SIMULATION" if simulated else "REAL\nVEHICLES", size=1.1, bold=True)
        badge.setAlignment(Qt.AlignmentFlag.AlignCenter)
        set_tone(badge, Tone.QUIET if simulated else Tone.WARNING, "2px 14px")
        top = QHBoxLayout()
        top.addWidget(badge)
        top.addWidget(self.banner, 1)
        for command in controls.STOPS:
            top.addWidget(self.buttons[command])
        steps = QHBoxLayout()
        for button in (*(self.buttons[command] for command in controls.STEPS), self.new_flight):
            steps.addWidget(button, 1)
        side = QWidget()
        side.setFixedWidth(320)
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.active_card)
        column.addWidget(self.passive_card)
        column.addWidget(self.lists, 1)
        middle = QHBoxLayout()
        middle.addWidget(side)
        middle.addWidget(self.plots, 1)
        layout = QVBoxLayout(self)
        layout.addLayout(top)
        layout.addWidget(self.phases)
        layout.addLayout(middle, 1)
        layout.addLayout(steps)
