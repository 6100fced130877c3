"""Phases and events on a time axis."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsRectItem, QStyleOptionGraphicsItem, QWidget

from gui import theme
from missions.snapshot import Event

SYMBOLS = {"alert": ("▲", "bad"), "dock": ("◆", "good"), "command": ("▼", "faint")}
"""The shape of each kind of event, and its field of the theme's colours."""
_LANES = 2


def names_height(font: QFont) -> float:
    return _LANES * QFontMetricsF(font).ascent() + 4


class Marks(QGraphicsRectItem):
    """Drawn in pixels behind a plot's curves. With `named`, the phases' names stand above the plot."""

    def __init__(self, plot: Any, font: QFont, *, named: bool) -> None:
        super().__init__(plot)
        self._plot, self._font, self._named = plot, font, named
        self._marks: Sequence[Event] = ()
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.setZValue(-1000)
        plot.vb.geometryChanged.connect(self._place)
        plot.vb.sigXRangeChanged.connect(lambda: self.update())

    def show_marks(self, marks: Sequence[Event]) -> None:
        if marks != self._marks:
            self._marks = marks
            self.update()

    def paint(
        self, painter: QPainter | None, option: QStyleOptionGraphicsItem | None, widget: QWidget | None = None
    ) -> None:
        if painter is None:
            return
        colours, view = theme.colours, self._plot.vb.geometry()
        painter.setFont(self._font)
        height, phases = QFontMetricsF(self._font).height(), []
        for x, mark in self._placed():
            if mark.kind in SYMBOLS:
                symbol, colour = SYMBOLS[mark.kind]
                painter.setPen(QColor(getattr(colours, colour)))
                cell = QRectF(x - height, view.bottom() - height, 2 * height, height)
                painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, symbol)
            else:
                painter.setPen(QPen(theme.tinted(colours.faint, 0.45), 0))
                painter.drawLine(QPointF(x, view.top()), QPointF(x, view.bottom()))
                phases.append((x, mark.text))
        if self._named:
            self._name(painter, phases, view.right())

    def _name(self, painter: QPainter, phases: list[tuple[float, str]], edge: float) -> None:
        """Where there is not room for every name, the briefest phases go without."""
        metrics, taken = QFontMetricsF(self._font), list[QRectF]()
        ends = [x for x, _ in phases[1:]] + [math.inf]
        for _, x, name in sorted((x - end, x, name) for (x, name), end in zip(phases, ends, strict=False)):
            width, line = metrics.horizontalAdvance(name) + 4, metrics.ascent()
            places = (QRectF(min(x, edge - width), self.rect().top() + n * line, width, line) for n in range(_LANES))
            if place := next((place for place in places if not any(map(place.intersects, taken))), None):
                taken.append(place)
                painter.setPen(QColor(theme.colours.muted))
                painter.drawText(place.bottomLeft() + QPointF(3, 0), name)
                painter.setPen(QPen(QColor(theme.colours.faint), 0))
                if place.left() == x:
                    painter.drawLine(place.topLeft() + QPointF(0, 4), place.bottomLeft() + QPointF(0, 2))

    def _placed(self) -> Iterator[tuple[float, Event]]:
        (first, last), view = self._plot.vb.viewRange()[0], self._plot.vb.geometry()
        for mark in self._marks:
            if first <= mark.t <= last:
                yield round(view.left() + (mark.t - first) / (last - first) * view.width()), mark

    def _place(self) -> None:
        box = QRectF(self._plot.vb.geometry())
        if self._named:
            box.setTop(-names_height(self._font))
        self.setRect(box)
