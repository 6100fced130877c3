"""The menu bar: appearance, sound, nudges and, in simulation, faults."""

from collections.abc import Callable, Iterable
from functools import partial

from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar

from estimation.rotations import Vec3, scale
from gui import theme
from gui.source import FaultInjector
from gui.widgets import text_label
from missions.snapshot import Nudge

_DIRECTIONS: dict[str, tuple[str, Vec3]] = {
    "+x": ("Up", (1, 0, 0)),
    "−x": ("Down", (-1, 0, 0)),
    "+y": ("Left", (0, 1, 0)),
    "−y": ("Right", (0, -1, 0)),
    "Up": ("PgUp", (0, 0, 1)),
    "Down": ("PgDown", (0, 0, -1)),
}
_STEPS = {"": 0.05, "Shift+": 0.01}
_FAULT_DURATIONS = {"For 0.5 s": "/0.5", "For 2 s": "/2", "For 10 s": "/10", "Lasting": ""}
# A battery does not recover, and a gust has a length of its own.
_UNTIMED_MODES = ("low", "gust")


def _add(menu: QMenu, text: str, then: Callable[[], object] | None = None, key: str = "") -> QAction:
    action = QAction(text.replace("&", "&&"), menu)
    action.setShortcut(QKeySequence(key))
    # A key that is held must not carry a vehicle across the room.
    action.setAutoRepeat(False)
    if then:
        action.triggered.connect(lambda: then())
    menu.addAction(action)
    return action


def _add_choice(menu: QMenu, names: Iterable[str], chosen: str) -> dict[str, QAction]:
    group, actions = QActionGroup(menu), {name: _add(menu, name.capitalize()) for name in names}
    for name, action in actions.items():
        action.setCheckable(True)
        action.setChecked(name == chosen)
        group.addAction(action)
    return actions


def _chosen(actions: dict[str, QAction]) -> str:
    return next(name for name, action in actions.items() if action.isChecked())


class Menus(QMenuBar):
    def __init__(self, nudge_by: Callable[[Nudge], None], *, simulated: bool) -> None:
        super().__init__()
        self.setNativeMenuBar(False)
        self.setProperty("simulated", simulated)
        view, nudge, self.faults = (QMenu(title, self) for title in ("&View", "&Nudge", "&Faults"))
        self.schemes = _add_choice(view, theme.SCHEMES, "system")
        view.addSeparator()
        self.pause = _add(view, "Pause the plots", key="P")
        self.mute = _add(view, "Mute", key="M")
        self.mute.setCheckable(True)
        self.reset_layout = _add(view, "Reset the layout")
        for modifier, step in _STEPS.items():
            for name, (key, direction) in _DIRECTIONS.items():
                move = partial(nudge_by, Nudge(scale(direction, step)))
                _add(nudge, f"{name} by {step * 100:g} cm", move, modifier + key)
            nudge.addSeparator()
        for menu in (view, nudge, self.faults):
            self.addMenu(menu)
        self._durations: dict[str, QAction] = {}
        self.offer_faults(None)
        self.status = text_label()
        self.status.setContentsMargins(0, 3, 10, 0)
        self.setCornerWidget(self.status)

    @property
    def scheme(self) -> str:
        return _chosen(self.schemes)

    def show_status(self, text: str) -> None:
        if text != self.status.text():
            resized = len(text) != len(self.status.text())
            self.status.setText(text)
            if resized:
                self.setCornerWidget(self.status)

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
                _add(submenu, mode, partial(self._inject, injector, part, mode))
        self.faults.addSeparator()
        self._durations = _add_choice(self.faults, _FAULT_DURATIONS, "For 2 s")

    def _inject(self, injector: FaultInjector, part: str, mode: str) -> None:
        duration = "" if mode in _UNTIMED_MODES else _FAULT_DURATIONS[_chosen(self._durations)]
        injector.inject(f"{part}:{mode}@now{duration}")
