"""The units of the settings, and the ones that people write in their place."""

import math
from collections.abc import Callable
from typing import NamedTuple

_GRAM_FORCE = 0.00980665  # N, by definition
_INCH = 0.0254  # m, by definition
_MOST_CELLS = 12  # as many as `battery_cells` allows


class Slip(NamedTuple):
    """A usual way to give a number wrongly."""

    name: str
    """Follows "looks like"."""
    correct: Callable[[float], float]
    symbols: tuple[str, ...] = ()
    """How it may be written after a number, in lower case."""


class Unit(NamedTuple):
    name: str
    """Follows a number."""
    slips: tuple[Slip, ...] = ()


def _scaled(name: str, factor: float, *symbols: str) -> Slip:
    return Slip(name, lambda value: value * factor, symbols)


_PERCENT = _scaled("percent", 0.01, "%")
_GRAMS_FORCE = _scaled("grams-force", _GRAM_FORCE, "g", "gf")
_MILLINEWTONS = _scaled("millinewtons", 1e-3, "mn")
_PACKS = [_scaled(f"a whole pack of {cells} cells", 1 / cells) for cells in range(2, _MOST_CELLS + 1)]

COUNT = Unit("")
SHARE = Unit("as a share of the whole", (_PERCENT,))
RATIO = Unit("as a ratio", (_PERCENT,))
MARGIN = Unit("as a ratio", (_PERCENT, Slip("the part over 1", lambda value: 1 + value)))
KILOGRAMS = Unit("kg", (_scaled("grams", 1e-3, "g"),))
METRES = Unit("m", (_scaled("millimetres", 1e-3, "mm"), _scaled("centimetres", 1e-2, "cm")))
PROPELLER_METRES = Unit("m", (*METRES.slips, _scaled("inches", _INCH, "in", "inch", '"')))
SECONDS = Unit("s", (_scaled("milliseconds", 1e-3, "ms"),))
HERTZ = Unit("Hz", (Slip("a period in seconds", lambda period: 1 / period if period else math.inf, ("s",)),))
RADIANS = Unit("rad", (_scaled("degrees", math.radians(1), "°", "deg"),))
DEGREES = Unit("degrees")
METRES_PER_SECOND = Unit("m/s", (_scaled("cm/s", 1e-2, "cm/s"), _scaled("mm/s", 1e-3, "mm/s")))
TURN_RATE = Unit("rad/s", (_scaled("degrees a second", math.radians(1), "°/s", "deg/s", "dps"),))
BANDWIDTH = Unit("rad/s", (_scaled("hertz", math.tau, "hz"),))
ACCELERATION = Unit("m/s²", (_scaled("thousandths of g", _GRAM_FORCE, "mg"),))
ACCELERATION_DENSITY = Unit("m/s²/√Hz", ACCELERATION.slips)
NEWTONS = Unit("N", (_GRAMS_FORCE, _MILLINEWTONS))
NEWTONS_PER_MOTOR = Unit(
    "N per motor",
    (
        *NEWTONS.slips,
        _scaled("kilograms-force", 1000 * _GRAM_FORCE, "kg", "kgf"),
        _scaled("the total of four motors", 1 / 4),
        _scaled("the total of four motors in grams-force", _GRAM_FORCE / 4),
    ),
)
INERTIA = Unit(
    "kg m²",
    (
        _scaled("g m², or a missing e-3", 1e-3),
        _scaled("kg cm², or a missing e-4", 1e-4),
        _scaled("a missing e-5", 1e-5),
        _scaled("kg mm², or a missing e-6", 1e-6),
        _scaled("g cm²", 1e-7),
        _scaled("g mm²", 1e-9),
    ),
)
AMPERE_HOURS = Unit("Ah", (_scaled("mAh", 1e-3, "mah"),))
VOLTS_PER_CELL = Unit("V per cell", (_scaled("millivolts", 1e-3, "mv"), *_PACKS))
