"""Which quantities are plotted, and how."""

from enum import Enum, auto
from typing import NamedTuple

from gui.history import Column

_SYSTEM = "{system}"
"""In a title or a name, this stands for the positioning system's label."""


def worded(text: str, system: str) -> str:
    return text.replace(_SYSTEM, system)


class Series(NamedTuple):
    name: str
    column: int
    colour: str
    """A field of the theme's colours."""
    dashed: bool = False
    sign: int = 1
    sets_scale: bool = True


class Scale(Enum):
    """Which part of the time that shows must fit the chart. The rest may run off it."""

    ALL = auto()
    PHASE = auto()
    """While the vehicles are stacked, only that time."""
    DOCK = auto()
    """The time in which they were stacked, for as long as any of it shows."""


class Chart(NamedTuple):
    title: str
    least_span: float
    series: tuple[Series, ...]
    """Later ones are drawn on top."""
    from_zero: bool = False
    scale: Scale = Scale.ALL


POSE = tuple(
    Chart(
        title,
        0.06 if axis < 3 else 4.0,
        (
            Series("desired", Column.DESIRED + axis, "muted", dashed=True),
            Series(_SYSTEM, Column.MOCAP + axis, "mocap"),
            Series("onboard", Column.ONBOARD + axis, "onboard"),
        ),
        scale=Scale.PHASE,
    )
    for axis, title in enumerate(("x (m)", "y (m)", "z (m)", "roll (°)", "pitch (°)", "yaw (°)"))
)

_ERRORS = tuple(
    Chart(
        f"{name}: onboard − {_SYSTEM} (cm)",
        2.0,
        (
            Series("±3σ", Column.THREE_SIGMA + axis, "muted", dashed=True, sets_scale=False),
            Series("±3σ", Column.THREE_SIGMA + axis, "muted", dashed=True, sign=-1, sets_scale=False),
            Series("difference", Column.ERROR + axis, "text"),
        ),
        scale=Scale.DOCK,
    )
    for axis, name in enumerate("xyz")
)
_LINKS = (
    Series("active", Column.ACTIVE_DOWN, "active"),
    Series("passive", Column.PASSIVE_DOWN, "passive"),
    Series("active", Column.ACTIVE_UP, "active", dashed=True),
    Series("passive", Column.PASSIVE_UP, "passive", dashed=True),
)
_VISION = (Series("relay", Column.RELAY_RATE, "mocap"), Series("marker", Column.MARKER_RATE, "onboard"))
_POSES = (Series("active", Column.ACTIVE_POSE_RATE, "active"), Series("passive", Column.PASSIVE_POSE_RATE, "passive"))
_RATES = (
    Chart("radio (Hz; dashed is up)", 100.0, _LINKS, from_zero=True),
    Chart("relay and marker (Hz)", 40.0, _VISION, from_zero=True),
    Chart(f"{_SYSTEM} (Hz)", 40.0, _POSES, from_zero=True),
)
QUALITY = (*_ERRORS, *_RATES)
PAGES = {"Position": (*POSE[:3], *_ERRORS), "Attitude and rates": (*POSE[3:], *_RATES)}
"""Each difference stands beside its position, on whose scale a centimetre can be too small to see."""
ALONE = (
    *(
        Chart(f"{name} (m)", 0.2, (Series(_SYSTEM, Column.LONE_POSITION + axis, "mocap"),))
        for axis, name in enumerate("xyz")
    ),
    Chart("battery (V)", 1.0, (Series("battery", Column.LONE_VOLTS, "good"),)),
    Chart("radio (Hz; dashed is up)", 100.0, _LINKS, from_zero=True),
    Chart(f"{_SYSTEM} (Hz)", 40.0, (Series(_SYSTEM, Column.LONE_POSE_RATE, "mocap"),), from_zero=True),
)
