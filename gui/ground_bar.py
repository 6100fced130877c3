"""The buttons for what is chosen on the ground: who flies, and what to measure."""

from collections.abc import Collection, Mapping

from PyQt6.QtWidgets import QHBoxLayout, QWidget

from gui.controls import CaptionedButton
from gui.measuring import Subject
from missions.snapshot import Role

_WHO: dict[Role | None, str] = {None: "Both", "active": "Active alone", "passive": "Passive alone"}
_MEASUREMENTS: dict[Subject, tuple[str, str]] = {
    "active": ("Tune active", "flies it alone"),
    "passive": ("Tune passive", "flies it alone"),
    "seat": ("Calibrate seat", "motors off"),
}


class GroundBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.who = {role: CaptionedButton(name, "") for role, name in _WHO.items()}
        self.measure = {subject: CaptionedButton(*words) for subject, words in _MEASUREMENTS.items()}
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(3)
        for button in (*self.who.values(), *self.measure.values()):
            if button is self.measure["active"]:
                row.addSpacing(10)
            row.addWidget(button, 3 if button is self.who[None] else 4)
            button.show_obstacle("starting")

    def show_choices(
        self,
        alone: Role | None,
        applied: Collection[Subject],
        why_not: str | None,
        impossible: Mapping[Role | None, str],
        unmeasurable: Mapping[Subject, str | None] | None = None,
    ) -> None:
        """`impossible` says why the settings do not allow a choice of who flies, and `unmeasurable` a measurement."""
        for role, button in self.who.items():
            button.show_chosen(role == alone)
            button.purpose = "✓ chosen" if role == alone else "reconnect"
            button.show_obstacle(why_not or impossible.get(role))
        for subject, button in self.measure.items():
            button.purpose = "✓ applied" if subject in applied else _MEASUREMENTS[subject][1]
            cannot_fly = None if subject == "seat" else impossible.get(subject)
            button.show_obstacle((unmeasurable or {}).get(subject) or why_not or cannot_fly)
