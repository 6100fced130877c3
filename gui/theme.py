"""Light and dark colours. Data is drawn in Okabe and Ito's set, and no state is told by colour alone."""

from dataclasses import dataclass
from enum import StrEnum

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QGuiApplication, QPalette
from PyQt6.QtWidgets import QWidget


class Tone(StrEnum):
    QUIET = "quiet"
    STALE = "stale"
    BUSY = "busy"
    GOOD = "good"
    WARNING = "warning"
    DANGER = "danger"


class Kind(StrEnum):
    """Where what the window shows comes from."""

    REAL = "real vehicles"
    SIMULATION = "simulation"
    REPLAY = "replay"


@dataclass(frozen=True)
class Colours:
    window: str
    card: str
    line: str
    text: str
    muted: str
    faint: str
    onboard: str
    mocap: str
    active: str
    passive: str
    good: str
    bad: str


LIGHT = Colours(
    window="#EDF0F3", card="#FFFFFF", line="#D6DBE1", text="#1A222C", muted="#586472", faint="#737E8B",
    onboard="#D55E00", mocap="#0072B2", active="#1A222C", passive="#C0609A", good="#00795A", bad="#C02818",
)  # fmt: skip
DARK = Colours(
    window="#12161B", card="#1C222A", line="#323B46", text="#E6EAEF", muted="#A0ABB8", faint="#7B8794",
    onboard="#E69F00", mocap="#56B4E9", active="#E6EAEF", passive="#D279AD", good="#3CCBA0", bad="#FF8573",
)  # fmt: skip
BUSY, SIMULATION, REPLAY = "#0B6BAA", "#5B3FB0", "#7A4E22"
_GOOD, _WARNING, _DANGER = "#00795A", "#F4C430", "#C02818"
SCHEMES = ("system", "light", "dark")

colours = LIGHT
"""Those in force. Read it at the time of drawing."""


def tinted(colour: str, opacity: float) -> QColor:
    tint = QColor(colour)
    tint.setAlphaF(opacity)
    return tint


def apply(window: QWidget, scheme: str) -> None:
    global colours
    colours = DARK if scheme == "dark" or (scheme == "system" and _system_is_dark()) else LIGHT
    role, palette = QPalette.ColorRole, QPalette(QColor(colours.card), QColor(colours.window))
    for text in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(text, QColor(colours.text))
    # In this order: a new style sheet puts back the palette from before the old one.
    window.setStyleSheet(_style_sheet(colours))
    window.setPalette(palette)


def _system_is_dark() -> bool:
    hints = QGuiApplication.styleHints()
    if hints and hints.colorScheme() is not Qt.ColorScheme.Unknown:
        return hints.colorScheme() is Qt.ColorScheme.Dark
    return QGuiApplication.palette().window().color().lightness() < 128


