"""The top of the window: what is happening, what is wrong, and how far the mission has come."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from gui.theme import Tone, set_tone, text_label
from missions.snapshot import Outcome, Phase, Response, Snapshot


def headline(snapshot: Snapshot) -> tuple[str, str, Tone]:
    if snapshot.outcome is Outcome.COMPLETED:
        captured = sum(dock.captured for dock in snapshot.docks)
        return "Flight completed", f"Captured docks: {captured}. Both vehicles are down.", Tone.GOOD
    if snapshot.outcome:
        return f"Flight {snapshot.outcome}", snapshot.reason or "", Tone.DANGER
    if snapshot.reason:
        return snapshot.doing, f"Ending the flight: {snapshot.reason}", Tone.DANGER
    if snapshot.alerts:
        worst = snapshot.alerts[0]
        return snapshot.doing, worst.text, Tone.DANGER if worst.response >= Response.ABORT else Tone.WARNING
    if failed := [check for check in snapshot.checks if check.passed is False]:
        return snapshot.doing, f"{failed[0].name}: {failed[0].detail}", Tone.WARNING
    next_step = f"Next{', by itself' * snapshot.automatic}: {snapshot.up_next}" if snapshot.up_next else ""
    return snapshot.doing, next_step, Tone.BUSY


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.title = text_label(size=1.7, bold=True)
        self.detail = text_label(size=1.1)
        self.detail.setWordWrap(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(12, 6, 12, 6)
        layout.setSpacing(0)
        for label in (self.title, self.detail):
            # A long reason must never push Abort and Kill off the screen.
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            layout.addWidget(label)

    def show_text(self, title: str, detail: str, tone: Tone) -> None:
        self.title.setText(title)
        self.detail.setText(detail)
        set_tone(self, tone, padding="0")


class PhaseStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.labels = {phase: text_label(phase.value) for phase in Phase}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for label in self.labels.values():
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            layout.addWidget(label, 1)
        self.show_snapshot(None)

    def show_snapshot(self, snapshot: Snapshot | None) -> None:
        visited = {start.name for start in snapshot.phases} if snapshot else set()
        current = snapshot.phase if snapshot and not snapshot.outcome else None
        for phase, label in self.labels.items():
            done = phase in visited and phase is not current
            label.setText(f"✓ {phase.value}" if done else phase.value)
            set_tone(label, Tone.BUSY if phase is current else Tone.QUIET if done else Tone.STALE, "4px")
