"""Watches both bodies while the passive vehicle stands on the platform. It does no I/O."""

from collections import Counter

from config.settings import Config
from estimation.records import PoseTrouble, Track
from estimation.seat_fit import DURATION, SeatFit, fit_seat
from mocap.tracker import Frame, Tracker

_LEAST_POSES = 40  # poses of each body while it is watched, which is 20 a second; assumed
_MOST_TROUBLE = 0.2  # of the frames; a body that is lost more often is half hidden, and its pose is not to be trusted
_REMEDIES = {
    PoseTrouble.NO_ATTITUDE: "If only its position is tracked, set {role}.heading",
    PoseTrouble.JUMPED: "Keep it still, and check that mocap streams in metres",
}
_UNCOVER = "Check that the cameras see its markers with the two vehicles stacked"


class SeatMeter:
    def __init__(self, config: Config) -> None:
        self._config = config
        # The tracker would take an earlier seat off the poses.
        self._tracker = Tracker(config.model_copy(update={"mocap": config.mocap.model_copy(update={"seat": None})}))
        self._tracks: dict[str, list[Track]] = {"active": [], "passive": []}
        self._troubles: dict[str, Counter[PoseTrouble]] = {role: Counter() for role in self._tracks}
        self._names: set[str] = set()
        self._began: float | None = None
        self.done = False

    @property
    def started(self) -> bool:
        return self._began is not None

    def see(self, frame: Frame, t: float) -> None:
        self._began = t if self._began is None else self._began
        self.done = t - self._began >= DURATION
        self._names.update(frame)
        self._tracker.update(frame, t)
        for role, tracks in self._tracks.items():
            body = getattr(self._tracker.report, role)
            if body.trouble:
                self._troubles[role][body.trouble] += 1
            else:
                tracks.append(body.track)

    def result(self) -> tuple[SeatFit | None, list[str]]:
        """The fit, if one can be made, and why it must not be used, each with its remedy."""
        if unseen := [why for role in self._tracks if (why := self._unseen(role))]:
            return None, unseen
        return fit_seat(self._config, self._tracks["active"], self._tracks["passive"])

    def _unseen(self, role: str) -> str | None:
        name, poses, troubles = getattr(self._config, role).body, len(self._tracks[role]), self._troubles[role]
        if name not in self._names:
            seen = ", ".join(map(repr, sorted(self._names))) or "none"
            return f"mocap has no body {name!r} (it has: {seen}). Uncover it, or set {role}.body"
        if (share := troubles.total() / (troubles.total() + poses)) > _MOST_TROUBLE:
            trouble = troubles.most_common(1)[0][0]
            remedy = _REMEDIES.get(trouble, _UNCOVER).format(role=role)
            return f"body {name!r} {trouble.value} in {share:.0%} of the frames. {remedy}"
        if poses < _LEAST_POSES:
            return f"body {name!r} gave only {poses} poses in {DURATION:g} s. Stream at 100 a second or more"
        return None
