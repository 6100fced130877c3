"""The motion-capture system, and how each robot is tracked in it."""

import re
from typing import get_args

from config.crazyswarm.branch import Branch
from config.crazyswarm.imported import Imported
from config.crazyswarm.robots import Robot
from config.lab import MOCAP_OPTIONS, MocapBackend
from config.values import as_choice
from config.yaml_tree import folded

_BY_THE_VENDOR = ("vendor", "motioncapture")  # in Crazyswarm2, and in the first Crazyswarm
_NOT_IN_THE_WHEELS = ("nokov", "motionanalysis", "fzmotion")
# Vicon and VRPN read a port from the host's name.
_PORT_OPTIONS = {"optitrack": "port_command", "qualisys": "port", "fzmotion": "remote_port"}
_HOST_AND_PORT = re.compile(r"([^:/]+):(\d+)")


def take_mocap(system: Branch, imported: Imported) -> None:
    backend = _take_backend(system["type"] or system["motion_capture_type"], imported)
    options = {name: system[name].text for name in MOCAP_OPTIONS if system[name].text}
    options = {name: text.lower() if name.startswith("enable") else text for name, text in options.items()}
    host = (system["hostname"] or system["motion_capture_hostname"]).text
    if backend in _PORT_OPTIONS and (parts := _HOST_AND_PORT.fullmatch(host)):
        imported.note("mocap.host", f"The port of {host} is in mocap.options, where {backend} wants it.")
        host, options[_PORT_OPTIONS[backend]] = parts.groups()
    if host:
        imported.take("mocap.host", host)
    else:
        imported.note("mocap.host", "The motion-capture file has no hostname. Give the server's name or address.")
    if options:
        imported.take("mocap.options", options)
    # Crazyswarm works with no other.
    imported.take("mocap.up_axis", "z")


def _take_backend(given: Branch, imported: Imported) -> str | None:
    key, backend = "mocap.backend", as_choice(given.text, get_args(MocapBackend))
    if backend is None:
        cause = f"The backend {given.text} ({given.place}) is not one of ours" if given else "No backend is named"
        imported.note(key, f"{cause}, so none could be converted. Choose one; many systems can stream vrpn.")
        return None
    if backend == "optitrack_closed_source":
        backend = "optitrack"
        imported.note(key, "optitrack_closed_source is not in the motioncapture package, so optitrack is used.")
    elif backend in _NOT_IN_THE_WHEELS:
        imported.note(
            key,
            f"{backend} is not in the published motioncapture package, so it will not connect. "
            "Build that package with it, or stream VRPN and use vrpn.",
        )
    elif backend == "mock":
        imported.note(key, "mock gives poses that never move, and cannot be flown on. Choose your real system.")
    imported.take(key, backend)
    return str(backend)


def note_tracking(robot: Robot, system: Branch, imported: Imported) -> None:
    """Version 1 has `enabled`, and once had a `mode` for all; later ones have `tracking`. Labs mix them."""
    tracking = folded(robot.setting("motion_capture", "tracking").shown)
    switch = robot.setting("motion_capture", "enabled")
    enabled = switch and not switch.is_off
    if tracking in _BY_THE_VENDOR or (not tracking and enabled and folded(system["mode"].shown) == "motioncapture"):
        return
    needs = f"cfdock needs a rigid body named {robot.name} from the mocap software itself"
    if tracking or enabled:
        marker = robot.setting("motion_capture", "marker").shown
        single = len(system["marker_configurations"][marker]["points"].children) == 1
        note = (
            f"{robot.name} is tracked from {'a single marker' if single else 'raw markers'} by "
            f"{tracking or 'librigidbodytracker'}, which could not be converted. {needs}: define one, "
            "with three or more markers in a pattern that no other vehicle has."
        )
    else:
        note = f"These files have no motion-capture tracking switched on for {robot.name}. {needs}."
    imported.note(f"{robot.role}.body", note)
