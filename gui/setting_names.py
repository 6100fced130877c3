"""A name for each setting that reads as words, and its unit."""

from config.listing import Setting
from gui.widgets import sentence

_ROLES = ("active", "passive")
# By the end of the key. Any other name reads well once its underscores are spaces.
_NAMES = {
    "positioning": "positioning system",
    "uri": "radio address",
    "body": "rigid body",
    "heading": "heading at the start",
    "arm": "arm length",
    "propeller": "propeller diameter",
    "max_thrust": "full thrust",
    "battery_low": "battery voltage to land at",
    "stock.controller": "stock firmware's controller",
    "stock.motor_thrust": "stock firmware's full thrust",
    "stock.params": "firmware parameters",
    "mounts.camera": "camera position",
    "mounts.platform": "platform height",
    "mounts.marker": "marker position",
    "mounts.legs": "height of the leg tips",
    "mocap.backend": "kind of mocap system",
    "mocap.host": "mocap server",
    "mocap.options": "options of the backend",
    "mocap.up_axis": "axis that points up",
    "position_sigma": "trust in a position",
    "attitude_sigma": "trust in an attitude",
    "mocap.delay": "mocap's delay",
    "mocap.seat": "seat of the docked pair",
    "connect_timeout": "time to wait for an answer",
    "stop_watchdog": "emergency-stop watchdog",
    "arena.min": "lowest corner of the fence",
    "arena.max": "highest corner of the fence",
    "mission.plan": "kind of flight",
    "mission.alone": "vehicle that flies alone",
    "mission.sensing": "what to dock on",
    "mission.cycles": "docks in one flight",
    "mission.height": "hover height",
    "mission.separation": "height between the two",
    "mission.speed": "speed in transit",
    "dock_speed": "speed while docking",
    "drop_gap": "largest gap at the drop",
    "drop_offset": "largest offset at the drop",
    "mission.veto": "second opinion on the drop",
    "mass_update": "take the pair's mass",
    "docked_time": "time to stay docked",
    "safety.outage": "longest outage",
    "max_delay": "longest delay",
    "max_disagreement": "largest disagreement",
    "wake_time": "longest attempt to dock",
    "downwash.enabled": "use the downwash map",
    "downwash.radii": "offsets of the map",
    "downwash.gaps": "gaps of the map",
    "downwash.force": "forces of the map",
    "camera.scale": "distance scale",
    "logs.folder": "folder for logs",
    "com": "centre of mass",
    "lag": "motor lag",
    "curve": "thrust curve",
    "imu_tilt_deg": "tilt of the IMU",
    "body_tilt_deg": "tilt of the rigid body",
    "origin_xy": "rigid body's origin, sideways",
    "origin_z": "rigid body's origin, upwards",
    "active_untuned": "active vehicle before tuning",
    "passive_untuned": "passive vehicle before tuning",
    "sim.seated": "start docked",
    "sim.firmware": "who has the app",
    "sim.release": "firmware release",
    "natnet": "NatNet version",
    "sim.camera": "kind of camera",
    "mount_error_deg": "camera turned by",
    "mount_error_m": "camera shifted by",
    "auto_arm": "vehicles arm themselves",
}
_SHORT_UNITS = {"as a share of the whole": "share of 1", "as a ratio": "ratio"}


def readable_name(key: str) -> str:
    """Such as "Active: platform height". Both vehicles' settings may stand on one page."""
    parts = key.split(".")
    name = _NAMES.get(".".join(parts[-2:])) or _NAMES.get(parts[-1]) or parts[-1].replace("_", " ")
    role = next((part for part in parts if part in _ROLES), None)
    return sentence(f"{role}: {name}" if role else name)


def unit_of(setting: Setting) -> str:
    """Empty for a word, a switch or a count."""
    name = setting.ranges[0].unit.name if setting.ranges else ""
    return _SHORT_UNITS.get(name, name)
