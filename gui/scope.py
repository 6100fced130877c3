"""The docking scope: where the passive vehicle is, as seen from the active one's platform."""

import math

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPolygonF, QRegion

from config.settings import Config
from estimation.rotations import Vec3, scale, sideways
from gui import theme
from gui.history import position_sigma
from gui.sketch import Align, Sketch, circle, is_finite, pen, write
from gui.widgets import quantity, scaled_font
from missions.snapshot import Mode, RelativePose, Snapshot

_REACHES = (0.075, 0.15, 0.3, 0.6, 1.2, 2.5, 5.0, 10.0)


def passive_offset(pose: RelativePose | None) -> Vec3 | None:
    """The passive vehicle from the active one: the opposite of a snapshot's relative position."""
    return scale(pose.position, -1) if pose and is_finite(*pose.position) else None


def _sightings(snapshot: Snapshot | None) -> tuple[Vec3 | None, Vec3 | None, Vec3 | None]:
    """By the onboard estimate, by the positioning system, and by whichever the active vehicle flies on."""
    if snapshot is None:
        return None, None, None
    onboard, mocap = passive_offset(snapshot.estimate), passive_offset(snapshot.mocap)
    return onboard, mocap, onboard if snapshot.mode is Mode.ONBOARD else mocap


def next_reach(reach: float, needed: float) -> float:
    """Widens at once and narrows late, so that the scale does not flicker."""
    if needed > reach:
        return next((wider for wider in _REACHES if wider >= 1.1 * needed), _REACHES[-1])
    return min(reach, next((narrower for narrower in _REACHES if narrower >= 1.4 * needed), reach))


class _ScopeView(Sketch):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.reach = _REACHES[0]
        self.setMinimumSize(100, 130)

    def _setting_the_scale(self, onboard: Vec3 | None, by_system: Vec3 | None) -> list[Vec3]:
        """A system that errs by more than the platform's width would shrink the platform to a dot."""
        if onboard and not self.config.system.can_judge_a_drop:
            return [onboard]
        return [seen for seen in (onboard, by_system) if seen]

    def _heading(self, painter: QPainter, box: QRectF, name: str, value: float | None) -> QRectF:
        """The one figure to read at a glance. Gives the room below it."""
        colours, large = theme.colours, scaled_font(self, 1.6, bold=True)
        write(painter, box, Align.AlignTop | Align.AlignHCenter, name, colours.muted)
        box = box.adjusted(0, painter.fontMetrics().height(), 0, 0)
        painter.setFont(large)
        text = "—" if value is None else f"{value:.2f} m" if abs(value) >= 1 else quantity(value, "m")
        write(painter, box, Align.AlignTop | Align.AlignHCenter, text, colours.faint if value is None else colours.text)
        box = box.adjusted(0, painter.fontMetrics().height() + 3, 0, 0)
        painter.setFont(self.font())
        return box


class TopView(_ScopeView):
    """World +x is up and +y is left, as for the arrow keys."""

    def to_screen(self, x: float, y: float) -> QPointF:
        """What lies beyond the rim is drawn on it."""
        pixels = self._radius / max(self.reach, math.hypot(x, y))
        return self._centre + QPointF(-y * pixels, -x * pixels)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        colours, mission = theme.colours, self.config.mission
        onboard, mocap, flown = _sightings(self.snapshot)
        box = self._heading(painter, box, "Offset, from above", flown and sideways(flown))
        offsets = [sideways(seen) for seen in self._setting_the_scale(onboard, mocap)]
        self.reach = next_reach(self.reach, max(mission.capture_radius, mission.drop_offset, *offsets))
        centre = self._centre = box.center()
        radius = self._radius = min(box.width(), box.height()) / 2 - 2
        pixels = radius / self.reach

        circle(painter, centre, radius, pen(colours.line))
        circle(painter, centre, mission.capture_radius * pixels, pen(colours.faint), theme.tinted(colours.faint, 0.14))
        painter.setPen(pen(colours.line))
        for arm in (QPointF(radius, 0), QPointF(0, radius)):
            painter.drawLine(centre - arm, centre + arm)
        inside = flown is not None and sideways(flown) <= mission.drop_offset
        gate = pen(colours.good, 2 if inside else 1, dashed=not inside)
        circle(painter, centre, mission.drop_offset * pixels, gate, theme.tinted(colours.good, 0.22 * inside))
        square = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
        write(painter, square.adjusted(radius + 3, 2, 0, 0), Align.AlignTop, "+x", colours.faint)
        write(painter, square.adjusted(3, radius, 0, 0), Align.AlignTop, "+y", colours.faint)
        write(painter, square, Align.AlignBottom | Align.AlignRight, f"{self.reach * 100:g} cm", colours.muted)

        if self.snapshot and onboard and (sigma := position_sigma(self.snapshot)) and is_finite(*sigma):
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.tinted(colours.onboard, 0.25))
            along_x, along_y = (min(3 * spread * pixels, radius) for spread in sigma[:2])
            painter.setClipRegion(QRegion(square.toRect(), QRegion.RegionType.Ellipse))
            painter.drawEllipse(self.to_screen(*onboard[:2]), along_y, along_x)
            painter.setClipping(False)
        if mocap:
            circle(painter, self.to_screen(*mocap[:2]), 6.5, pen(colours.mocap, 2))
        if onboard:
            circle(painter, self.to_screen(*onboard[:2]), 4, pen(colours.onboard), QColor(colours.onboard))
        if self.snapshot and (landing := self.snapshot.landing_point) and is_finite(*landing):
            point = self.to_screen(*landing)
            painter.setPen(pen(colours.text, 1.6))
            for arm in (QPointF(4, 4), QPointF(4, -4)):
                painter.drawLine(point - arm, point + arm)


