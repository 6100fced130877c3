"""What one preflight check has found."""

from typing import NamedTuple


class Finding(NamedTuple):
    passed: bool | None
    """None means that it depends on an earlier check, or on a wait that has a deadline of its own."""
    detail: str
    final: bool = False
    """Whether the failure is one that more time cannot mend."""


WAITING = Finding(None, "waiting")
