"""The preflight list, the events and the vehicles' consoles."""

from collections import deque

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QSyntaxHighlighter, QTextBlockFormat, QTextCursor, QTextDocument
from PyQt6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QScrollArea, QScrollBar, QTextEdit, QVBoxLayout, QWidget

from gui import theme
from gui.marks import SYMBOLS
from gui.theme import Tone
from gui.widgets import SMALL, TabCard, scaled_font, sentence, set_tone, text_label
from missions.snapshot import Check, Event, Phase, Snapshot

MOST_LINES = 500
_LONGEST_LINE = 1000
_VERDICTS = {False: ("✕", Tone.DANGER), None: ("…", Tone.STALE), True: ("✓", Tone.QUIET)}
_COLOURS = {symbol: colour for kind, (symbol, colour) in SYMBOLS.items() if kind != "command"}


class CheckList(QScrollArea):
    """Failures first."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[QLabel, QLabel, QLabel]] = []
        content = QWidget()
        self._grid = QGridLayout(content)
        self._grid.setContentsMargins(4, 2, 4, 2)
        self._grid.setVerticalSpacing(1)
        self._grid.setColumnStretch(1, 1)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def show_checks(self, checks: tuple[Check, ...], *, stale: bool) -> None:
        while len(self.rows) < len(checks):
            self._add_row()
        for index, row in enumerate(self.rows):
            for label in row:
                label.setVisible(index < len(checks))
        worst_first = sorted(checks, key=lambda check: list(_VERDICTS).index(check.passed))
        for (mark, name, detail), check in zip(self.rows, worst_first, strict=False):
            symbol, tone = _VERDICTS[check.passed]
            mark.setText(symbol)
            set_tone(mark, Tone.STALE if stale else tone)
            name.setText(sentence(check.name))
            detail.setText(check.detail[:_LONGEST_LINE])

    def _add_row(self) -> None:
        mark, name = text_label(bold=True, role="mark"), text_label(yielding=True)
        detail, line = text_label(size=SMALL, role="muted", yielding=True), 2 * len(self.rows)
        mark.setAlignment(Qt.AlignmentFlag.AlignCenter)
        mark.setFixedWidth(mark.fontMetrics().height() + 2)
        detail.setWordWrap(True)
        detail.setContentsMargins(0, 0, 0, 3)
        self._grid.addWidget(mark, line, 0)
        self._grid.addWidget(name, line, 1)
        self._grid.addWidget(detail, line + 1, 1)
        self.rows.append((mark, name, detail))


class _Emphasis(QSyntaxHighlighter):
    """Quiet times, and alerts and docks that stand out."""

    def highlightBlock(self, text: str | None) -> None:
        stamp, _, rest = (text or "").partition("\t")
        self.setFormat(0, len(stamp), QColor(theme.colours.faint))
        if colour := _COLOURS.get(rest[:1]):
            self.setFormat(len(stamp) + 1, len(rest), QColor(getattr(theme.colours, colour)))


class EventLog(QTextEdit):
    """It follows the newest line unless it has been scrolled back."""

    def __init__(self, placeholder: str) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setPlaceholderText(placeholder)
        self.setFont(scaled_font(self, 0.95))
        self._lines = QTextDocument(self)
        self._lines.setDefaultFont(self.font())
        self._lines.setMaximumBlockCount(MOST_LINES)
        self.setDocument(self._lines)
        self.emphasis = _Emphasis(self._lines)
        indent = self.fontMetrics().horizontalAdvance("0000.0 ")
        self.setTabStopDistance(indent)
        self._hanging = QTextBlockFormat()
        self._hanging.setLeftMargin(indent)
        self._hanging.setTextIndent(-indent)
        self._shown: deque[Event] = deque(maxlen=MOST_LINES)
        self._end = 0
        self._bar = QScrollBar()
        self._bar.rangeChanged.connect(self._follow)
        self.setVerticalScrollBar(self._bar)

    def replace(self, events: list[Event]) -> None:
        if (events := events[-MOST_LINES:]) != list(self._shown):
            self.clear()
            self._shown.clear()
            # One edit, so that the text is laid out once.
            cursor = QTextCursor(self._lines)
            cursor.beginEditBlock()
            for event in events:
                self.add(event)
            cursor.endEditBlock()

    def add(self, event: Event) -> None:
        self._shown.append(event)
        symbol = SYMBOLS[event.kind][0] if event.kind in SYMBOLS else None
        words = (symbol, event.vehicle and f"{event.vehicle}:", *event.text[:_LONGEST_LINE].split())
        cursor = QTextCursor(self._lines)
        cursor.movePosition(QTextCursor.MoveOperation.End)
        if not self._lines.isEmpty():
            cursor.insertBlock()
        cursor.setBlockFormat(self._hanging)
        cursor.insertText(f"{event.t:.1f}\t{' '.join(filter(None, words))}")

    def _follow(self, _start: int, end: int) -> None:
        if self._bar.value() >= self._end:
            self._bar.setValue(end)
        self._end = end


class Lists(TabCard):
    def __init__(self) -> None:
        self.preflight = CheckList()
        self.events, self.consoles = EventLog("Nothing has happened yet"), EventLog("What the vehicles print")
        self._checks_page = QWidget()
        self._checks_column = QVBoxLayout(self._checks_page)
        self._checks_column.setContentsMargins(0, 0, 0, 0)
        self._checks_column.addWidget(self.preflight, 1)
        self._buttons = QHBoxLayout()
        self._checks_column.addLayout(self._buttons)
        super().__init__({"Preflight": self._checks_page, "Events": self.events, "Consoles": self.consoles})
        self._in_preflight = True

    def put_under_checks(self, button: QWidget) -> None:
        self._buttons.addWidget(button, 1)

    def clear(self) -> None:
        self.show_events([])

    def restyle(self) -> None:
        for log in (self.events, self.consoles):
            log.emphasis.rehighlight()

    def show_events(self, events: list[Event]) -> None:
        self.events.replace([event for event in events if event.kind != "console"])
        self.consoles.replace([event for event in events if event.kind == "console"])

    def add_event(self, event: Event) -> None:
        (self.consoles if event.kind == "console" else self.events).add(event)

    def show_snapshot(self, snapshot: Snapshot | None, *, stale: bool) -> None:
        in_preflight = snapshot is None or snapshot.phase is Phase.PREFLIGHT
        if in_preflight != self._in_preflight:
            self._in_preflight = in_preflight
            self.turn_to(self._checks_page if in_preflight else self.events)
        checks = snapshot.checks if snapshot else ()
        passed = sum(check.passed is True for check in checks)
        title = f"Preflight {passed}/{len(checks)}" if checks else "Preflight"
        if title != self.tabs.tabText(0):
            self.tabs.setTabText(0, title)
        if self.preflight.isVisible():
            self.preflight.show_checks(checks, stale=stale)
