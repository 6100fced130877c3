"""The range and unit of a setting. A value outside it is refused with what was probably meant."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import GetCoreSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from config.units import Slip, Unit

OUT_OF_RANGE = "out_of_range"
"""The type of the validation error, whose message quotes the value itself."""
TO_BE_USED = {"to_be_used": True}
"""The validation context of settings that are about to be used. Without it they are a record, such as a flight
log's, which is kept as it was however unlikely."""

_NUMBER_AND_SYMBOL = re.compile(r"(?P<number>[-+]?\d{0,20}\.?\d{1,20}) ?(?P<symbol>[^\d\s.,].{0,10})", re.ASCII)
_NEAR = 4.0  # a second reading is offered if it is within this factor of the usual size
_DIGITS = 4  # of a value to write: more would only show the conversion's own digits


def is_to_be_used(info: ValidationInfo) -> bool:
    return bool(info.context == TO_BE_USED)


@dataclass(frozen=True)
class Range:
    """Annotates a number, or a list or table of numbers that share one unit."""

    low: float
    high: float
    unit: Unit
    above: bool = False
    """`low` itself is outside."""
    firm: bool = True
    """False if it only catches slips, so that a record may hold any positive value."""
    usual_for_mass: Callable[[float], float] | None = None
    """The usual size on a vehicle of that mass. Unset, the middle of the range is usual."""

    def __str__(self) -> str:
        ends = f"above {self.low:g} and at most" if self.above else f"from {self.low:g} to"
        return f"{ends} {self.high:g} {self.unit.name}".rstrip()

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        checked = core_schema.with_info_after_validator_function(self._check, handler(source))
        return core_schema.no_info_before_validator_function(self._without_a_unit, checked)

    def holds(self, value: Any) -> bool:
        return all(self.low <= part <= self.high and not (self.above and part == self.low) for part in _parts(value))

    def guess(self, value: Any, mass: float | None = None) -> str:
        """Such as "34 looks like grams; write 0.034". Empty if no slip brings it into the range."""
        usual = self.usual_for_mass(mass) if self.usual_for_mass and mass else self._middle
        readings = [(slip.name, _corrected(value, slip)) for slip in self._slips]
        readings = [(name, meant) for name, meant in readings if self.holds(meant) and _size(meant)]
        readings.sort(key=lambda reading: _factor_apart(_size(reading[1]), usual))
        if not readings:
            return ""
        name, meant = readings[0]
        others = [reading for reading in readings[1:] if _factor_apart(_size(reading[1]), usual) < _NEAR]
        second = f" (or {written(others[0][1])}, if it is {others[0][0]})" if others else ""
        return f"{written(value)} looks like {name}; write {written(meant)}{second}"

    @property
    def _middle(self) -> float:
        """On a logarithmic scale. A range that reaches zero is taken to span two decades."""
        return math.sqrt(self.low * self.high) if self.low > 0 else max(-self.low, self.high) / 10

    @property
    def _slips(self) -> Iterator[Slip]:
        yield from self.unit.slips
        if self.high <= 0:
            yield Slip("a missing minus sign", lambda value: -value)
            yield from map(_without_its_sign, self.unit.slips)

    def _check(self, value: Any, info: ValidationInfo) -> Any:
        binding = [part for part in _parts(value) if self.firm or is_to_be_used(info) or part <= 0]
        if self.holds(tuple(binding)):
            return value
        guess = self.guess(value, (info.data or {}).get("mass"))
        raise _error(f"must be {self}. {guess}" if guess else f"must be {self} (got {written(value)})")

    def _without_a_unit(self, value: Any) -> Any:
        if isinstance(value, str) and (given := _NUMBER_AND_SYMBOL.fullmatch(value)):
            for slip in self.unit.slips:
                if given["symbol"].lower() in slip.symbols:
                    meant = written(_corrected(float(given["number"]), slip))
                    raise _error(f"must be a number, without a unit, {self}. For {value}, write {meant}")
        return value


def written(value: Any) -> str:
    """As it would stand in a file."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(written, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else f"{value!s:.30}"


def _error(message: str) -> PydanticCustomError:
    return PydanticCustomError(OUT_OF_RANGE, "{message}", {"message": message})


def _parts(value: Any) -> list[float]:
    return [part for item in value for part in _parts(item)] if isinstance(value, tuple) else [value]


def _size(value: Any) -> float:
    return max(map(abs, _parts(value)))


def _factor_apart(one: float, other: float) -> float:
    return max(one / other, other / one)


def _corrected(value: Any, slip: Slip) -> Any:
    if isinstance(value, tuple):
        return tuple(_corrected(item, slip) for item in value)
    return float(f"{slip.correct(value):.{_DIGITS}g}")


def _without_its_sign(slip: Slip) -> Slip:
    return Slip(f"{slip.name} without the minus sign", lambda value: -slip.correct(value))
