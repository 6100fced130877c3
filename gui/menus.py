"""The menu bar: appearance and sound; for a live flight also set-up, nudges and simulated faults."""

from collections.abc import Callable, Iterable
from functools import partial

from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar

from estimation.rotations import Vec3, scale
from gui import theme
from gui.controls import PAUSES
from gui.source import FaultInjector
from gui.widgets import text_label
from missions.snapshot import Command, Nudge

_DIRECTIONS: dict[str, tuple[str, Vec3]] = {
    "+x": ("Up", (1, 0, 0)),
    "−x": ("Down", (-1, 0, 0)),
    "+y": ("Left", (0, 1, 0)),
    "−y": ("Right", (0, -1, 0)),
    "Up": ("PgUp", (0, 0, 1)),
    "Down": ("PgDown", (0, 0, -1)),
}
_STEPS = {"": 0.05, "Shift+": 0.01, "Ctrl+": 0.2}
_FAULT_DURATIONS = {"For 0.5 s": "/0.5", "For 2 s": "/2", "For 10 s": "/10", "Lasting": ""}
# A battery does not recover, and a gust has a length of its own.
_UNTIMED_MODES = ("low", "gust")


def add_action(menu: QMenu, text: str, then: Callable[[], object] | None = None, key: str = "") -> QAction:
    action = QAction(text.replace("&", "&&"), menu)
    action.setShortcut(QKeySequence(key))
    # A key that is held must not carry a vehicle across the room.
    action.setAutoRepeat(False)
    if then:
        action.triggered.connect(lambda: then())
    menu.addAction(action)
    return action


def _add_choice(menu: QMenu, names: Iterable[str], chosen: str) -> dict[str, QAction]:
    group, actions = QActionGroup(menu), {name: add_action(menu, name.capitalize()) for name in names}
    for name, action in actions.items():
        action.setCheckable(True)
        action.setChecked(name == chosen)
        group.addAction(action)
    return actions


def _chosen(actions: dict[str, QAction]) -> str:
    return next(name for name, action in actions.items() if action.isChecked())


class Menus(QMenuBar):
    def __init__(self) -> None:
        super().__init__()
        self.setNativeMenuBar(False)
        self.file, self.view = self.add_menu("&File"), self.add_menu("&View")
        self.quit = add_action(self.file, "Quit", key="Ctrl+Q")
        self.schemes = _add_choice(self.view, theme.SCHEMES, "system")
        self.view.addSeparator()
        self.pause = add_action(self.view, "Pause the plots", key="P")
        self.mute = add_action(self.view, "Mute", key="M")
        self.mute.setCheckable(True)
        self.reset_layout = add_action(self.view, "Reset the layout")
        self.status = text_label()
        self.status.setContentsMargins(0, 3, 10, 0)
        self.setCornerWidget(self.status)

    @property
    def scheme(self) -> str:
        return _chosen(self.schemes)

    def add_menu(self, title: str) -> QMenu:
        menu = QMenu(title, self)
        self.addMenu(menu)
        return menu

    def show_status(self, *parts: str) -> None:
        text = "   ·   ".join(parts)
        if text != self.status.text():
            resized = len(text) != len(self.status.text())
            self.status.setText(text)
            if resized:
                self.setCornerWidget(self.status)


class FlightMenus(Menus):
    def __init__(self, nudge_by: Callable[[Nudge | Command], None], announce: Callable[[str], None]) -> None:
        super().__init__()
        self._announce = announce
        self.setup = QAction("&Set-up…", self)
        self.setup.setShortcut(QKeySequence("Ctrl+O"))
        self.insertAction(self.view.menuAction(), self.setup)
        self.replay = add_action(self.file, "Replay this flight, once it is over")
        self.file.insertAction(self.quit, self.replay)
        flight = self.add_menu("F&light")
        for command, (key, _) in PAUSES.items():
            add_action(flight, command.value.capitalize(), partial(nudge_by, command), key)
        nudge, self.faults = self.add_menu("&Nudge"), self.add_menu("F&aults")
        for modifier, step in _STEPS.items():
            for name, (key, direction) in _DIRECTIONS.items():
                move = partial(nudge_by, Nudge(scale(direction, step)))
                add_action(nudge, f"{name} by {step * 100:g} cm", move, modifier + key)
            nudge.addSeparator()
        self._durations: dict[str, QAction] = {}
        self.offer_faults(None)

    def offer_files(self, offered: bool) -> None:
        self.setup.setVisible(offered)
        self.replay.setVisible(offered)

    def offer_faults(self, injector: FaultInjector | None) -> None:
        self.faults.clear()
        for child in self.faults.findChildren((QMenu, QActionGroup)):
            child.deleteLater()
        if title := self.faults.menuAction():
            title.setVisible(bool(injector and injector.faults))
        if injector is None:
            return
        for part, modes in injector.faults.items():
            submenu = QMenu(part, self.faults)
            self.faults.addMenu(submenu)
            for mode in modes:
                add_action(submenu, mode, partial(self._inject, injector, part, mode))
        self.faults.addSeparator()
        self._durations = _add_choice(self.faults, _FAULT_DURATIONS, "For 2 s")

    def _inject(self, injector: FaultInjector, part: str, mode: str) -> None:
        duration = "" if mode in _UNTIMED_MODES else _FAULT_DURATIONS[_chosen(self._durations)]
        fault = f"{part}:{mode}@now{duration}"
        injector.inject(fault)
        self._announce(f"injected {fault}")
