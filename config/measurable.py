"""Which measurements a lab's positioning system allows. The commands and the window give the same reasons."""

from typing import Literal

from config.settings import Config

Measurement = Literal["tune", "seat", "mount", "downwash"]

_WITHOUT_MOCAP: dict[Measurement, str] = {
    "seat": "the seat is where mocap sees the docked pair, and {system} has no such thing. Measure the mounts by hand",
    "mount": "{system} errs by more than the camera does, so it cannot correct it. Measure active.mounts by hand",
    "downwash": "the map comes from a survey flight, which {system} is too coarse for. Keep the default map",
}


def why_not_measure(config: Config, what: Measurement) -> str | None:
    """A few words, a colon, and then the cause and what to do instead. None if it can be measured."""
    system = config.system
    if what != "tune":
        return f"needs mocap: {_WITHOUT_MOCAP[what].format(system=system.label)}" if system.is_on_board else None
    if system.wander:
        return (
            f"needs mocap or Lighthouse: on {system.label} the height wanders by more than the tuning flight moves it. "
            "Start from the nearest preset, and weigh the vehicle"
        )
    return None
