"""A line of the table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    what: str
    value: float
    unit: str
    target: str = ""
    met: bool | None = None
    baseline: float | None = None

    def __str__(self) -> str:
        beside = f"{self.baseline:9.3g}{self.value / self.baseline:7.2f}" if self.baseline else " " * 16
        verdict = {True: "met", False: "MISSED", None: ""}[self.met]
        return f"{self.what:<52}{self.value:9.3g} {self.unit:<6}{beside}  {self.target:<22}{verdict}".rstrip()


HEADING = f"{'':<52}{'cfdock':>9} {'':<6}{'baseline':>9}{'ratio':>7}  target"


def at_most(what: str, value: float, unit: str, limit: float) -> Row:
    return Row(what, value, unit, f"≤ {limit:g} {unit}", value <= limit)


def at_most_times(what: str, value: float, unit: str, baseline: float, ratio: float) -> Row:
    return Row(what, value, unit, f"ratio ≤ {ratio:g}", value <= ratio * baseline, baseline)


def percentile_ms(seconds: Sequence[float], percent: float) -> float:
    return float(np.percentile(seconds, percent)) * 1000
