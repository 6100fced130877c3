"""The room from above, with both vehicles and the fence, and their heights beside it."""

import math

from PyQt6.QtCore import QLineF, QPointF, QRectF
from PyQt6.QtGui import QBrush, QPainter

from config import circuit
from gui import theme
from gui.sketch import Align, Sketch, circle, is_finite, pen, write
from missions.snapshot import STALE_AFTER, LinkState

_GAUGE_WIDTH = 34
_ARROW = 4  # pixels; half its head


class ArenaView(Sketch):
    """World +x is up and +y is left, as for the arrow keys."""

    def to_screen(self, x: float, y: float) -> QPointF:
        far = self.config.arena.max
        return self._fence.topLeft() + QPointF(far[1] - y, far[0] - x) * self._pixels

    def draw(self, painter: QPainter, box: QRectF) -> None:
        colours, arena, line = theme.colours, self.config.arena, painter.fontMetrics().height()
        room = box.adjusted(4, line + 6, -_GAUGE_WIDTH - 8, -3 * line - 10)
        depth, width, height = (high - low for low, high in zip(arena.min, arena.max, strict=True))
        self._pixels = max(min(room.width() / width, room.height() / depth), 0.1)
        fence = self._fence = QRectF(0, 0, width * self._pixels, depth * self._pixels)
        fence.moveCenter(room.center())
        gauge = QRectF(box.right() - _GAUGE_WIDTH + 10, fence.top(), _GAUGE_WIDTH - 14, fence.height())
        spacing = self._draw_grid(painter)
        painter.setPen(pen(colours.muted, 1.5))
        painter.setBrush(QBrush())
        painter.drawRects([fence, gauge])
        above = QRectF(fence.left(), fence.top() - line - 3, gauge.right() - fence.left(), line)
        write(painter, above, Align.AlignLeft, f"Fence, {spacing} m grid; ↑ +x, ← +y", colours.muted)
        write(painter, above, Align.AlignRight, "height", colours.muted)
        if self.config.mission.dock_speed and not self.config.mission.alone:
            self._draw_circuit(painter)
        if self.snapshot is None:
            return
        vehicles = (
            ("Active", self.snapshot.active, self.config.active.radius, colours.active),
            ("Passive", self.snapshot.passive, self.config.passive.radius, colours.passive),
        )
        for index, (name, status, radius, colour) in enumerate(vehicles):
            caption = QRectF(box.left() + 4, fence.bottom() + 8 + index * (line + 2), box.width(), line)
            absent = f"{name}: not in this flight" if status.link is LinkState.UNUSED else ""
            if status.position is None or not is_finite(*status.position):
                write(painter, caption, Align.AlignLeft, absent or f"{name}: not seen", colours.faint)
                continue
            x, y, z = status.position
            # One that stays on the floor is drawn faintly, since it is still in the way.
            lost = bool(absent) or status.pose_age is None or status.pose_age > STALE_AFTER
            centre, outline = self.to_screen(x, y), pen(colours.faint if lost else colour, 1.5, dashed=lost)
            size = max(radius * self._pixels, 4)
            circle(painter, centre, size, outline, None if lost else theme.tinted(colour, 0.9 if index else 0.2))
            # Clear of the larger vehicle, since they are often one above the other.
            clear = max(size, self.config.active.radius * self._pixels)
            label = QRectF(centre.x() - 50, centre.y() + (-clear - line if index else clear), 100, line)
            write(painter, label, Align.AlignCenter, name, outline.color().name())
            level = gauge.bottom() - min(max((z - arena.floor) / height, 0), 1) * gauge.height()
            painter.setPen(pen(outline.color(), 3))
            painter.drawLine(QLineF(gauge.left() + 5 * index, level, gauge.right() - 5 * index, level))
            where = f"{name}{', last seen' * lost}: x {x:+.2f}  y {y:+.2f}  z {z:.2f} m"
            write(painter, caption, Align.AlignLeft, absent or where, outline.color().name())

    def _draw_circuit(self, painter: QPainter) -> None:
        """The circle on which they dock on the move. It runs anticlockwise."""
        config, colour, centre = self.config, theme.colours.good, self._fence.center()
        radius = circuit.radius(config.arena, config.mission.dock_speed, config.system.error) * self._pixels
        circle(painter, centre, radius, pen(colour, dashed=True))
        tip = centre + QPointF(-_ARROW, -radius)
        for side in (-1, 1):
            painter.setPen(pen(colour, 1.5))
            painter.drawLine(tip, tip + QPointF(2 * _ARROW, side * _ARROW))
        line = painter.fontMetrics().height()
        label = QRectF(centre.x() - 50, centre.y() - radius + _ARROW, 100, line)
        write(painter, label, Align.AlignCenter, f"{config.mission.dock_speed:g} m/s", colour)

    def _draw_grid(self, painter: QPainter) -> int:
        (x0, y0, _), (x1, y1, _) = self.config.arena.min, self.config.arena.max
        spacing = 1 if self._pixels > 15 else 5
        painter.setPen(pen(theme.colours.line))
        for x in range(math.ceil(x0 / spacing) * spacing, math.floor(x1) + 1, spacing):
            painter.drawLine(self.to_screen(x, y0), self.to_screen(x, y1))
        for y in range(math.ceil(y0 / spacing) * spacing, math.floor(y1) + 1, spacing):
            painter.drawLine(self.to_screen(x0, y), self.to_screen(x1, y))
        return spacing
