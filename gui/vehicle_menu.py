"""The Vehicle menu: a reboot, the propeller test and the last assert, each in a dialog."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol, get_args

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QDialog, QGridLayout, QHBoxLayout, QLayout, QMenu, QPushButton, QVBoxLayout, QWidget

from config.settings import Config
from gui.menus import Menus, add_action
from gui.session import Session
from gui.source import RunningJob, StartJob
from gui.stop_keys import StopKeys
from gui.theme import Tone
from gui.widgets import sentence, set_tone, text_label
from missions.snapshot import Role
from station.service_jobs import PROPELLER_WARNING, Job, JobResult

_POLL_MS = 50
_WIDTH_IN_LINES = 30
_VERDICTS = {True: ("ok", Tone.GOOD), False: ("FAILED", Tone.DANGER), None: ("", Tone.QUIET)}


class _Words(NamedTuple):
    title: str
    question: str
    button: str
    doing: str


_WORDS = {
    Job.REBOOT: _Words(
        "Reboot the {} vehicle",
        "This switches the vehicle off and on by radio, which unlocks it. It must stand still on the ground.",
        "Reboot",
        "Rebooting. This takes a few seconds.",
    ),
    Job.PROPELLER_TEST: _Words(
        "Test the {} vehicle's propellers",
        PROPELLER_WARNING,
        "Turn the motors",
        "The motors may be turning. Keep clear. Esc or Space stops them.",
    ),
    Job.LAST_ASSERT: _Words(
        "Read the {} vehicle's last assert",
        "This asks the vehicle why its firmware last restarted by itself.",
        "Ask",
        "Asking the vehicle.",
    ),
}


class Station(Protocol):
    """The window, as far as it is needed here."""

    @property
    def session(self) -> Session: ...

    def ground_obstacle(self) -> str | None: ...

    def reconnect(self, config: Config) -> None: ...


class JobDialog(QDialog):
    """It ends the window's connection for the job, and connects again when it is closed."""

    def __init__(
        self, parent: QWidget, station: Station, config: Config, job: Job, role: Role, start_job: StartJob
    ) -> None:
        super().__init__(parent)
        self._station, self._config, self._job = station, config, job
        self._start_job = partial(start_job, config, job, role)
        self._running: RunningJob | None = None
        self._has_disconnected = False
        self.outcome: JobResult | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        self._stop_keys = StopKeys(lambda _command: self.reject(), lambda: False)

        words = _WORDS[job]
        self.setWindowTitle(words.title.format(role) + " (simulated)" * config.is_simulated)
        # Nothing may connect to the vehicles meanwhile.
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self.message = text_label()
        self.message.setWordWrap(True)
        self.message.setMargin(8)
        self.message.setFixedWidth(self.fontMetrics().height() * _WIDTH_IN_LINES)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.begin, self.leave = QPushButton(words.button), QPushButton("Cancel")
        # Enter or Space must never be what turns the motors.
        self.begin.setAutoDefault(False)
        self.leave.setDefault(True)
        self.begin.clicked.connect(self._begin)
        self.leave.clicked.connect(self.reject)
        self._rows, buttons, layout = QGridLayout(), QHBoxLayout(), QVBoxLayout(self)
        self._rows.setColumnStretch(2, 1)
        buttons.addStretch()
        buttons.addWidget(self.begin)
        buttons.addWidget(self.leave)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        layout.addWidget(text_label(self.windowTitle(), size=1.2, bold=True))
        layout.addWidget(self.message)
        layout.addLayout(self._rows)
        layout.addLayout(buttons)
        self.leave.setFocus()
        self._say(words.question, self._tone)

    def reject(self) -> None:
        """While the job runs, this stops it, and the dialog stays until that is done."""
        if self._running:
            self._running.stop()
            self.message.setText("Stopping.")
            return
        self._timer.stop()
        self._stop_keys.listen(False)
        super().reject()
        if self._has_disconnected and not self._window_has_closed:
            self._station.reconnect(self._config)

    @property
    def _window_has_closed(self) -> bool:
        window = self.parentWidget()
        return window is None or not window.isVisible()

    @property
    def _tone(self) -> Tone:
        return Tone.WARNING if self._job is Job.PROPELLER_TEST else Tone.QUIET

    def _say(self, text: str, tone: Tone) -> None:
        self.message.setText(text)
        set_tone(self.message, tone)

    def _begin(self) -> None:
        if why_not := self._station.ground_obstacle():
            self._say(f"Unavailable: {why_not}.", Tone.DANGER)
            return
        self._has_disconnected = True
        self._station.session.close()
        self.begin.hide()
        self.leave.setText("Stop")
        self._say(_WORDS[self._job].doing, self._tone)
        self._stop_keys.listen(True)
        self._timer.start(_POLL_MS)

    def _follow(self) -> None:
        if self._running:
            if result := self._running.poll():
                self._show_result(result)
        elif not self._station.session.flight.running:
            try:
                self._running = self._start_job()
            except OSError as error:
                self._show_result(JobResult(False, f"it could not be started: {error.strerror}."))

    def _show_result(self, result: JobResult) -> None:
        self._running, self.outcome = None, result
        self._timer.stop()
        self._stop_keys.listen(False)
        self._say(sentence(result.summary), Tone.QUIET if result.passed else Tone.DANGER)
        self.leave.setText("Close and connect again")
        for number, row in enumerate(result.rows):
            word, tone = _VERDICTS[row.passed]
            verdict, detail = text_label(word, bold=True), text_label(sentence(row.detail))
            set_tone(verdict, tone)
            detail.setWordWrap(True)
            for column, label in enumerate((text_label(row.name, bold=True), verdict, detail)):
                label.setMargin(3)
                self._rows.addWidget(label, number, column)


class VehicleMenu(QMenu):
    def __init__(
        self, menus: Menus, window: QWidget, station: Station, settings: Callable[[], Config], start_job: StartJob
    ) -> None:
        super().__init__("Ve&hicle", menus)
        self._window, self._station, self._settings, self._start_job = window, station, settings, start_job
        self.dialog: JobDialog | None = None
        self.jobs = {}
        for job, words in _WORDS.items():
            for role in get_args(Role):
                self.jobs[job, role] = add_action(self, f"{words.title.format(role)}…", partial(self._open, job, role))
            self.addSeparator()
        self._why_not = add_action(self, "")
        self._why_not.setEnabled(False)
        self.aboutToShow.connect(self._show_obstacle)
        menus.addMenu(self)

    def _show_obstacle(self) -> None:
        why_not = self._station.ground_obstacle()
        for action in self.jobs.values():
            action.setEnabled(why_not is None)
        self._why_not.setText(f"Unavailable: {why_not}")
        self._why_not.setVisible(why_not is not None)

    def _open(self, job: Job, role: Role) -> None:
        # The dialog would cover Abort and Kill, so it never opens over a flight.
        if self._station.ground_obstacle() is None:
            if self.dialog:
                self.dialog.deleteLater()
            self.dialog = JobDialog(self._window, self._station, self._settings(), job, role, self._start_job)
            self.dialog.show()
