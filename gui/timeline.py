"""The whole of a recorded flight on one bar, with its phases and events. Click or drag to seek."""

from collections.abc import Callable

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from gui import theme
from gui.marks import SYMBOLS
from gui.playback import Playback
from gui.sketch import Align, circle, pen, write
from gui.widgets import SMALL, scaled_font

_MARGIN = 8


class Timeline(QWidget):
    def __init__(self, playback: Playback, seek: Callable[[float], None]) -> None:
        super().__init__()
        self._playback, self._seek = playback, seek
        self.setFont(scaled_font(self, SMALL))
        self.setMinimumSize(200, 3 * self.fontMetrics().height())
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("Timeline")

    def x_of(self, t: float) -> float:
        return _MARGIN + (t - self._playback.start) * self._pixels_a_second

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event:
            self._seek(self._playback.start + (event.position().x() - _MARGIN) / self._pixels_a_second)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        colours, playback, line = theme.colours, self._playback, self.fontMetrics().height()
        bar = QRectF(_MARGIN, line + 2, self.width() - 2 * _MARGIN, self.height() - line - 6)
        phases = [(bar.left(), "preflight")]
        phases += [(self.x_of(t), mark.text) for t, mark in playback.marks if mark.kind == "phase"]
        symbols = {(round(self.x_of(t) / 4) * 4, mark.kind) for t, mark in playback.marks if mark.kind in SYMBOLS}
        with QPainter(self) as painter:
            painter.fillRect(bar, QColor(colours.card))
            now = self.x_of(playback.t)
            painter.fillRect(bar.adjusted(0, 0, now - bar.right(), 0), theme.tinted(colours.mocap, 0.2))
            painter.setPen(pen(colours.faint))
            painter.drawRect(bar)
            for (x, name), end in zip(phases, [*(x for x, _ in phases[1:]), bar.right()], strict=False):
                painter.setPen(pen(colours.faint))
                painter.drawLine(QLineF(x, bar.top(), x, bar.bottom()))
                if self.fontMetrics().horizontalAdvance(name) + 6 < end - x:
                    write(painter, QRectF(x, bar.top(), end - x, bar.height()), Align.AlignCenter, name, colours.text)
            # Alerts last, so that nothing covers one.
            for x, kind in sorted(symbols, key=lambda placed: placed[1], reverse=True):
                symbol, colour = SYMBOLS[kind]
                write(painter, QRectF(x - line, 0, 2 * line, line), Align.AlignCenter, symbol, getattr(colours, colour))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen(colours.mocap, 2))
            painter.drawLine(QLineF(now, bar.top(), now, bar.bottom()))
            circle(painter, QPointF(now, bar.top()), 4, pen(colours.mocap), QColor(colours.mocap))

    @property
    def _pixels_a_second(self) -> float:
        return (self.width() - 2 * _MARGIN) / max(self._playback.end - self._playback.start, 1e-3)
