"""An editor for every setting, built from the settings' own types and descriptions."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, get_args, get_origin

import yaml
from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QListWidget,
    QScrollArea,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from config.files import with_overrides
from config.listing import Setting, settings_in
from config.settings import Config
from gui.setting_names import readable_name, unit_of
from gui.widgets import SMALL, sentence, text_label, wrapped_label
from host.errors import InputError

FIRST_PAGE = "Connection"
URIS, BODIES = ("active.uri", "passive.uri"), ("active.body", "passive.body")
_PRESETS = ("active.preset", "passive.preset")
_CONNECTION = (*URIS, "positioning", "mocap.backend", "mocap.host", "mocap.up_axis", *BODIES, *_PRESETS)
# In heights of a line. They are fixed, so that the editors of all rows line up.
_NAME_WIDTH = 17
_UNIT_WIDTH = 7
_MEASURED_PAGE, _ERRORS_PAGE = "Measured", "Sim errors"
# Nobody types these, so they must not stand between the settings that a lab has to state.
_SET_APART = {
    _MEASURED_PAGE: re.compile(r"(active|passive)\.(dead_time|weight_offset|body_tilt)|mocap\.(delay|seat)"),
    _ERRORS_PAGE: re.compile(r"sim\.(errors\..*|\w+_untuned)"),
}


def _settings(config: Config) -> list[Setting]:
    return [setting for setting in settings_in(config) if setting.key != "version"]


def _page_of(key: str) -> str:
    apart = (page for page, keys in _SET_APART.items() if keys.fullmatch(key))
    return FIRST_PAGE if key in _CONNECTION else next(apart, sentence(key.partition(".")[0]))


def _choices(kind: Any) -> tuple[str, ...]:
    """Empty unless there is a fixed list. Unset is the empty word."""
    if get_origin(kind) is Literal:
        return tuple(map(str, get_args(kind)))
    match get_args(kind):
        case (listed, other) if other is type(None) and get_origin(listed) is Literal:
            return ("", *_choices(listed))
    return ()


def _as_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


class Editor(QComboBox):
    """A fixed choice, text that is taken as typed, or a value in YAML. Empty is `null`."""

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        choices = _choices(setting.kind)
        self._verbatim = setting.kind in (str, str | None) or bool(choices)
        self.addItems(("true", "false") if setting.kind is bool else choices)
        if not self.count():
            self.setEditable(True)
            self.setCompleter(None)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName(readable_name(setting.key))
        self.setProperty("plain", self.isEditable() and setting.key not in (*URIS, *BODIES))
        self.loaded = ""

    @property
    def as_yaml(self) -> str:
        text = self.currentText()
        if not text.strip():
            return "null"
        return yaml.safe_dump(text, default_style='"', width=2**30) if self._verbatim else text

    def load(self, value: Any) -> None:
        self.enter(value)
        self.loaded = self.currentText()

    def enter(self, value: Any) -> None:
        with QSignalBlocker(self):
            self.setCurrentText(_as_text(value))
        if line := self.lineEdit():
            line.setCursorPosition(0)

    def suggest(self, choices: list[str]) -> None:
        """What is typed stays: which vehicle is which is for the operator to say."""
        typed = self.currentText()
        with QSignalBlocker(self):
            self.clear()
            self.addItems(choices)
            self.setCurrentIndex(self.findText(typed))
            self.setEditText(typed)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling a page must not change a setting that passes under the pointer."""
        if event:
            event.ignore()


class _Row(QWidget):
    """A setting's name, editor and unit. Under them stand its key, by which messages name it, and its meaning."""

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self.editor, self.unit = Editor(setting), text_label(unit_of(setting))
        self.name = text_label(readable_name(setting.key), yielding=True)
        meaning = wrapped_label(f"{setting.key}  ·  {setting.meaning.replace('`', '')}", size=SMALL, role="muted")
        grid, line = QGridLayout(self), self.fontMetrics().height()
        grid.setContentsMargins(0, 0, 0, 7)
        grid.setVerticalSpacing(1)
        grid.setColumnMinimumWidth(0, _NAME_WIDTH * line)
        grid.setColumnStretch(1, 1)
        grid.setColumnMinimumWidth(2, _UNIT_WIDTH * line)
        grid.addWidget(self.name, 0, 0)
        grid.addWidget(self.editor, 0, 1)
        grid.addWidget(self.unit, 0, 2)
        grid.addWidget(meaning, 1, 0, 1, 3)
        self._grid = grid

    def put_beside(self, button: QWidget) -> None:
        self.unit.hide()
        self._grid.addWidget(button, 0, 2)


