"""Colours, from Okabe and Ito's set, which colour-blind people can tell apart."""

from enum import Enum

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QWidget

ONBOARD, MOCAP = "#E69F00", "#0072B2"
MOCAP_ON_DARK = "#56B4E9"
MOCAP_PERIOD = (86, 180, 233, 40)


class Tone(Enum):
    """Background and text."""

    QUIET = ("rgba(128, 128, 128, 40)", "palette(window-text)")
    STALE = ("rgba(128, 128, 128, 20)", "#888888")
    BUSY = ("#0072B2", "white")
    GOOD = ("#00795A", "white")
    WARNING = ("#F0C642", "black")
    DANGER = ("#B8380B", "white")


def is_dark(widget: QWidget) -> bool:
    return widget.palette().window().color().lightness() < 128


def text_label(text: str = "", *, size: float = 1.0, bold: bool = False) -> QLabel:
    """Always plain text: body names and consoles are not ours."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    font = label.font()
    font.setPointSizeF(font.pointSizeF() * size)
    font.setBold(bold)
    label.setFont(font)
    return label


def set_tone(widget: QWidget, tone: Tone, padding: str = "2px 6px") -> None:
    background, text = tone.value
    sheet = f"background: {background}; color: {text}; border-radius: 4px; padding: {padding};"
    if widget.styleSheet() != sheet:
        widget.setStyleSheet(sheet)
