"""Follows each request of a user's script through the mission, and says how it ended. It does no I/O."""

from collections.abc import Generator

from config.mission import Mission as MissionSettings
from missions import changes
from missions.docking import undock_obstacle
from missions.pilot import Pilot
from missions.requests import Action, Answer, AwaitPreflight, Move, Movement, Request, ScriptReport, Verdict
from missions.snapshot import Command, Outcome, Phase
from station.station import Station

_SETTLING_TIME = 3.0  # s for which an obstacle to the undock may pass, as in the whole sequence
_AT_ONCE = (Command.HOLD, Command.RESUME)
_ENDINGS = (Command.LAND, Command.ABORT, Command.KILL)

_Progress = Generator[None, None, tuple[Verdict, str | None]]


class ScriptSteps:
    def __init__(self, station: Station) -> None:
        self._station, self._mission, self._flight = station, station.mission, station.flight
        self._under_way: dict[int, _Progress] = {}
        self._answers: list[Answer] = []
        self._held_by_script = False
        self._now = 0.0
        self.in_use = False

    def take(self, request: Request, now: float) -> None:
        self.in_use = True
        self._under_way[request.number] = self._carry_out(request)
        self.follow(now)

    def follow(self, now: float) -> None:
        """After each tick."""
        self._now = now
        self._held_by_script &= self._flight.operator.holding
        for number, progress in list(self._under_way.items()):
            try:
                next(progress)
            except StopIteration as end:
                del self._under_way[number]
                # One that raised an error gives no value, and that error has aborted the flight.
                self._answers.append(Answer(number, *(end.value or self._cut_short())))

    def report(self) -> ScriptReport:
        """Hands over the answers so far."""
        answers, self._answers = tuple(self._answers), []
        return ScriptReport(answers, *map(_movement, self._flight.pilots))

    def _carry_out(self, request: Request) -> _Progress:
        action, mission = request.action, self._mission
        if isinstance(action, AwaitPreflight):
            while mission.obstacle(Command.TAKE_OFF) and not (self._failed_checks() or mission.ending):
                yield
            return Verdict.DONE, None
        if action in _ENDINGS:
            return (yield from self._end(request.number, Command(str(action))))
        if action not in _AT_ONCE:
            yield from self._await_its_moment(action)
        if mission.ending:
            return self._cut_short()
        if refusal := self._begin(action):
            return Verdict.REFUSED, refusal
        if action in _AT_ONCE or isinstance(action, MissionSettings):
            self._held_by_script = action is Command.HOLD
            return Verdict.DONE, None
        self._answers.append(Answer(request.number, Verdict.BEGUN))
        while mission.busy and not mission.ending:
            yield
        return self._cut_short() if mission.ending else (Verdict.DONE, None)

    def _await_its_moment(self, action: Action) -> Generator[None, None, None]:
        """Somebody else's Hold delays the script, and so does a failsafe's back-off. Neither is an error in it."""
        flight, mission = self._flight, self._mission

        def held() -> bool:
            backing_off = mission.busy and len(self._under_way) == 1
            return (flight.operator.holding or backing_off) and not (self._held_by_script or mission.ending)

        if action is Command.UNDOCK and flight.phase is Phase.DOCKED and not self._held_by_script:
            yield from flight.until(lambda: bool(mission.ending) or not undock_obstacle(flight), _SETTLING_TIME)
        yield from flight.until(lambda: not held())

    def _begin(self, action: Action) -> str | None:
        """Gives the refusal, if there is one."""
        mission, tap = self._mission, self._station.tap
        if isinstance(action, Move):
            self._record("move")
            return mission.move(action)
        if isinstance(action, MissionSettings):
            self._record("set")
            changed = changes.differences(self._flight.config.mission, action)
            refusal = mission.change(action)
            if tap and not refusal:
                tap.on_settings(changed, self._now)
            return refusal
        command = Command(str(action))
        if command is Command.DOCK:
            self._record(command.value)
            return mission.dock_by_itself()
        if mission.busy and command not in _AT_ONCE:
            self._record(command.value)
            return mission.note_request(command.value, mission.obstacle_to_a_request())
        refusal = mission.obstacle(command)
        self._station.command(command, self._now)
        if refusal and command is Command.TAKE_OFF and (failed := self._failed_checks()):
            return f"preflight has failed. {failed}"
        return refusal

    def _end(self, number: int, command: Command) -> _Progress:
        mission = self._mission
        if command is not Command.LAND or not mission.ending:
            refusal = mission.obstacle(command)
            self._station.command(command, self._now)
            if refusal:
                return Verdict.REFUSED, refusal
        self._answers.append(Answer(number, Verdict.BEGUN))
        while not mission.outcome:
            yield
        as_asked = command is not Command.LAND or mission.outcome is Outcome.COMPLETED
        return (Verdict.DONE, None) if as_asked else self._cut_short()

    def _cut_short(self) -> tuple[Verdict, str]:
        return Verdict.ABORTED, self._mission.reason or "the vehicles were told to land"

    def _failed_checks(self) -> str:
        return "; ".join(f"{check.name}: {check.detail}" for check in self._mission.checks if check.passed is False)

    def _record(self, name: str) -> None:
        if tap := self._station.tap:
            tap.on_request(name, self._now)


def _movement(pilot: Pilot) -> Movement:
    track = pilot.body.track
    return Movement(track.velocity if track else None, pilot.attitude, pilot.guide.goal if pilot.flying else None)
