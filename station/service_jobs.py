"""What a front end knows of the jobs in `servicing`."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from missions.snapshot import Check

PROPELLER_WARNING = (
    "The motors will turn, one after another, for up to 15 seconds in all. "
    "Stand the vehicle on the floor by itself, with its propellers on. Keep hands, hair and cables clear."
)


class Job(StrEnum):
    """Each is named as its command is."""

    REBOOT = "reboot"
    PROPELLER_TEST = "propeller-test"
    LAST_ASSERT = "last-assert"


@dataclass(frozen=True)
class JobResult:
    passed: bool
    summary: str
    rows: tuple[Check, ...] = ()
    """One for each motor."""
    facts: dict[str, Any] = field(default_factory=dict)
    """For JSON."""
