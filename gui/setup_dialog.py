"""Holds the guide and every setting. It opens and saves a config, finds vehicles and bodies, and connects."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from PyQt6.QtWidgets import QDialog, QFileDialog, QHBoxLayout, QVBoxLayout, QWidget

from config.commented import write_commented
from config.editing import changes_between, update_file, with_values
from config.files import load_config
from config.settings import Config
from gui.settings_form import BODIES, URIS, SettingsForm
from gui.setup_guide import SetupGuide
from gui.setup_progress import Progress
from gui.source import Tools
from gui.task import Task
from gui.theme import Tone
from gui.widgets import SMALL, TabCard, dialog_button, set_tip, set_tone, text_label
from host.errors import InputError

_Found = TypeVar("_Found")
_LONGEST_MESSAGE = 300
_FIRST_NAME = "lab.yaml"
_TAKEN_BACK = "These are real vehicles, so what was measured on the simulator has been taken out again. "
_ORIGINS = "Defaults are from the paper (P), from the same lab's other vehicles (L), or assumed (A)."
_FLYING = "Land first: Scan, Find bodies and Connect are off in flight. "
_STOP_KEYS = "The motors may be running, so Space kills and Esc aborts here too."


def _holds_a_config(path: Path) -> bool:
    with suppress(InputError):
        return path.is_file() and path.stat().st_size > 0 and bool(load_config(path))
    return False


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
        self._task = Task(self.complain)
        self._window_is_busy = ""
        self.progress = Progress(path)
        self.form = SettingsForm(config, self._check)
        self.guide = SetupGuide(self.form, config)
        self.pages = TabCard({"Guide": self.guide, "All settings": self.form})
        self.pages.tabs.currentChanged.connect(lambda page: self.guide.give_back_settings() if page else None)
        self.pages.header.addWidget(text_label(_ORIGINS, size=SMALL, role="muted"))
        self.message = text_label(role="value", yielding=True)
        self.message.setWordWrap(True)
        self.caution = text_label(size=SMALL, role="value", yielding=True)
        self.caution.setWordWrap(True)
        set_tone(self.caution, Tone.WARNING)
        self.scan, self.find_bodies = dialog_button("Scan", self._scan), dialog_button("Find bodies", self._find_bodies)
        self.open_file = dialog_button("Open…", partial(self._choose_file, self.load, saving=False))
        self.save_changes = dialog_button("Save", self.keep)
        self.save_file = dialog_button("Save as…", partial(self._choose_file, self.save, saving=True))
        self.use = dialog_button("Connect", self._use)
        self.form.put_beside(URIS[0], self.scan)
        self.form.put_beside(BODIES[0], self.find_bodies)

        buttons, layout = QHBoxLayout(), QVBoxLayout(self)
        buttons.addWidget(self.open_file)
        buttons.addWidget(self.save_changes)
        buttons.addWidget(self.save_file)
        buttons.addStretch()
        buttons.addWidget(dialog_button("Close", self.reject))
        buttons.addWidget(self.use)
        layout.addWidget(self.pages, 1)
        layout.addWidget(self.message)
        layout.addWidget(self.caution)
        layout.addLayout(buttons)
        line = self.fontMetrics().height()
        self.resize(68 * line, 42 * line)
        self._check()
        self.guide.turn_to_next()

    @property
    def path(self) -> Path | None:
        return self._path

    @property
    def config(self) -> Config | None:
        """As it stands in the form. None while a value is wrong."""
        return self._config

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

    def show_obstacle(self, why_not: str | None) -> None:
        """Why the window cannot give up its connection now."""
        self._window_is_busy = "wait for the window" if why_not else ""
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
            self.complain(str(error))
            return
        self._path, self._on_file, self.progress = path, config, Progress(path)
        self.form.load(config)
        self._check()
        self.guide.turn_to_next()

    def save(self, path: Path) -> None:
        if self._config:
            self._write(self._config, path)

    def keep(self, then: Callable[[Config], object] | None = None, measured: Mapping[str, str] | None = None) -> None:
        """Saves to the lab's config, and asks for a name if there is none. `then` is called once that has worked."""

        def write(path: Path) -> None:
            if (config := self._config) is None:
                return
            # Who flies is chosen in the window from one flight to the next, and says nothing of the lab.
            with suppress(InputError):
                config = with_values(config, {"mission.alone": self._on_file.mission.alone})
            if self._write(config, path, measured) and then:
                then(config)

        if self._path:
            write(self._path)
        else:
            self._choose_file(write, saving=True)

    def keep_progress(self) -> None:
        """Until the lab has a config, it lasts as long as the window."""
        self._check()
        try:
            if self._path:
                self.progress.save(self._path)
        except InputError as error:
            self.complain(str(error))

    def work_off_the_air(self, doing: str, work: Callable[[], _Found], done: Callable[[_Found], object]) -> None:
        """For work that needs the dongles, of which the flight process must first let go."""

        def begin() -> None:
            self._waiting_for_radio = False
            self._task.start(work, done)

        self._waiting_for_radio = True
        self._say(f"Disconnecting, and {doing}…")
        self._free_the_radio(begin)

    def _write(self, config: Config, path: Path, measured: Mapping[str, str] | None = None) -> bool:
        try:
            if path == self._path and path.exists():
                # Only the edits, so that neither a `--set` nor a change made in an editor meanwhile is written over.
                update_file(path, changes_between(self._on_file, config), measured)
            elif _holds_a_config(path):
                update_file(path, changes_between(load_config(path), config), measured)
            else:
                write_commented(config, path)
            self._path, self._on_file = path, config
            self.progress.save(path)
        except InputError as error:
            self.complain(str(error))
            return False
        self.guide.show_progress(config, self.progress)
        self._say(f"Saved as {path}")
        return True

    def _check(self) -> None:
        try:
            config = self.form.read()
            originals = {} if config.is_simulated else self.progress.without_simulated(config)
            if originals:
                self.form.amend(config, with_values(config, originals))
                config = self.form.read()
        except InputError as error:
            self._config = None
            self.complain(str(error))
            return
        self._config = config
        self.guide.show_progress(config, self.progress)
        target = "a simulator on this computer" if config.is_simulated else "real vehicles"
        connects = f"These settings connect to {target if config.names_vehicles else 'the built-in simulator'}."
        self._say(_TAKEN_BACK * bool(originals) + connects, Tone.WARNING if originals else Tone.QUIET)

    def _say(self, text: str, tone: Tone = Tone.QUIET) -> None:
        self.message.setText(text[:_LONGEST_MESSAGE] + "…" * (len(text) > _LONGEST_MESSAGE))
        set_tip(self.message, text[: 10 * _LONGEST_MESSAGE])
        set_tone(self.message, tone)
        name = self._path.name if self._path else "no file"
        self.setWindowTitle(f"Set-up: {name}{', edited' * (self._config != self._on_file)}")
        self._enable()

    def complain(self, text: str) -> None:
        self._say("; ".join(text.splitlines()), Tone.DANGER)

    def _enable(self) -> None:
        busy = "land first" if self._in_flight else "wait for the search to end" if self.searching else ""
        invalid = "" if self._config else "mend the settings first"
        self.guide.show_obstacle(busy or invalid or self._window_is_busy)
        for button, why_not in (
            (self.save_changes, invalid),
            (self.scan, busy),
            (self.find_bodies, busy),
            (self.save_file, invalid),
            (self.use, busy or invalid),
        ):
            button.setEnabled(not why_not)
            set_tip(button, why_not and f"Unavailable: {why_not}")

    def _scan(self) -> None:
        typed = [self.form.editors[key].currentText() for key in URIS]
        hint = "Switch them on. For an unusual address, type its whole URI with any channel, and scan again."
        found = partial(self._found, URIS, "vehicles", hint)
        self.work_off_the_air("scanning for vehicles", partial(self._tools.scan, typed), found)

    def _find_bodies(self) -> None:
        try:
            mocap = self.form.read("mocap.").mocap
        except InputError as error:
            self.complain(str(error))
            return
        found = partial(self._found, BODIES, "bodies", "Are they defined in the mocap software, and in view?")
        self._task.start(partial(self._tools.find_bodies, mocap), found)
        self._say(f"Listening to {mocap.backend} at {mocap.host}…")

    def _found(self, keys: tuple[str, ...], what: str, hint: str, names: list[str]) -> None:
        for key in keys:
            self.form.editors[key].suggest(names)
        if names:
            self._say(f"Pick each vehicle's from its list. Found: {', '.join(names)}")
        else:
            self._say(f"No {what} were found. {hint}", Tone.WARNING)

    def _choose_file(self, chosen: Callable[[Path], object], *, saving: bool) -> None:
        chooser = QFileDialog(self, "Save the settings" if saving else "Open settings")
        # The desktop's own chooser would keep Esc and Space from this program.
        chooser.setOption(QFileDialog.Option.DontUseNativeDialog)
        chooser.setNameFilters(["YAML (*.yaml *.yml)", "All files (*)"])
        if saving:
            chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            chooser.setDefaultSuffix("yaml")
        else:
            chooser.setFileMode(QFileDialog.FileMode.ExistingFile)
        if self._path or saving:
            chooser.selectFile(str((self._path or Path(_FIRST_NAME)).absolute()))
        chooser.fileSelected.connect(lambda name: chosen(Path(name)))
        chooser.finished.connect(chooser.deleteLater)
        chooser.show()

    def _use(self) -> None:
        if self._config:
            self._connect(self._config, self._path if self._config == self._on_file else None)
            self.accept()
