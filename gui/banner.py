"""The top of the window: what kind of flight this is, the headline, and how far the mission has come."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent, QPolygonF
from PyQt6.QtWidgets import QFrame, QGridLayout, QSizePolicy, QWidget

from gui import theme
from gui.headline import Headline
from gui.vehicle_card import lone_vehicle
from gui.widgets import scaled_font, set_tip, set_tone, text_label
from missions.snapshot import Phase, PhaseStart, Snapshot

_BADGE_COLOURS = {theme.Kind.SIMULATION: theme.SIMULATION, theme.Kind.REPLAY: theme.REPLAY}


class Badge(QWidget):
    """Simulation is violet and striped, and a replay is brown, which nothing else in the window is."""

    def __init__(self) -> None:
        super().__init__()
        self.text, self._kind = "", theme.Kind.REAL
        self.setFont(scaled_font(self, 1.15, bold=True))
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("SIMULATION") + 28)

    def show_kind(self, kind: theme.Kind) -> None:
        self.text, self._kind = kind.value.upper().replace(" ", "\n"), kind
        self.setAccessibleName(kind.value)
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(_BADGE_COLOURS.get(self._kind, theme.colours.text)))
            painter.drawRoundedRect(self.rect(), 6, 6)
            if self._kind is theme.Kind.SIMULATION:
                painter.setBrush(theme.tinted("white", 0.1))
                height = self.height()
                for x in range(-height, self.width(), 24):
                    corners = ((x, height), (x + 12, height), (x + 12 + height, 0), (x + height, 0))
                    painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in corners]))
            painter.setPen(QColor("white" if self._kind in _BADGE_COLOURS else theme.colours.card))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text)


class Banner(QFrame):
    """Its size never depends on its text, so Abort and Kill stay where the hand expects them."""

    def __init__(self) -> None:
        super().__init__()
        self.title = text_label(size=1.9, bold=True, yielding=True)
        self.title.setFixedHeight(self.title.sizeHint().height())
        self._title_fonts = [scaled_font(self, size, bold=True) for size in (1.9, 1.5, 1.2, 1.0)]
        self.detail = text_label(yielding=True)
        self._large, self._small = scaled_font(self, 1.2), scaled_font(self, 0.95)
        self.detail.setWordWrap(True)
        self.detail.setFixedHeight(2 * QFontMetrics(self._small).lineSpacing())
        self.aside = text_label(size=1.15)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        layout = QGridLayout(self)
        layout.setContentsMargins(14, 5, 14, 3)
        layout.setVerticalSpacing(0)
        layout.setColumnStretch(0, 1)
        layout.addWidget(self.title, 0, 0)
        layout.addWidget(self.aside, 0, 1)
        layout.addWidget(self.detail, 1, 0, 1, 2)

    def show_headline(self, headline: Headline) -> None:
        title, room = headline.title, self.title.width()
        fitting = (font for font in self._title_fonts if QFontMetrics(font).horizontalAdvance(title) <= room)
        if (font := next(fitting, self._title_fonts[-1])) != self.title.font():
            self.title.setFont(font)
        self.title.setText(title)
        self.aside.setText(headline.aside)
        detail, room = " ".join(headline.detail.split()), self.detail.width()
        font = self._large if QFontMetrics(self._large).horizontalAdvance(detail) < room else self._small
        if font != self.detail.font():
            self.detail.setFont(font)
        # Wrapping at words wastes some of the two lines.
        self.detail.setText(QFontMetrics(font).elidedText(detail, Qt.TextElideMode.ElideRight, round(1.85 * room)))
        set_tip(self, f"{title}. {headline.detail}")
        set_tone(self, headline.tone)


def _behind(phases: tuple[PhaseStart, ...]) -> set[Phase]:
    """Going back, for a retry or another cycle, makes the later phases lie ahead again."""
    behind, earlier = set(), list(Phase)
    for start in reversed(phases):
        if start.name in earlier:
            behind.add(start.name)
            del earlier[earlier.index(start.name) :]
    return behind


_ALONE = (Phase.PREFLIGHT, Phase.TAKEOFF, Phase.LAND)


class PhaseStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.current: Phase | None = None
        self.visited: set[Phase] = set()
        self._phases: tuple[PhaseStart, ...] = ()
        self._as_planned = True
        self.shown = tuple(Phase)
        self.setFixedHeight(self.fontMetrics().height() + 10)

    def show_snapshot(self, snapshot: Snapshot | None) -> None:
        phases = snapshot.phases if snapshot else ()
        visited = self.visited if phases == self._phases else _behind(phases)
        self._phases = phases
        current = snapshot.phase if snapshot and not snapshot.outcome else None
        as_planned = snapshot is None or snapshot.reason is None
        shown = self.shown if snapshot is None else _ALONE if lone_vehicle(snapshot) else tuple(Phase)
        if (current, visited, as_planned, shown) != (self.current, self.visited, self._as_planned, self.shown):
            self.current, self.visited, self._as_planned, self.shown = current, visited, as_planned, shown
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        colours, height, tip = theme.colours, self.height(), 8
        width = (self.width() - tip + 3) / len(self.shown)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for index, phase in enumerate(self.shown):
                now, visited = phase is self.current, phase in self.visited
                left, right = index * width, (index + 1) * width - 3
                outline = [(left, 0), (right, 0), (right + tip, height / 2), (right, height), (left, height)]
                outline.append((left + tip * bool(index), height / 2))
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(theme.BUSY if now else colours.line if visited else colours.card))
                painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in outline]))
                painter.setPen(QColor("white" if now else colours.text if visited else colours.faint))
                painter.setFont(scaled_font(self, 1.0, bold=now))
                name = f"{'✓ ' * (visited and not now and self._as_planned)}{phase.value.capitalize()}"
                painter.drawText(QRectF(left + tip / 2, 0, width, height), Qt.AlignmentFlag.AlignCenter, name)
