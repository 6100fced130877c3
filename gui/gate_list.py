"""Each condition of the drop gate, as met or not."""

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter

from config.settings import Config
from flightlog.gate_words import condition_is_a_flag, condition_name
from gui import theme
from gui.sketch import Align, Sketch, write
from gui.widgets import quantity, scaled_font, sentence
from missions.snapshot import Condition, Phase, Snapshot

_ROWS = 17  # the most conditions that a gate usually has; more are set closer


def reading(condition: Condition) -> str:
    if condition_is_a_flag(condition):
        return "no" if condition.met else "yes"
    limit = quantity(condition.limit, condition.unit)
    if condition.value is None:
        return f"unknown, limit {limit}"
    return f"{quantity(condition.value, condition.unit, with_unit=False)} {'≤' if condition.met else '>'} {limit}"


def summary(snapshot: Snapshot | None) -> str:
    if snapshot and snapshot.gate:
        return f"{sum(condition.met for condition in snapshot.gate)} of {len(snapshot.gate)} met"
    return ""


def _last_drop(snapshot: Snapshot | None) -> str:
    if snapshot is None or not snapshot.docks:
        return "Shown once the vehicles are stacked"
    dock = snapshot.docks[-1]
    lines = [
        f"Last drop: {'captured' if dock.captured else 'missed'}, on {dock.sensing}",
        f"gap {quantity(dock.gap, 'm')}, offset {quantity(dock.offset, 'm')}",
    ]
    if dock.estimate_error is not None:
        lines.append(f"onboard {quantity(dock.estimate_error, 'm')} from mocap")
    return "\n".join(lines)


class GateList(Sketch):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.setFixedHeight((_ROWS + 1) * (self.fontMetrics().height() - 1) + 8)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        colours, gate = theme.colours, self.snapshot.gate if self.snapshot else ()
        painter.fillRect(QRectF(box.left(), box.top(), box.width(), 1), theme.tinted(colours.line, 1))
        height = (box.height() - 6) / (max(len(gate), _ROWS) + 1)
        row = QRectF(box.left(), box.top() + 4, box.width(), height)
        left, right = Align.AlignVCenter, Align.AlignVCenter | Align.AlignRight
        painter.setFont(scaled_font(self, 1.05, bold=True))
        dropped = gate and self.snapshot and self.snapshot.phase in (Phase.DROP, Phase.DOCKED)
        write(painter, row, left, "Drop gate, at the drop" if dropped else "Drop gate", colours.text)
        write(painter, row, right, summary(self.snapshot), colours.text)
        painter.setFont(self.font())
        if not gate:
            write(painter, box, Align.AlignCenter, _last_drop(self.snapshot), colours.muted)
        for index, condition in enumerate(gate, 1):
            cell, met = row.translated(0, 2 + index * height), condition.met
            if not met:
                painter.fillRect(cell.adjusted(-3, 0.5, 3, -0.5), theme.tinted(colours.faint, 0.16))
            write(painter, cell, left, "✓" if met else "✕", colours.good if met else colours.bad)
            ink = colours.muted if met else colours.text
            write(
                painter,
                cell.adjusted(height + 3, 0, 0, 0),
                left,
                sentence(condition_name(condition, self.config.system.label)),
                ink,
            )
            write(painter, cell, right, reading(condition), ink)
