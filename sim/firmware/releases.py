"""How the firmware releases that the stand-in follows differ from each other."""

from typing import NamedTuple


class Release(NamedTuple):
    tag: str
    protocol: int
    lacks: tuple[str, ...] = ()
    """Params of the newest release."""
    has_arming_state: bool = False
    resets_pid_on_mode_change: bool = False

    @property
    def is_old(self) -> bool:
        """It has no supervisor port, no idle on a Bolt, a mixer set by params, a wrong pose update and no app."""
        return self.protocol < 10


_NEW_IN_AUGUST = ("supervisor.crashDetectGs", "supervisor.spinupTimeout")
NEWEST = Release("2026.08", 12, has_arming_state=True, resets_pid_on_mode_change=True)
RELEASES = {
    release.tag: release
    for release in (NEWEST, Release("2026.04", 12, _NEW_IN_AUGUST), Release("2025.02", 9, _NEW_IN_AUGUST))
}
