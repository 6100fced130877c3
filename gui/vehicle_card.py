"""One vehicle's health."""

from PyQt6.QtWidgets import QFormLayout, QGroupBox, QSizePolicy

from gui.theme import Tone, set_tone, text_label
from missions.snapshot import STALE_AFTER, Arming, LinkState, Snapshot, VehicleStatus

Reading = tuple[str, Tone]
_UNKNOWN: Reading = ("unknown", Tone.STALE)
_ARMING_TONES = {Arming.DISARMED: Tone.QUIET, Arming.ARMED: Tone.WARNING, Arming.FLYING: Tone.GOOD}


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
    return f"{status.pose_rate:.0f} Hz, z {status.position[2]:.2f} m", Tone.QUIET


def vehicle_readings(status: VehicleStatus) -> dict[str, Reading]:
    reported = {"Battery": _UNKNOWN, "Arming": _UNKNOWN}
    if status.battery_volts is not None:
        low = status.battery_low
        reported["Battery"] = (
            f"{status.battery_volts:.1f} V{', low' * low}",
            Tone.WARNING if low else Tone.QUIET,
        )
    if status.arming:
        text = "locked, reboot needed" if status.arming is Arming.LOCKED else status.arming.value
        reported["Arming"] = (text, _ARMING_TONES.get(status.arming, Tone.DANGER))
    if status.link is not LinkState.CONNECTED and status.arming:
        reported = {name: (f"was {text}", Tone.STALE) for name, (text, _) in reported.items()}
    return {"Link": _link(status), **reported, "Mocap": _mocap(status)}


def vision_reading(snapshot: Snapshot) -> Reading:
    vision = snapshot.vision
    if vision is None:
        return ("stock firmware", Tone.STALE) if snapshot.active.has_app is False else _UNKNOWN
    if vision.marker_age is None or vision.marker_age > 2 * STALE_AFTER:
        return "no marker", Tone.STALE
    state = "settled" if vision.settled else "settling"
    return (
        f"{state}, {vision.marker_rate:.0f} Hz, {vision.rejected} rejected",
        Tone.GOOD if vision.settled else Tone.QUIET,
    )


def relay_reading(snapshot: Snapshot) -> Reading:
    if snapshot.active.has_app is False:
        return "not needed", Tone.STALE
    return f"{snapshot.relay_rate:.0f} Hz", Tone.QUIET if snapshot.relay_rate else Tone.STALE


class VehicleCard(QGroupBox):
    def __init__(self, title: str, *extra_rows: str) -> None:
        super().__init__(title)
        self.values = {name: text_label() for name in ("Link", "Battery", "Arming", "Mocap", *extra_rows)}
        layout = QFormLayout(self)
        layout.setContentsMargins(8, 4, 8, 4)
        layout.setVerticalSpacing(2)
        for name, label in self.values.items():
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            layout.addRow(name, label)
        self.show_readings({})

    def show_readings(self, readings: dict[str, Reading], *, stale: bool = False) -> None:
        for name, label in self.values.items():
            text, tone = readings.get(name, _UNKNOWN)
            label.setText(text)
            set_tone(label, Tone.STALE if stale else tone)