def _style_sheet(c: Colours) -> str:
    return f"""
    QWidget {{ color: {c.text}; }}

    FlightView {{ background: {c.window}; }}
    Card, Banner {{ background: {c.card}; border: 1px solid {c.line}; border-radius: 6px; }}
    QLabel[role=muted] {{ color: {c.muted}; }}
    QLabel[role=value] {{ border-radius: 4px; padding: 1px 6px; }}
    QLabel[role=mark] {{ border-radius: 4px; color: {c.good}; }}
    QLabel[tone=stale] {{ color: {c.faint}; font-style: italic; }}
    QLabel[tone=busy] {{ background: {BUSY}; color: white; }}
    QLabel[tone=good], Banner[tone=good] {{ background: {_GOOD}; color: white; }}
    QLabel[tone=warning], Banner[tone=warning] {{ background: {_WARNING}; color: black; }}
    QLabel[tone=danger], Banner[tone=danger] {{ background: {_DANGER}; color: white; }}
    Banner[tone=good] QLabel, Banner[tone=danger] QLabel {{ color: white; }}
    Banner[tone=warning] QLabel {{ color: black; }}

    QPushButton {{ background: {c.card}; border: 1px solid {c.faint}; border-radius: 6px; }}
    QPushButton:hover {{ border: 2px solid {c.mocap}; }}
    QPushButton:pressed {{ border: 3px solid {c.text}; }}
    QPushButton[tone=busy] {{ background: {BUSY}; }}
    QPushButton[tone=warning] {{ background: {_WARNING}; }}
    QPushButton[tone=danger] {{ background: {_DANGER}; }}
    QPushButton[tone=busy] QLabel, QPushButton[tone=danger] QLabel {{ color: white; }}
    QPushButton[tone=warning] QLabel {{ color: black; }}
    QPushButton:disabled {{ background: transparent; border: 1px solid {c.line}; }}
    QPushButton[chosen=true] {{ background: {c.line}; border: 2px solid {c.mocap}; }}
    QPushButton QLabel:disabled, QPushButton[tone=busy] QLabel:disabled {{ color: {c.faint}; }}

    QProgressBar {{ background: {c.line}; border: none; border-radius: 4px; }}
    QProgressBar::chunk {{ background: {c.mocap}; border-radius: 4px; }}

    Plots QToolButton {{ border: 1px solid {c.line}; border-radius: 4px; padding: 2px 7px; margin-left: 6px; }}
    Plots QToolButton:hover {{ background: {c.window}; }}
    Plots QToolButton:checked {{ background: {_WARNING}; color: black; }}
    QTabBar::tab {{ color: {c.muted}; border: none; border-bottom: 2px solid transparent; padding: 5px 8px; }}
    QTabBar::tab:selected {{ color: {c.text}; border-bottom-color: {c.mocap}; }}
    QTabBar[role=choice]::tab {{ border: none; border-radius: 4px; padding: 3px 6px; margin: 2px 0; }}
    QTabBar[role=choice]::tab:selected {{ background: {c.line}; }}
    QTextEdit, QScrollArea, QScrollArea > QWidget > QWidget {{ background: {c.card}; border: none; }}
    QScrollBar:vertical {{ background: {c.card}; width: 8px; }}
    QScrollBar::handle:vertical {{ background: {c.line}; border-radius: 4px; min-height: 24px; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page, QSplitter::handle {{ background: none; }}

    QMenuBar {{ background: {c.card}; }}
    QMenuBar::item {{ background: transparent; padding: 3px 10px; }}
    QMenuBar::item:selected, QMenu::item:selected {{ background: {BUSY}; color: white; }}
    QMenuBar[kind=simulation] {{ background: {SIMULATION}; color: white; }}
    QMenuBar[kind=replay] {{ background: {REPLAY}; color: white; }}
    QMenuBar[kind=simulation] > QLabel, QMenuBar[kind=replay] > QLabel {{ color: white; }}
    QMenu, QToolTip {{ background: {c.card}; color: {c.text}; border: 1px solid {c.faint}; padding: 3px; }}
    QMenu::item:disabled {{ color: {c.faint}; }}

    QDialog {{ background: {c.window}; }}
    QDialog QPushButton {{ padding: 4px 14px; }}
    QDialog QPushButton:focus {{ border: 2px solid {c.mocap}; }}
    QDialog QPushButton[tone=busy] {{ color: white; }}
    QDialog QPushButton:disabled {{ color: {c.faint}; }}
    QAbstractItemView, QHeaderView::section, QComboBox, QLineEdit {{ background: {c.card}; }}
    QAbstractItemView, QComboBox, QLineEdit {{ selection-background-color: {BUSY}; selection-color: white; }}
    QListWidget {{ border: none; outline: none; }}
    QListWidget::item {{ padding: 3px 8px; }}
    QListWidget::item:selected {{ background: {BUSY}; color: white; }}
    Editor[plain=false]:editable {{ background: {c.window}; }}
    Editor[plain=true] {{ border: 1px solid {c.line}; border-radius: 2px; padding: 2px 3px; }}
    Editor[plain=true]:focus {{ border-color: {c.mocap}; }}
    Editor[plain=true]::drop-down {{ border: none; width: 0; }}
    """
