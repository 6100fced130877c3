"""Asks before a measurement, and shows its progress and its result."""

import re
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QProgressBar, QScrollArea, QVBoxLayout, QWidget

from config.settings import Config
from gui.controls import CaptionedButton
from gui.measuring import Measuring, Stage
from gui.setting_names import readable_name
from gui.source import Measurement
from gui.theme import Tone
from gui.widgets import SMALL, Card, sentence, set_tone, text_label, wrapped_label

_TUNE = (
    "It takes off alone and climbs to {height:g} m. For 20 s it shivers and bobs by a few centimetres while its motors "
    "warble, and then it lands by itself.\n\n"
    "Fit a charged battery, stop any draught, and stand it at least 0.5 m inside the fence.\n\n"
    "Esc lands it early, and Space stops its motors."
)
_SEAT = (
    "With the motors off, stand the passive vehicle on the centre of the platform, with both noses pointing the same "
    "way, and let go. Centre it with care: every dock will aim at that spot.\n\n"
    "Mocap is then watched for 2 s. The radios are disconnected, so nothing is armed from here."
)
_SIMULATED_HAND = "\n\nThe built-in simulator stands it there for you."
_APPLIES = "to this window's next flights"
_PERCENT = re.compile(r"(\d+) %")


def _figure(value: Any) -> str:
    return ", ".join(map(_figure, value)) if isinstance(value, list) else f"{value:g}"


def _words(measuring: Measuring, config: Config) -> tuple[str, str]:
    """The title, and what stands under it."""
    seat, result = measuring.subject == "seat", measuring.result
    name = "the seat" if seat else f"the {measuring.subject} vehicle"
    match measuring.stage:
        case Stage.ASKING if seat:
            return "Calibrate the seat", _SEAT + _SIMULATED_HAND * (not config.names_vehicles)
        case Stage.ASKING:
            return f"Tune {name}?", _TUNE.format(height=config.mission.height)
        case Stage.FLYING:
            return f"Tuning {name}", ""
        case Stage.WORKING if seat:
            return "Measuring the seat", "Keep your hands off both vehicles."
        case Stage.WORKING:
            return f"Fitting the flight of {name}", "It has landed. This takes a few seconds."
    if result.problems:
        reasons = "\n\n".join(sentence(problem).rstrip(".") + "." for problem in result.problems)
        if result.fragment:
            return f"Cannot apply {result.fragment.name}", reasons
        return f"Nothing was written for {name}", reasons
    notes = [f"Saved as {result.fragment}", "Each ± is one standard deviation."]
    return f"Measured: {name}", "\n".join(notes) + " It is simulated, and fits no real vehicle." * result.simulated


class MeasuringCard(Card):
    """Part of the window and not a dialog, so Esc and Space never mean anything else here."""

    def __init__(self) -> None:
        super().__init__()
        self.title, self.text = text_label(size=1.3, bold=True, yielding=True), wrapped_label(size=1.1)
        self.caution, self.progress = wrapped_label(size=1.2, role="value"), QProgressBar()
        self.start = CaptionedButton("Arm and tune", "the motors will turn", caption_lines=1)
        self.measure = CaptionedButton("Measure", "it stands on the platform", caption_lines=1)
        self.apply = CaptionedButton("Apply", _APPLIES, caption_lines=1)
        self.leave = CaptionedButton("Cancel", "back to normal flights", caption_lines=1)
        self.rows: list[tuple[QLabel, ...]] = []
        self._listed: Measurement | None = None
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.progress.setTextVisible(False)
        self.progress.setFixedHeight(10)
        set_tone(self.caution, Tone.WARNING)

        content, self._body, self._table = QWidget(), QScrollArea(), QGridLayout()
        self._table.setVerticalSpacing(4)
        self._table.setHorizontalSpacing(12)
        self._table.setColumnStretch(2, 1)
        inside = QVBoxLayout(content)
        inside.setContentsMargins(0, 0, 0, 0)
        inside.addLayout(self._table)
        inside.addSpacing(8)
        inside.addWidget(self.text)
        inside.addStretch()
        self._body.setWidget(content)
        self._body.setWidgetResizable(True)
        self._body.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        buttons, column = QHBoxLayout(), QVBoxLayout(self)
        # Apply is not where Arm and tune is, so that a habit of clicking the one cannot start the motors.
        for button in (self.start, self.measure, self.leave, self.apply):
            buttons.addWidget(button, 1)
            set_tone(button, Tone.QUIET if button is self.leave else Tone.BUSY)
        column.setContentsMargins(12, 8, 12, 10)
        column.addWidget(self.title)
        column.addWidget(self.progress)
        column.addWidget(self._body, 1)
        column.addWidget(self.caution)
        column.addLayout(buttons)

    def show_measuring(self, measuring: Measuring, config: Config, doing: str) -> None:
        stage, seat = measuring.stage, measuring.subject == "seat"
        asking, done = stage is Stage.ASKING, stage is Stage.DONE
        title, text = _words(measuring, config)
        self.title.setText(title)
        self.text.setText(text)
        self._body.setVisible(bool(text))
        self._list(measuring.result)
        if seat:
            self.caution.setText("Put the passive vehicle back on its own spot before you fly." * done)
        else:
            self.caution.setText(f"The {measuring.subject} vehicle's motors will turn. Stand clear." * asking)
        self.caution.setVisible(bool(self.caution.text()))
        self.progress.setVisible(not (asking or done))
        self.progress.setMaximum(0 if stage is Stage.WORKING else 100)
        if percent := _PERCENT.search(doing):
            self.progress.setValue(int(percent[1]))
        elif asking:
            self.progress.setValue(0)
        self.start.setVisible(asking and not seat)
        self.measure.setVisible(asking and seat)
        self.apply.setVisible(bool(measuring.result.settings))
        self.leave.setVisible(asking or done)
        self.leave.name.setText("Cancel" if asking else "Do not apply" if measuring.result.settings else "Close")

    def show_saving(self, saves: bool) -> None:
        """In the guided set-up, Apply also writes to the lab's config."""
        self.apply.purpose = "and save in your config" if saves else _APPLIES

    def _list(self, result: Measurement) -> None:
        if result is self._listed:
            return
        for label in (label for row in self.rows for label in row):
            label.hide()
            label.deleteLater()
        # What keeps a simulated vehicle as it was is applied too, but is no measurement.
        measured = [setting for setting in result.settings if not setting.key.startswith("sim.")]
        self._listed = result
        self.rows = [
            (
                text_label(readable_name(key)),
                text_label(_figure(value), bold=True),
                wrapped_label(comment, size=SMALL, role="muted"),
            )
            for key, value, comment in measured
        ]
        for line, row in enumerate(self.rows):
            for column, label in enumerate(row):
                self._table.addWidget(label, line, column)
