"""What one preflight check has found."""

from typing import NamedTuple


class Finding(NamedTuple):
    passed: bool | None
    """None: it depends on an earlier check, or on a wait that has a deadline of its own."""
    detail: str
    final: bool = False
    """More time cannot mend it."""


WAITING = Finding(None, "waiting")
