"""The guide's page of the set-up dialog: the list of steps, and the one that is chosen."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QHBoxLayout, QListWidget, QPushButton, QScrollArea, QVBoxLayout, QWidget

from config.settings import Config
from gui.lists import CheckList
from gui.settings_form import SettingsForm
from gui.setup_progress import Progress, Standing, Status, open_steps, standing_of
from gui.setup_steps import STEPS, Goal, Job, Step
from gui.theme import Tone
from gui.widgets import Card, dialog_button, sentence, set_tip, set_tone, text_label, wrapped_label
from missions.snapshot import Check

_SIGNS = {Standing.TO_DO: "○", Standing.AGAIN: "↻", Standing.DONE: "✓", Standing.NOT_NEEDED: "–"}
_TONES = {Standing.AGAIN: Tone.WARNING, Standing.DONE: Tone.GOOD}


class SetupGuide(QWidget):
    """It shows, and decides nothing. The settings in it are the form's own, which it borrows."""

    def __init__(self, form: SettingsForm, config: Config) -> None:
        super().__init__()
        self._form, self._config = form, config
        self._statuses = Progress().of_goals(config)
        self.on_asked: Callable[[Goal], None] | None = None
        """Is told of each step's button that is pressed."""
        self._why_not = ""
        self._findings: dict[Job, tuple[Check, ...]] = {}
        self._borrowed: tuple[str, ...] = ()
        self.steps = QListWidget()
        self.steps.setSpacing(1)
        self.steps.addItems([step.name for step in STEPS])
        self.steps.setFixedWidth(self.fontMetrics().horizontalAdvance("6. Each vehicle alone") + 36)
        self.title, self.standing = text_label(size=1.4, bold=True), text_label(bold=True, role="value")
        self.instructions, self.result = wrapped_label(size=1.05), wrapped_label()
        self.what_next, self.findings = wrapped_label(), CheckList()
        self.buttons = {
            goal: dialog_button(goal.button, partial(self._ask, goal)) for step in STEPS for goal in step.goals
        }
        self.go_on = dialog_button("", self.turn_to_next)
        self._lay_out()
        self.steps.currentRowChanged.connect(self._redraw)
        self.steps.setCurrentRow(0)

    @property
    def step(self) -> Step:
        return STEPS[self.steps.currentRow()]

    def show_progress(self, config: Config, progress: Progress) -> None:
        before, self._config, self._statuses = self._statuses, config, progress.of_goals(config)
        for goal, status in self._statuses.items():
            if status.standing is Standing.AGAIN and before[goal].standing is Standing.DONE:
                # Those ticks were for other settings.
                self._findings.pop(goal.job, None)
        self._redraw()

    def show_obstacle(self, why_not: str) -> None:
        """Why no step can be begun now; empty if one can."""
        if why_not != self._why_not:
            self._why_not = why_not
            self._redraw()

    def show_findings(self, job: Job, checks: tuple[Check, ...]) -> None:
        if checks != self._findings.get(job, ()):
            self._findings[job] = checks
            self._redraw()

    def turn_to(self, job: Job) -> None:
        self.steps.setCurrentRow([step.job for step in STEPS].index(job))

    def turn_to_next(self) -> None:
        """To the first step that is still open, or else to the last."""
        self.turn_to((open_steps(self._statuses) or STEPS[-1:])[0].job)

    def give_back_settings(self) -> None:
        self._borrow(())

    def showEvent(self, event: QShowEvent | None) -> None:
        self._redraw()

    def _ask(self, goal: Goal) -> None:
        if self.on_asked:
            self.on_asked(goal)

    def _lay_out(self) -> None:
        content, self._page, card = QWidget(), QScrollArea(), Card()
        self._settings, inside = QVBoxLayout(), QVBoxLayout(content)
        self._settings.setSpacing(0)
        inside.setContentsMargins(0, 0, 6, 0)
        inside.addLayout(self._settings)
        inside.addStretch()
        self._page.setWidget(content)
        self._page.setWidgetResizable(True)
        heading, actions, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(card)
        heading.addWidget(self.title, 1)
        heading.addWidget(self.standing, 0, Qt.AlignmentFlag.AlignVCenter)
        for button in self.buttons.values():
            actions.addWidget(button)
        actions.addStretch()
        actions.addWidget(self.go_on)
        column.setContentsMargins(14, 10, 12, 10)
        column.setSpacing(8)
        column.addLayout(heading)
        column.addWidget(self.instructions)
        column.addWidget(self._page, 1)
        column.addWidget(self.findings, 1)
        column.addStretch()
        column.addWidget(self.result)
        column.addWidget(self.what_next)
        column.addLayout(actions)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.steps)
        row.addWidget(card, 1)

    def _redraw(self) -> None:
        step, statuses = self.step, self._statuses
        for number, listed in enumerate(STEPS, 1):
            if item := self.steps.item(number - 1):
                standing = standing_of(listed, statuses)
                item.setText(f"{number}. {listed.name}\n    {_SIGNS[standing]} {standing.value}")
        standing = standing_of(step, statuses)
        needed, findings = standing is not Standing.NOT_NEEDED, self._findings.get(step.job, ())
        self.title.setText(f"{STEPS.index(step) + 1}. {step.name}")
        self.standing.setText(sentence(standing.value))
        set_tone(self.standing, _TONES.get(standing, Tone.QUIET))
        self.instructions.setText(step.instructions(self._config) if needed else self._why_left_out())
        self._borrow(step.settings(self._config) if self.isVisible() else ())
        self._page.setVisible(bool(self._borrowed))
        self.findings.show_checks(findings, stale=False)
        self.findings.setVisible(needed and bool(findings))
        self.result.setText(
            "\n".join(_result_line(goal, statuses[goal]) for goal in step.goals if statuses[goal].detail)
        )
        self.result.setVisible(needed and bool(self.result.text()))
        self._offer_buttons(needed)

    def _why_left_out(self) -> str:
        cause = self._statuses[self.step.goals[0]].detail
        return f"This step does not apply{'. It' if cause.startswith('needs') else ':'} {cause}."

    def _offer_buttons(self, needed: bool) -> None:
        step, still_open = self.step, open_steps(self._statuses)
        earlier = next((other.name for other in still_open if other.job in step.after), None)
        why_not = self._why_not or (f"do the step “{earlier}” first" if earlier else "")
        due = next((goal for goal in step.goals if self._statuses[goal].is_open), None)
        for goal, button in self.buttons.items():
            button.setVisible(needed and goal in step.goals)
            _offer(button, why_not, leading=goal == due)
        following = next((other for other in still_open if other is not step), None) if due is None else None
        self.go_on.setVisible(following is not None)
        if following:
            self.go_on.setText(f"Go to {STEPS.index(following) + 1}. {following.name}")
            _offer(self.go_on, "", leading=True)
        if due:
            self.what_next.setText(f"Next: {why_not}." if why_not else f"Next: press “{due.button}”.")
        else:
            self.what_next.setText(
                "" if following else "Every step is done. Close this guide, and fly from the window."
            )
        self.what_next.setVisible(bool(self.what_next.text()))

    def _borrow(self, keys: tuple[str, ...]) -> None:
        """Rows that stay are not moved, since one of them may be being typed in."""
        if keys == self._borrowed:
            return
        for key in set(self._borrowed) - set(keys):
            self._form.take_back(key)
        for index, key in enumerate(keys):
            if key not in self._borrowed:
                self._settings.insertWidget(index, self._form.rows[key])
                self._form.rows[key].show()
        self._borrowed = keys


def _offer(button: QPushButton, why_not: str, *, leading: bool) -> None:
    button.setEnabled(not why_not)
    set_tip(button, why_not and f"Unavailable: {why_not}")
    set_tone(button, Tone.BUSY if leading else Tone.QUIET)


def _result_line(goal: Goal, status: Status) -> str:
    whose = f"{sentence(goal.role)} vehicle: " if goal.role else ""
    return f"{_SIGNS[status.standing]}  {whose}{status.detail}."