class SettingsForm(QWidget):
    def __init__(self, config: Config, edited: Callable[[], None]) -> None:
        super().__init__()
        self._edited = edited
        self.editors: dict[str, Editor] = {}
        self.sections, self._pages = QListWidget(), QStackedWidget()
        self.rows: dict[str, _Row] = {}
        self._columns: dict[str, QVBoxLayout] = {}
        self._homes: dict[str, QVBoxLayout] = {}
        settings = {setting.key: setting for setting in _settings(config)}
        pages = {key: _page_of(key) for key in (*_CONNECTION, *settings)}
        last = ("Sim", _ERRORS_PAGE)
        for key in sorted(pages, key=lambda key: (pages[key] in last, pages[key] in _SET_APART)):
            self._add(pages[key], settings[key])
        for key in _PRESETS:
            self.editors[key].currentTextChanged.connect(partial(self._take_preset, key))
        self.sections.currentRowChanged.connect(self._pages.setCurrentIndex)
        self.sections.setCurrentRow(0)
        self.sections.setFixedWidth(self.fontMetrics().horizontalAdvance(FIRST_PAGE) + 44)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.sections)
        layout.addWidget(self._pages, 1)
        self.load(config)

    def load(self, config: Config) -> None:
        self._loaded = config
        self._presets = config.defaults()
        for setting in _settings(config):
            self.editors[setting.key].load(setting.value)

    def amend(self, before: Config, after: Config) -> None:
        """Enters what differs between the two, as if it were typed. Other edits stay."""
        for old, new in zip(_settings(before), _settings(after), strict=True):
            if old.value != new.value:
                self.editors[new.key].enter(new.value)

    def _take_preset(self, key: str, preset: str) -> None:
        """Shows its numbers in place of the last preset's. Those that differ from these are the lab's, and stay."""
        before, self._presets = self._presets, with_overrides(self._presets, [f"{key}={preset}"])
        for old, new in zip(_settings(before), _settings(self._presets), strict=True):
            if self.editors[new.key].currentText() == _as_text(old.value):
                self.editors[new.key].enter(new.value)
        self._edited()

    def read(self, section: str = "") -> Config:
        """With the edits to one section, or to all. Raises InputError."""
        changes = [
            f"{key}={editor.as_yaml}"
            for key, editor in self.editors.items()
            if key.startswith(section) and editor.currentText() != editor.loaded
        ]
        try:
            return with_overrides(self._loaded, changes)
        except InputError as error:
            raise InputError(re.sub(r"(?m)^--set:? ", "", str(error))) from None

    def put_beside(self, key: str, button: QWidget) -> None:
        self.rows[key].put_beside(button)

    def take_back(self, key: str) -> None:
        """Returns a row that was shown elsewhere to its own page."""
        self._homes[key].addWidget(self.rows[key])
        self.rows[key].show()

    def _add(self, page: str, setting: Setting) -> None:
        row = self.rows[setting.key] = _Row(setting)
        self.editors[setting.key] = row.editor
        row.editor.currentTextChanged.connect(lambda: self._edited())
        home = self._homes[setting.key] = QVBoxLayout()
        (self._columns.get(page) or self._add_page(page)).addLayout(home)
        home.addWidget(row)

    def _add_page(self, name: str) -> QVBoxLayout:
        content, page = QWidget(), QScrollArea()
        column, outer = QVBoxLayout(), QVBoxLayout(content)
        column.setSpacing(0)
        outer.addLayout(column)
        outer.addStretch()
        page.setWidget(content)
        page.setWidgetResizable(True)
        self.sections.addItem(name)
        self._pages.addWidget(page)
        self._columns[name] = column
        return column
