"""One vehicle's health."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QHBoxLayout

from gui.theme import Tone
from gui.widgets import SMALL, Card, sentence, set_tone, text_label
from missions.snapshot import STALE_AFTER, Arming, LinkState, Mode, Role, Snapshot, VehicleStatus

Reading = tuple[str, Tone]
_UNKNOWN: Reading = ("unknown", Tone.STALE)
_ARMING_TONES = {Arming.DISARMED: Tone.QUIET, Arming.ARMED: Tone.WARNING, Arming.FLYING: Tone.BUSY}


def lone_vehicle(snapshot: Snapshot) -> Role | None:
    """The one that flies alone, if any."""
    if snapshot.passive.link is LinkState.UNUSED:
        return "active"
    return "passive" if snapshot.active.link is LinkState.UNUSED else None


def _link(status: VehicleStatus) -> Reading:
    if status.link is LinkState.SILENT:
        return f"silent for {status.telemetry_age or 0:.1f} s", Tone.DANGER
    if status.link is not LinkState.CONNECTED or status.round_trip is None:
        return status.link.value, Tone.DANGER if status.link is LinkState.FAILED else Tone.QUIET
    return (
        f"{status.round_trip * 1000:.0f} ms, ↑{status.uplink_rate:.0f} ↓{status.downlink_rate:.0f}/s",
        Tone.QUIET,
    )


def _mocap(status: VehicleStatus) -> Reading:
    if status.pose_age is None or status.position is None:
        return "not seen", Tone.STALE
    if status.pose_age > STALE_AFTER:
        return f"lost for {status.pose_age:.1f} s", Tone.DANGER
    delay = f", {status.pose_delay * 1000:.0f} ms late" if status.pose_delay else ""
    return f"{status.pose_rate:.0f} Hz, z {status.position[2]:.2f} m{delay}", Tone.QUIET


def vehicle_readings(status: VehicleStatus, cells: int) -> dict[str, Reading]:
    reported = {"Battery": _UNKNOWN, "Arming": _UNKNOWN}
    if status.battery_volts is not None:
        low = status.battery_low
        reported["Battery"] = (
            f"{'low: ' * low}{status.battery_volts:.1f} V, {status.battery_volts / cells:.2f} V/cell",
            Tone.WARNING if low else Tone.QUIET,
        )
    if status.arming:
        text = "locked: reboot" if status.arming is Arming.LOCKED else status.arming.value
        reported["Arming"] = (text, _ARMING_TONES.get(status.arming, Tone.DANGER))
    if status.link is not LinkState.CONNECTED and status.arming:
        reported = {name: (f"was {text}", Tone.STALE) for name, (text, _) in reported.items()}
    firmware = {True: "app", False: "stock", None: ""}[status.has_app]
    return {"Link": _link(status), **reported, "Mocap": _mocap(status), "Firmware": (firmware, Tone.QUIET)}


def sees_marker(snapshot: Snapshot) -> bool:
    vision = snapshot.vision
    return vision is not None and vision.marker_age is not None and vision.marker_age <= 2 * STALE_AFTER


def vision_reading(snapshot: Snapshot) -> Reading:
    vision = snapshot.vision
    if vision is None:
        return ("stock firmware", Tone.STALE) if snapshot.active.has_app is False else _UNKNOWN
    if snapshot.active.link is not LinkState.CONNECTED:
        return _UNKNOWN
    if not sees_marker(snapshot):
        return "no marker", Tone.WARNING if snapshot.mode is Mode.ONBOARD else Tone.STALE
    state = "settled" if vision.settled else "settling"
    return f"{state}, {vision.marker_rate:.0f} Hz, {vision.rejected} rejected", Tone.QUIET


def relay_reading(snapshot: Snapshot) -> Reading:
    if snapshot.active.has_app is False:
        return "not needed", Tone.STALE
    return f"{snapshot.relay_rate:.0f} Hz", Tone.QUIET if snapshot.relay_rate else Tone.STALE


class VehicleCard(Card):
    """What is normal is plain, so that colour means: look here."""

    def __init__(self, title: str, *extra_rows: str) -> None:
        super().__init__()
        rows = ("Link", "Battery", "Mocap", *extra_rows)
        self.values = {name: text_label(role="value", yielding=True) for name in rows}
        self.values["Arming"] = text_label(bold=True, role="value")
        self.values["Firmware"] = text_label(size=SMALL, role="muted", yielding=True)
        self.heading = text_label(title, size=1.15, bold=True)
        header = QHBoxLayout()
        header.addWidget(self.heading, 0, Qt.AlignmentFlag.AlignLeft)
        header.addWidget(self.values["Firmware"], 1)
        header.addWidget(self.values["Arming"], 0, Qt.AlignmentFlag.AlignRight)
        grid = QGridLayout(self)
        grid.setContentsMargins(10, 7, 8, 7)
        grid.setVerticalSpacing(2)
        grid.setHorizontalSpacing(5)
        grid.setColumnStretch(1, 1)
        grid.setColumnMinimumWidth(0, self.fontMetrics().horizontalAdvance("Flies on"))
        grid.addLayout(header, 0, 0, 1, 2)
        header.setSpacing(8)
        names = [text_label(name, role="muted") for name in rows]
        for line, (name, label) in enumerate(zip(rows, names, strict=True), 1):
            grid.addWidget(label, line, 0)
            grid.addWidget(self.values[name], line, 1)
        self._system_name = names[rows.index("Mocap")]
        self._readings = (*names, *self.values.values())
        self.absent = text_label("Not in this flight", role="muted")
        grid.addWidget(self.absent, len(rows) + 1, 0, 1, 2)
        self.absent.hide()
        self.show_readings({})

    def show_system(self, label: str) -> None:
        self._system_name.setText(sentence(label))

    def show_absent(self, absent: bool) -> None:
        if absent == self.absent.isHidden():
            self.absent.setVisible(absent)
            for label in self._readings:
                label.setVisible(not absent)

    def show_readings(self, readings: dict[str, Reading], *, stale: bool = False) -> None:
        for name, label in self.values.items():
            text, tone = readings.get(name, ("", Tone.STALE) if name == "Firmware" else _UNKNOWN)
            label.setText(text)
            set_tone(label, Tone.STALE if stale else tone)
