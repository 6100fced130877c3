"""The preflight list, the drop gate and the events."""

import math

from PyQt6.QtWidgets import QPlainTextEdit, QTabWidget

from missions.snapshot import Condition, Event, Phase, Snapshot

_MOST_LINES = 2000
_DISPLAY_UNITS = {"m": (100, "cm"), "m/s": (100, "cm/s"), "rad": (180 / math.pi, "°"), "s": (1000, "ms")}


def _text_view() -> QPlainTextEdit:
    view = QPlainTextEdit()
    view.setReadOnly(True)
    view.setMaximumBlockCount(_MOST_LINES)
    return view


def _replace_text(view: QPlainTextEdit, lines: list[str]) -> None:
    text, bar = "\n".join(lines), view.verticalScrollBar()
    if view.isVisible() and bar and text != view.toPlainText():
        scrolled_to = bar.value()
        view.setPlainText(text)
        bar.setValue(scrolled_to)


def _condition_line(condition: Condition) -> str:
    factor, unit = _DISPLAY_UNITS[condition.unit]
    value = "unknown" if condition.value is None else f"{condition.value * factor:.1f}"
    return f"{'✓' if condition.met else '✗'} {condition.name}: {value} ≤ {condition.limit * factor:.1f} {unit}"


class Lists(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self.preflight, self.gate, self.events, self.consoles = (_text_view() for _ in range(4))
        self.gate.setPlaceholderText("Shown once the vehicles are stacked.")
        for view, name in (
            (self.preflight, "Preflight"),
            (self.gate, "Drop gate"),
            (self.events, "Events"),
            (self.consoles, "Console"),
        ):
            self.addTab(view, name)
        self._phase = Phase.PREFLIGHT

    def clear_flight(self) -> None:
        for view in (self.preflight, self.gate, self.events, self.consoles):
            view.clear()

    def add_event(self, event: Event) -> None:
        view = self.consoles if event.kind == "console" else self.events
        view.appendPlainText(f"{event.t:.1f} s  {f'{event.vehicle}: ' if event.vehicle else ''}{event.text}")

    def show_snapshot(self, snapshot: Snapshot) -> None:
        if snapshot.phase is not self._phase:
            self._phase = snapshot.phase
            by_phase = {Phase.PREFLIGHT: self.preflight, Phase.ALIGN: self.gate, Phase.CLIMB: self.gate}
            self.setCurrentWidget(by_phase.get(snapshot.phase, self.events))
        worst_first = sorted(snapshot.checks, key=lambda check: (False, None, True).index(check.passed))
        marks = {True: "✓", False: "✗", None: "…"}
        _replace_text(self.preflight, [f"{marks[c.passed]} {c.name}: {c.detail}" for c in worst_first])
        _replace_text(self.gate, [_condition_line(condition) for condition in snapshot.gate])