class SideView(_ScopeView):
    """The upright plane through both vehicles, with the active one taken as level."""

    def draw(self, painter: QPainter, box: QRectF) -> None:
        colours, config = theme.colours, self.config
        onboard, mocap, flown = _sightings(self.snapshot)
        overlap = config.active.radius + config.passive.radius
        gap = flown[2] - config.docked_spacing if flown and sideways(flown) < overlap else None
        box = self._heading(painter, box, "Gap, from the side", gap)
        painter.setClipRect(box)
        mounts, legs = config.active.mounts, config.passive.mounts.legs
        gate_height = mounts.platform + config.mission.drop_gap
        heights = [0.8 * seen[2] for seen in self._setting_the_scale(onboard, mocap)]
        self.reach = next_reach(self.reach, max([gate_height, *heights]))
        pixels = (box.height() - 16) / (1.25 * self.reach)

        def at(across: float, up: float) -> QPointF:
            return QPointF(box.center().x() + across * pixels, box.bottom() - 6 - up * pixels)

        tall = 2 * self.reach
        wide, lens = tall * math.tan(config.camera.field_of_view / 2), mounts.camera[2]
        seeing = onboard is not None
        painter.setPen(pen(theme.tinted(colours.onboard if seeing else colours.faint, 0.5)))
        painter.setBrush(theme.tinted(colours.onboard if seeing else colours.faint, 0.09))
        painter.drawPolygon(QPolygonF([at(0, lens), at(-wide, lens + tall), at(wide, lens + tall)]))
        painter.setPen(pen(colours.good, dashed=True))
        painter.drawLine(QLineF(box.left(), at(0, gate_height).y(), box.right(), at(0, gate_height).y()))
        painter.setPen(pen(colours.muted, 3))
        painter.drawLine(at(-config.active.arm, 0), at(config.active.arm, 0))
        painter.drawLine(*(at(side * config.mission.capture_radius, mounts.platform) for side in (-1, 1)))
        painter.setPen(pen(colours.muted))
        painter.drawLine(at(0, 0), at(0, mounts.platform))

        arm = config.passive.arm
        for seen, outline in ((mocap, pen(colours.mocap, 3.5)), (onboard, pen(colours.onboard, 1.8))):
            if seen:
                across, up = sideways(seen), seen[2]
                painter.setPen(outline)
                painter.drawLine(at(across - arm, up), at(across + arm, up))
                for side in (-1, 1):
                    painter.drawLine(at(across + side * arm / 4, up), at(across + side * arm / 2, up + legs))


class ScopeLegend(Sketch):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.setFixedHeight(2 * self.fontMetrics().height() + 4)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        colours, gate = theme.colours, f"gate {self.config.mission.drop_offset * 100:g} cm"
        rows = (
            [
                ("●", colours.onboard, "onboard, 3σ"),
                ("○", colours.mocap, self.config.system.label),
                ("✕", colours.text, "landing point"),
            ],
            [("◌", colours.good, gate), ("●", colours.line, "platform"), ("▽", colours.onboard, "camera")],
        )
        for row, entries in enumerate(rows):
            for column, (symbol, colour, name) in enumerate(entries):
                cell = box.translated(column * box.width() / 3, row * box.height() / 2)
                write(painter, cell, Align.AlignTop, symbol, colour)
                write(painter, cell.translated(box.height() / 2, 0), Align.AlignTop, name, colours.muted)
