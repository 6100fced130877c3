"""The base class and value types that all settings share."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    """A group of settings: immutable, finite, and closed to unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )


def _not_a_flag(value: Any) -> Any:
    # YAML reads yes, no, on and off as booleans, which would pass as 1 and 0.
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _unit_length(quaternion: tuple[float, ...]) -> tuple[float, ...]:
    if abs(math.hypot(*quaternion) - 1.0) > 0.01:
        raise ValueError("must be a unit quaternion [x, y, z, w]")
    return quaternion


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Count = Annotated[int, BeforeValidator(_not_a_flag)]
Point = tuple[Number, Number, Number]
Rotation = Annotated[tuple[Number, Number, Number, Number], AfterValidator(_unit_length)]
