"""The units that a table's header may state, and how it may write them."""

import math
import re
from typing import NamedTuple

from config.vehicles import GRAVITY


class Quantity(NamedTuple):
    unit: str
    """The SI unit, as a message shows it."""
    counts: dict[str, float]
    """For each spelling of a unit, how many of it make the SI one."""


def _quantity(unit: str, counts: dict[str, float]) -> Quantity:
    return Quantity(unit, {spelling: count for spellings, count in counts.items() for spelling in spellings.split()})


# Spellings are as `plain_unit` gives them. A "?" is a µ, ° or ² that was saved in a Windows code page.
TIME = _quantity(
    "s",
    {
        "s sec secs second seconds": 1,
        "ms msec millis milliseconds": 1e3,
        "us ?s usec micros microseconds": 1e6,
        "ns nsec nanoseconds": 1e9,
    },
)
LENGTH = _quantity(
    "m",
    {"m metres meters metre meter": 1, "cm centimetres centimeters": 1e2, "mm millimetres millimeters": 1e3},
)
ACCELERATION = _quantity(
    "m/s²",
    {
        "m/s2 m/s? m/s/s m/sec2 ms-2 ms2 mps2 mss": 1,
        "cm/s2": 1e2,
        "mm/s2": 1e3,
        "g gs": 1 / GRAVITY,
        "mg": 1e3 / GRAVITY,
    },
)
TURN_RATE = _quantity(
    "rad/s",
    {
        "rad/s rad/sec rads-1 rads radps radians/s rad": 1,
        "mrad/s": 1e3,
        "deg/s deg/sec degs-1 degs dps degrees/s degrees/second ?/s deg": math.degrees(1),
        "mdps": math.degrees(1e3),
    },
)
PURE_NUMBER = _quantity("plain numbers", {"1 none unitless dimensionless quat quaternion": 1})

_UNCONVERTIBLE = ("frames", "ticks", "counts", "lsb", "min", "in", "ft", "rpm")
_KNOWN = {*_UNCONVERTIBLE, *TIME.counts, *LENGTH.counts, *ACCELERATION.counts, *TURN_RATE.counts}
_SIGNS = str.maketrans(
    {"µ": "u", "μ": "u", "²": "2", "°": "deg", "º": "deg", "\ufffd": "?", "⁻": "-", "−": "-", "¹": "1"}
)
_MARKED_UNIT = re.compile(r"(.+?)(?:[\[({（［](.*)[\])}）］]|\sin\s(.+))")
_LONGEST_HEADING = 100  # characters; a longer cell is prose, and is not searched for a unit


def plain_unit(text: str) -> str:
    """One spelling for `m/s²`, `[M/S^2]` and `m_per_s2`. Empty if it states no unit."""
    text = re.sub(r"[ _]per[ _]|_", "/", text.lower().translate(_SIGNS))
    return re.sub(r"[\s^*·.\[\](){}]", "", text).strip("-")


def plain_name(text: str) -> str:
    return "_".join(re.sub(r"[-./_]", " ", text.lower()).split())


def readings(heading: str) -> list[tuple[str, str]]:
    """Each name and unit that a header's cell could stand for, the most literal first."""
    heading = heading.strip().strip("\ufeff#%").strip()
    found = [(plain_name(heading), "")]
    if len(heading) > _LONGEST_HEADING:
        return found
    if marked := _MARKED_UNIT.fullmatch(heading):
        found.append((plain_name(marked[1]), plain_unit(marked[2] or marked[3] or "")))
    # Without brackets only a known unit counts, since `marker_x_std` is another column.
    for gap in re.finditer(r"[\s_/]", heading):
        if (unit := plain_unit(heading[gap.end() :])) in _KNOWN:
            found.append((plain_name(heading[: gap.start()]), unit))
    return found
