"""The base of the views that are drawn to scale."""

import math

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QBrush, QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from config.settings import Config
from gui import theme
from gui.widgets import SMALL, scaled_font
from missions.snapshot import Snapshot

Align = Qt.AlignmentFlag
_STALE_OPACITY = 0.35


def pen(colour: str | QColor, width: float = 1.0, *, dashed: bool = False) -> QPen:
    return QPen(QColor(colour), width, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


def circle(painter: QPainter, centre: QPointF, radius: float, outline: QPen, fill: QColor | None = None) -> None:
    painter.setPen(outline)
    painter.setBrush(QBrush(fill) if fill else QBrush())
    painter.drawEllipse(centre, radius, radius)


def write(painter: QPainter, box: QRectF, align: Qt.AlignmentFlag, text: str, colour: str) -> None:
    painter.setPen(QColor(colour))
    painter.drawText(box, align, text)


def is_finite(*values: float) -> bool:
    return all(map(math.isfinite, values))


class Sketch(QWidget):
    def __init__(self, config: Config) -> None:
        super().__init__()
        self.config = config
        self.snapshot: Snapshot | None = None
        self.stale = False
        self.setFont(scaled_font(self, SMALL))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_snapshot(self, snapshot: Snapshot | None, *, stale: bool) -> None:
        if snapshot is not self.snapshot or stale != self.stale:
            self.snapshot, self.stale = snapshot, stale
            self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.colours.card))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setOpacity(_STALE_OPACITY if self.stale else 1.0)
            self.draw(painter, QRectF(self.rect()).adjusted(3, 2, -3, -2))
