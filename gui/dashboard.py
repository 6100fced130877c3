"""Every view of a flight. It is fed snapshots, and does not care whether they are live or recorded."""

from collections.abc import Sequence
from functools import partial

from PyQt6.QtWidgets import QGridLayout, QSplitter, QVBoxLayout, QWidget

from config.settings import Config
from gui.arena import ArenaView
from gui.camera_view import CameraView
from gui.chores import Doer
from gui.gate_list import GateList
from gui.history import History
from gui.lists import Lists
from gui.plots import Plots
from gui.scope import ScopeLegend, SideView, TopView
from gui.sketch import Sketch
from gui.theme import Tone
from gui.vehicle_card import VehicleCard, relay_reading, vehicle_readings, vision_reading
from gui.widgets import TabCard, set_tip
from missions.snapshot import Event, Mode, Phase, Snapshot

GUTTER = 8
_APART = (Phase.PREFLIGHT, Phase.TAKEOFF, Phase.LAND)


class Dashboard(QSplitter):
    def __init__(self, config: Config) -> None:
        super().__init__()
        self.snapshot: Snapshot | None = None
        self.active_card = VehicleCard("Active", "Vision", "Flies on")
        self.passive_card = VehicleCard("Passive", "Relay")
        self.lists, self.plots = Lists(), Plots()
        self.top_view, self.side_view, self.arena = TopView(config), SideView(config), ArenaView(config)
        self.gate, self._legend, self.camera = GateList(config), ScopeLegend(config), CameraView(config)

        health = QWidget()
        column = QVBoxLayout(health)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(GUTTER)
        column.addWidget(self.active_card)
        column.addWidget(self.passive_card)
        column.addWidget(self.lists, 1)
        self._scope = QWidget()
        self._picture_due: QWidget | None = None
        grid = QGridLayout(self._scope)
        grid.setContentsMargins(0, 2, 0, 0)
        grid.setSpacing(2)
        grid.addWidget(self.top_view, 0, 0)
        grid.addWidget(self.side_view, 0, 1)
        grid.addWidget(self._legend, 1, 0, 1, 2)
        grid.addWidget(self.gate, 2, 0, 1, 2)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 2)
        self.pictures = TabCard({"Docking scope": self._scope, "Arena": self.arena, "Camera": self.camera})
        self.pictures.offer(self.camera, False)
        right = QWidget()
        self._right = QVBoxLayout(right)
        self._right.setContentsMargins(0, 0, 0, 0)
        self._right.setSpacing(GUTTER)
        self._right.addWidget(self.plots, 100)
        self.set_config(config)
        for part, lines, stretch in ((health, 19, 0), (self.pictures, 19, 2), (right, 32, 4)):
            part.setMinimumWidth(lines * self.fontMetrics().height())
            self.addWidget(part)
            self.setStretchFactor(self.count() - 1, stretch)
        self.setHandleWidth(GUTTER)
        self.setChildrenCollapsible(False)
        self.reset_layout()

    def put_around_plots(self, above: QWidget, below: QWidget) -> None:
        """`above` starts hidden, and takes the plots' room while they are."""
        self._right.insertWidget(0, above, 1)
        self._right.addWidget(below)
        above.hide()
        if right := self._right.parentWidget():
            right.setMinimumWidth(max(right.minimumWidth(), below.minimumSizeHint().width()))

    def set_config(self, config: Config) -> None:
        self._config = config
        self.plots.show_alone(config.mission.alone is not None)
        self.plots.show_system(config.system.label)
        self.pictures.offer(self._scope, config.mission.alone is None)
        for view in (self.top_view, self.side_view, self.arena, self.gate, self._legend):
            view.config = config
            view.update()
        for card, vehicle in ((self.active_card, config.active), (self.passive_card, config.passive)):
            name = f"{config.system.label} deck" if config.system.is_on_board else f"Body {vehicle.body}"
            set_tip(card.heading, f"{name}, at {vehicle.uri or 'the simulator'}")
            card.show_system(config.system.label)

    def reset_layout(self) -> None:
        self.setSizes([share * self.fontMetrics().height() for share in (20, 24, 43)])

    def clear(self) -> None:
        self.snapshot = None
        self.plots.clear()
        self.lists.clear()
        self.camera.show_picture(None)
        self.pictures.offer(self.camera, False)

    def restyle(self) -> None:
        self.plots.restyle()
        self.lists.restyle()

    def add(self, snapshot: Snapshot) -> None:
        # After the end the plots stand still, so that the flight can be looked at.
        if not (self.snapshot and self.snapshot.outcome):
            self.plots.history.add(snapshot)
        for event in snapshot.events:
            self.lists.add_event(event)
        self.snapshot = snapshot

    def jump(self, earlier: list[Event], recent: Sequence[Snapshot]) -> None:
        """Shows the last of `recent`, as if they and the `earlier` events had just been added."""
        history = History()
        for snapshot in recent:
            history.add(snapshot)
        self.plots.show_history(history)
        self.lists.show_events(earlier + [event for snapshot in recent for event in snapshot.events])
        self.snapshot = recent[-1]

    def show_camera(self, jpeg: bytes | None) -> None:
        if jpeg:
            self.pictures.offer(self.camera, True)
        if self.camera.isVisible():
            self.camera.show_picture(jpeg)

    def redraw_pictures(self, do: Doer, *, stale: bool) -> None:
        for view in (self.top_view, self.side_view, self.arena, self.camera):
            do(partial(self._redraw_sketch, view, stale=stale))
        self.plots.redraw(do)

    def redraw_text(self, do: Doer, *, stale: bool) -> None:
        do(partial(self._redraw_cards, stale=stale))
        do(self._follow_the_mission)
        do(lambda: self.lists.show_snapshot(self.snapshot, stale=stale))
        do(partial(self._redraw_sketch, self.gate, stale=stale))

    def _redraw_sketch(self, view: Sketch, *, stale: bool) -> None:
        view.show_snapshot(self.snapshot, stale=stale)

    def _redraw_cards(self, *, stale: bool) -> None:
        snapshot, active, passive = self.snapshot, {}, {}
        if snapshot:
            active = vehicle_readings(snapshot.active, self._config.active.battery_cells)
            active["Vision"] = vision_reading(snapshot)
            onboard = snapshot.mode is Mode.ONBOARD
            active["Flies on"] = ("onboard", Tone.BUSY) if onboard else (self._config.system.label, Tone.QUIET)
            passive = vehicle_readings(snapshot.passive, self._config.passive.battery_cells)
            passive["Relay"] = relay_reading(snapshot)
        if alone := self._config.mission.alone:
            active["Vision"] = passive["Relay"] = ("not needed", Tone.STALE)
        self.active_card.show_absent(alone == "passive")
        self.passive_card.show_absent(alone == "active")
        self.active_card.show_readings(active, stale=stale)
        self.passive_card.show_readings(passive, stale=stale)
        self.plots.stale_label.setVisible(stale and snapshot is not None and snapshot.outcome is None)

    def _follow_the_mission(self) -> None:
        """The arena while the vehicles are apart; otherwise the scope, which also sums up the last drop."""
        snapshot = self.snapshot
        # On the move, the approach is a chase round the room.
        phases_apart = (*_APART, Phase.APPROACH) if self._config.mission.dock_speed else _APART
        apart = snapshot is None or (snapshot.phase in phases_apart and not (snapshot.outcome and snapshot.docks))
        due = self.arena if apart or self._config.mission.alone else self._scope
        if due is not self._picture_due and not self.camera.isVisible():
            self.pictures.turn_to(due)
        self._picture_due = due
