"""How the window and the report word a condition of the drop gate."""

from missions.snapshot import Condition


def condition_name(condition: Condition, system: str) -> str:
    """A log calls the second opinion mocap's, whichever positioning system gave it."""
    return condition.name.replace("mocap's", f"{system}'s")


def condition_is_a_flag(condition: Condition) -> bool:
    """It is 1 while something stands in the way, and has no figure to show."""
    return condition.value is not None and condition.limit == 0 and not condition.unit
