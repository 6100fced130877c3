"""Small parts that the views share."""

import html
import math
from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFont
from PyQt6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QStackedWidget,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

from gui.theme import Tone

SMALL = 0.88
_DISPLAY_UNITS = {"m": (100, " cm"), "m/s": (100, " cm/s"), "rad": (180 / math.pi, "°"), "s": (1000, " ms")}


def quantity(value: float, unit: str, *, with_unit: bool = True) -> str:
    """An SI value in the unit that suits docking."""
    factor, shown = _DISPLAY_UNITS.get(unit, (1, f" {unit}"))
    return f"{value * factor:z.{0 if unit == 's' else 1}f}{shown * with_unit}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def scaled_font(widget: QWidget, size: float, *, bold: bool = False) -> QFont:
    font = QFont(widget.font())
    font.setPointSizeF(font.pointSizeF() * size)
    font.setBold(bold)
    return font


def text_label(
    text: str = "", *, size: float = 1.0, bold: bool = False, role: str = "", yielding: bool = False
) -> QLabel:
    """Always plain text: body names and consoles are not ours. A yielding one never widens the window."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setFont(scaled_font(label, size, bold=bold))
    label.setProperty("role", role)
    if yielding:
        label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def wrapped_label(text: str = "", *, size: float = 1.0, role: str = "") -> QLabel:
    label = text_label(text, size=size, role=role, yielding=True)
    label.setWordWrap(True)
    return label


def dialog_button(name: str, then: Callable[[], object]) -> QPushButton:
    button = QPushButton(name)
    # Return, pressed after typing a value, must not start a scan or a connection.
    button.setAutoDefault(False)
    button.clicked.connect(lambda: then())
    return button


def set_tip(widget: QWidget, text: str) -> None:
    """Qt guesses whether a tooltip is HTML, so one that might be is escaped."""
    widget.setToolTip(f"<p>{html.escape(text)}</p>" if "<" in text or "&" in text or len(text) > 80 else text)


def set_tone(widget: QWidget, tone: Tone) -> None:
    if widget.property("tone") != tone.value:
        widget.setProperty("tone", tone.value)
        for part in (widget, *widget.findChildren(QLabel)):
            if style := part.style():
                style.unpolish(part)
                style.polish(part)
            part.update()


def choice_bar(names: list[str], chosen: int, tip: str) -> QTabBar:
    """A row of choices that never takes the keyboard."""
    bar = QTabBar()
    bar.setProperty("role", "choice")
    bar.setDrawBase(False)
    bar.setUsesScrollButtons(False)
    bar.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    bar.setToolTip(tip)
    for name in names:
        bar.addTab(name)
    bar.setCurrentIndex(chosen)
    return bar


class Card(QFrame):
    """A panel with a border; the style sheet knows it by this name."""


class TabCard(Card):
    def __init__(self, pages: dict[str, QWidget]) -> None:
        super().__init__()
        self.tabs, self.stack, self.header = QTabBar(), QStackedWidget(), QHBoxLayout()
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        self.tabs.setUsesScrollButtons(False)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for name, page in pages.items():
            self.tabs.addTab(name)
            self.stack.addWidget(page)
        self.tabs.currentChanged.connect(self.stack.setCurrentIndex)
        self.header.setSpacing(2)
        self.header.addWidget(self.tabs)
        self.header.addStretch()
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(6, 2, 6, 6)
        self.column.setSpacing(3)
        self.column.addLayout(self.header)
        self.column.addWidget(self.stack, 1)

    def offer(self, page: QWidget, offered: bool) -> None:
        if offered != self.tabs.isTabVisible(index := self.stack.indexOf(page)):
            self.tabs.setTabVisible(index, offered)
            # Qt does not, and the new tab would lie beyond the bar's end.
            self.tabs.updateGeometry()

    def turn_to(self, page: QWidget) -> None:
        self.tabs.setCurrentIndex(self.stack.indexOf(page))
