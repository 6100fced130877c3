"""Open, edit and save a config; find the vehicles and their bodies; connect with it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QDialog, QFileDialog, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from config.commented import write_commented
from config.files import load_config
from config.settings import Config
from gui.settings_form import BODIES, URIS, SettingsForm
from gui.source import Tools
from gui.task import Task
from gui.theme import Tone
from gui.widgets import SMALL, set_tip, set_tone, text_label
from host.errors import InputError

_LONGEST_MESSAGE = 300
_ORIGINS = "Defaults are from the paper (P), from the same lab's other vehicles (L), or assumed (A)."
_FLYING = "Land first: Scan, Find bodies and Connect are off in flight. "
_STOP_KEYS = "The motors may be running, so Space kills and Esc aborts here too."


class SetupDialog(QDialog):
    """Never modal, nor are its file choosers, so that Abort and Kill can still be clicked."""

    def __init__(
        self,
        parent: QWidget,
        config: Config,
        path: Path | None,
        tools: Tools,
        free_the_radio: Callable[[Callable[[], object]], None],
        connect: Callable[[Config, Path | None], None],
    ) -> None:
        """`free_the_radio` calls its argument once the flight process has let go of the dongles.

        `connect` is given the config, and the file that holds exactly that, if any.
        """
        super().__init__(parent)
        self._connect = connect
        self._path, self._on_file, self._tools, self._free_the_radio = path, config, tools, free_the_radio
        self._config: Config | None = config
        self._in_flight = self._waiting_for_radio = False
        self._task = Task(self._complain)
        self.form = SettingsForm(config, self._check)
        self.message = text_label(role="value", yielding=True)
        self.message.setWordWrap(True)
        self.message.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 6)
        self.caution = text_label(size=SMALL, role="value", yielding=True)
        self.caution.setWordWrap(True)
        set_tone(self.caution, Tone.WARNING)
        self.scan, self.find_bodies = _button("Scan", self._scan), _button("Find bodies", self._find_bodies)
        self.open_file = _button("Open…", partial(self._choose_file, saving=False))
        self.save_file = _button("Save as…", partial(self._choose_file, saving=True))
        self.use = _button("Connect", self._use)
        set_tone(self.use, Tone.BUSY)
        self.form.put_beside(URIS[0], self.scan)
        self.form.put_beside(BODIES[0], self.find_bodies)

        buttons, layout = QHBoxLayout(), QVBoxLayout(self)
        buttons.addWidget(self.open_file)
        buttons.addWidget(self.save_file)
        buttons.addStretch()
        buttons.addWidget(_button("Close", self.reject))
        buttons.addWidget(self.use)
        layout.addWidget(self.form, 1)
        layout.addWidget(text_label(_ORIGINS, size=SMALL, role="muted"))
        layout.addWidget(self.message)
        layout.addWidget(self.caution)
        layout.addLayout(buttons)
        line = self.fontMetrics().height()
        self.resize(52 * line, 42 * line)
        self._check()

    @property
    def searching(self) -> bool:
        return self._waiting_for_radio or self._task.busy

    def show_flight(self, *, in_flight: bool, motors_known_off: bool) -> None:
        if in_flight and not self._in_flight:
            # At take-off it gets out of the way. Its edits are kept.
            self.close()
        self._in_flight = in_flight
        self.caution.setText(_FLYING * in_flight + _STOP_KEYS * (not motors_known_off))
        self.caution.setVisible(bool(self.caution.text()))
        self._enable()

    def amend(self, before: Config, after: Config) -> None:
        self.form.amend(before, after)
        self._check()

    def done(self, result: int) -> None:
        for chooser in self.findChildren(QFileDialog):
            chooser.close()
        super().done(result)

    def load(self, path: Path) -> None:
        try:
            config = load_config(path)
        except InputError as error:
            self._complain(str(error))
            return
        self._path, self._on_file = path, config
        self.form.load(config)
        self._check()

    def save(self, path: Path) -> None:
        try:
            config = self.form.read()
            write_commented(config, path)
        except InputError as error:
            self._complain(str(error))
            return
        self._path, self._on_file = path, config
        self._say(f"Saved as {path}")

    def _check(self) -> None:
        try:
            self._config = config = self.form.read()
        except InputError as error:
            self._config = None
            self._complain(str(error))
            return
        target = "a simulator on this computer" if config.is_simulated else "real vehicles"
        self._say(f"These settings connect to {target if config.names_vehicles else 'the built-in simulator'}.")

    def _say(self, text: str, tone: Tone = Tone.QUIET) -> None:
        self.message.setText(text[:_LONGEST_MESSAGE] + "…" * (len(text) > _LONGEST_MESSAGE))
        set_tip(self.message, text[: 10 * _LONGEST_MESSAGE])
        set_tone(self.message, tone)
        name = self._path.name if self._path else "no file"
        self.setWindowTitle(f"Set-up: {name}{', edited' * (self._config != self._on_file)}")
        self._enable()

    def _complain(self, text: str) -> None:
        self._say("; ".join(text.splitlines()), Tone.DANGER)

    def _enable(self) -> None:
        busy = "land first" if self._in_flight else "a search is under way" if self.searching else ""
        invalid = "" if self._config else "mend the settings first"
        for button, why_not in (
            (self.scan, busy),
            (self.find_bodies, busy),
            (self.save_file, invalid),
            (self.use, busy or invalid),
        ):
            button.setEnabled(not why_not)
            set_tip(button, why_not and f"Unavailable: {why_not}")

    def _scan(self) -> None:
        def begin() -> None:
            self._waiting_for_radio = False
            typed = [self.form.editors[key].currentText() for key in URIS]
            hint = "Switch them on. For an unusual address, type its whole URI with any channel, and scan again."
            self._task.start(partial(self._tools.scan, typed), partial(self._found, URIS, "vehicles", hint))

        self._waiting_for_radio = True
        self._say("Disconnecting, and scanning for vehicles…")
        self._free_the_radio(begin)

    def _find_bodies(self) -> None:
        try:
            mocap = self.form.read("mocap.").mocap
        except InputError as error:
            self._complain(str(error))
            return
        found = partial(self._found, BODIES, "bodies", "Are they defined in the mocap software, and in view?")
        self._task.start(partial(self._tools.find_bodies, mocap), found)
        self._say(f"Listening to {mocap.backend} at {mocap.host}…")

    def _found(self, keys: tuple[str, ...], what: str, hint: str, names: list[str]) -> None:
        for key in keys:
            self.form.editors[key].suggest(names)
        if names:
            self._say(f"Pick {' and '.join(keys)} from their lists. Found: {', '.join(names)}")
        else:
            self._say(f"No {what} were found. {hint}", Tone.WARNING)

    def _choose_file(self, *, saving: bool) -> None:
        chooser = QFileDialog(self, "Save the settings" if saving else "Open settings")
        # The desktop's own chooser would keep Esc and Space from this program.
        chooser.setOption(QFileDialog.Option.DontUseNativeDialog)
        chooser.setNameFilters(["YAML (*.yaml *.yml)", "All files (*)"])
        if saving:
            chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            chooser.setDefaultSuffix("yaml")
        else:
            chooser.setFileMode(QFileDialog.FileMode.ExistingFile)
        if self._path:
            chooser.selectFile(str(self._path.absolute()))
        chooser.fileSelected.connect(lambda name: (self.save if saving else self.load)(Path(name)))
        chooser.finished.connect(chooser.deleteLater)
        chooser.show()

    def _use(self) -> None:
        if self._config:
            self._connect(self._config, self._path if self._config == self._on_file else None)
            self.accept()


def _button(name: str, then: Callable[[], object]) -> QPushButton:
    button = QPushButton(name)
    # Return, pressed after typing a value, must not start a scan or a connection.
    button.setAutoDefault(False)
    button.clicked.connect(lambda: then())
    return button
