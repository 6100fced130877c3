"""Runs one flight: takes commands, obeys the worst failsafe, and steps the manoeuvre under way."""

import math
from enum import Enum, auto

from config.mission import Mission as MissionSettings
from estimation.records import Motors
from missions import changes, commands, docking, ending, gate, moves, spots, tuning
from missions.approach import approach, back_off
from missions.failsafes import Watch, concerned
from missions.flight import Flight, GiveUp, Script
from missions.landing import stop_motors
from missions.last_resort import LastResort
from missions.preflight import Preflight
from missions.requests import Move
from missions.snapshot import Alert, Check, Command, Nudge, Outcome, Phase, Response
from missions.step import LONGEST_TICK, Grip, Step
from missions.survey import survey
from missions.takeoff import take_off

_ESCAPE_PERIOD = 0.25  # s; a vehicle flies less far in that than an escape may be out
_LAST_RESORT_REST = 2.5  # s of stop setpoints after its motors are off, or the firmware would lock


class _Stage(Enum):
    """The states of the mission. It only ever moves down this list."""

    CHECKING = auto()
    FLYING = auto()
    """This begins with arming. Once `ending` is set, it lasts only until a committed step is over."""
    LANDING = auto()
    LAST_RESORT = auto()
    """The landing's own code has failed."""
    KILLING = auto()
    OVER = auto()


class Mission:
    """The supervisor of one flight: a state machine that takes commands, obeys the failsafes and runs manoeuvres."""

    def __init__(self, flight: Flight) -> None:
        self.flight = flight
        self.automatic = False
        self.alerts: tuple[Alert, ...] = ()
        self.outcome: Outcome | None = None
        self.reason: str | None = None
        self.ending: Outcome | None = None
        """How the flight will end, once that is decided."""
        self._stage = _Stage.CHECKING
        self._script: Script | None = None
        self._preflight = Preflight(flight)
        self._watch: Watch | None = None
        """The failsafes, which exist from arming and for as long as their code can be trusted."""
        self._escapes_due = 0.0
        self._until_docked = False
        """Whether the whole sequence is to stop once the vehicles are docked."""
        self._displaced = False
        """Whether a move or new settings have left the vehicles at other heights than the mission's."""

    @property
    def checks(self) -> tuple[Check, ...]:
        return self._preflight.checks

    @property
    def busy(self) -> bool:
        """Whether a manoeuvre is under way, or the whole sequence will begin one."""
        return self._script is not None or self.automatic

    def obstacle(self, command: Command) -> str | None:
        """Why this command would be refused now."""
        flight = self.flight
        if command in (Command.ABORT, Command.KILL):
            return None
        if self.ending:
            return "the flight is over" if self.outcome else "the flight is ending"
        if command is Command.RESUME:
            return None if flight.operator.holding else "not on hold"
        if command is Command.HOLD:
            return "already on hold" if flight.operator.holding else None if self._has_begun else "take off first"
        if command is Command.RUN:
            return self._obstacle_to_run()
        if flight.phase is not Phase.PREFLIGHT:
            return commands.obstacle(flight, command, busy=self._script is not None)
        return self._obstacle_on_the_ground(command)

    @property
    def _has_begun(self) -> bool:
        """Whether arming has begun, or the whole sequence will begin it."""
        return self._stage is not _Stage.CHECKING or self.automatic

    def _obstacle_to_run(self) -> str | None:
        if self._preflight.checking_by_hand:
            # It would take off the moment that the check ends, with the operator's hand on the vehicle.
            return "finish the hand check first, and stand clear"
        if self.flight.operator.holding:
            return commands.ON_HOLD
        return "already running" if self.automatic else None

    def _obstacle_on_the_ground(self, command: Command) -> str | None:
        if command is Command.LAND and self._has_begun:
            return None
        if command not in (Command.TAKE_OFF, Command.HAND_CHECK):
            return "take off first"
        if self._stage is not _Stage.CHECKING:
            return "already arming"
        if self.flight.operator.holding:
            return commands.ON_HOLD
        if command is Command.HAND_CHECK:
            return self._preflight.hand_check_obstacle()
        unmet = [check.name for check in self.checks if not check.passed]
        return f"preflight has not passed: {', '.join(unmet) or 'starting'}" if unmet or not self.checks else None

    def command(self, command: Command | Nudge) -> None:
        flight = self.flight
        if isinstance(command, Nudge):
            steady = self._stage is _Stage.FLYING and not self.busy and not self.ending
            refusal = commands.nudge(flight, command.offset) if steady else "only while hovering between steps"
            flight.note("command", f"nudge refused: {refusal}" if refusal else "nudge")
            return
        name = command.value.replace("_", " ")
        refusal = self.obstacle(command)
        flight.note("command", f"{name} refused: {refusal}" if refusal else name)
        if refusal:
            return
        if command in (Command.HOLD, Command.RESUME):
            flight.operator.holding = command is Command.HOLD
            return
        self.automatic, self._until_docked = command is Command.RUN, False
        if command is Command.KILL:
            self.kill("killed by the operator")
        elif command is Command.ABORT:
            self.abort("aborted by the operator")
        elif command is Command.LAND and flight.phase is Phase.PREFLIGHT:
            self.abort("called off by the operator before lift-off")
        elif command is Command.HAND_CHECK:
            self._preflight.toggle_hand_check()
        elif command is not Command.RUN:
            flight.progress.retries = 0
            self._take(command)

    def obstacle_to_a_request(self) -> str | None:
        """Why a user's script may begin nothing now."""
        if self.ending:
            return "the flight is ending"
        if self.flight.operator.holding:
            return commands.ON_HOLD
        return "wait for the step under way to finish" if self.busy else None

    def note_request(self, name: str, refusal: str | None) -> str | None:
        """Logs a script's request and returns its refusal, if any. The three requests below return theirs likewise."""
        self.flight.note("command", f"{name} refused: {refusal}" if refusal else name)
        return refusal

    def dock_by_itself(self) -> str | None:
        """Runs the whole sequence from stacked to docked, with its switch to vision and its retries."""
        refusal = self.obstacle_to_a_request()
        if not refusal and self.flight.phase is not Phase.ALIGN:
            refusal = self.obstacle(Command.DOCK)
        if not refusal:
            self.automatic = self._until_docked = True
            self.flight.progress.retries = 0
        return self.note_request("dock", refusal)

    def move(self, move: Move) -> str | None:
        flight = self.flight
        refusal = self.obstacle_to_a_request() or (
            moves.obstacle(flight, move) if self._has_begun else "take off first"
        )
        if not refusal:
            self._displaced |= not (flight.docked or flight.alone)
            self._start(moves.fly(flight, move))
        return self.note_request("move", refusal)

    def change(self, settings: MissionSettings) -> str | None:
        flight = self.flight
        changed = changes.differences(flight.config.mission, settings)
        refusal = self.obstacle_to_a_request() or changes.obstacle(flight, settings)
        if not refusal:
            flight.config = flight.config.model_copy(update={"mission": settings})
            self._displaced |= self._has_begun and not flight.alone and bool({"height", "separation"} & set(changed))
        words = ", ".join(f"mission.{name}={value}" for name, value in changed.items())
        return self.note_request(f"set {words or 'nothing new'}", refusal)

    def abort(self, reason: str) -> None:
        failures = self._preflight.failures
        self.flight.escalate(Response.ABORT)
        self._end(Outcome.REFUSED if failures else Outcome.ABORTED, failures or reason)

    def decline(self, reason: str) -> None:
        if self._stage is _Stage.CHECKING:
            self._end(Outcome.REFUSED, reason)

    def kill(self, reason: str) -> None:
        """Stops all motors at once. It does so even after the flight is over, whatever the outcome says."""
        for pilot in self.flight.present:
            pilot.demand.motors = Motors.KILL
            pilot.demand.kills += 1
        if self._stage not in (_Stage.KILLING, _Stage.OVER):
            self.ending, self.reason, self._stage = Outcome.KILLED, reason, _Stage.KILLING
            self._watch, self.alerts = None, ()
            self._start(self._confirm_kill(), Grip.COMMITTED)

    def survive(self, error: Exception) -> None:
        """Ends the flight after a fault in the mission's own code. Each further fault lands with less of that code."""
        flight, had_failsafes = self.flight, self._watch is not None
        self._watch, self.alerts, flight.hold_cause = None, (), None
        self.abort(f"an internal error ({error!r})")
        if self._stage in (_Stage.CHECKING, _Stage.FLYING) or (self._stage is _Stage.LANDING and had_failsafes):
            # A fall that was being watched is taken to have ended on the platform.
            flight.docked = flight.docked or (flight.phase is Phase.DROP and not flight.passive.flying)
            self._begin_landing()
        elif self._stage is _Stage.LANDING:
            self._stage = _Stage.LAST_RESORT
            self._start(self._land_by_last_resort(), Grip.COMMITTED)
        elif self._stage is not _Stage.OVER:
            if self._stage is _Stage.LAST_RESORT:
                # With nothing left to steer by, a fall is better than a hover until the batteries end it.
                self.kill(f"{self.reason}; no landing could be flown, so the motors were stopped")
            self._conclude()

    def step(self, now: float) -> None:
        flight = self.flight
        dt, flight.now = min(now - flight.now, LONGEST_TICK), now
        if self._stage is _Stage.LAST_RESORT:
            self._advance()
            return
        for pilot in flight.pilots:
            pilot.observe(now, dt)
            # The tuning flight asks for its shaking anew each tick, so whatever ends the manoeuvre ends the shaking.
            pilot.demand.excitation = None
        if self._stage is _Stage.OVER:
            return
        if flight.paused:
            flight.step.began += dt
        if self._watch:
            self._obey_failsafes(self._watch)
        elif not self.ending:
            self._preflight.step()
        if self.ending and self._stage in (_Stage.CHECKING, _Stage.FLYING) and not flight.committed:
            self._begin_landing()
        elif self.automatic and self._script is None:
            self._continue_sequence()
        self._advance()
        if now >= self._escapes_due and any(pilot.flying for pilot in flight.present):
            self._escapes_due = now + _ESCAPE_PERIOD
            spots.update_escapes(flight)
        flight.steer(dt)
        tuning.add_excitation(flight)

    def _obey_failsafes(self, watch: Watch) -> None:
        flight = self.flight
        known = {alert.name for alert in self.alerts}
        self.alerts = watch.alerts(flight)
        flight.hold_cause = next((alert.text for alert in self.alerts if alert.response is Response.HOLD), None)
        for alert in self.alerts:
            if alert.name not in known:
                flight.note("alert", alert.text)
        if not self.alerts:
            return
        worst = self.alerts[0]
        # Once both are down, a disarmed or drifting vehicle is no reason to call the flight aborted.
        if worst.response >= Response.ABORT and (not self.ending or any(pilot.flying for pilot in flight.pilots)):
            self.abort(worst.text)
            flight.escalate(worst.response)
            if worst.response is Response.STOP:
                self._stop(worst)
        elif worst.response is Response.BACK_OFF and not self.ending and not flight.committed:
            self._back_off(worst.text)

    def _stop(self, alert: Alert) -> None:
        for pilot in concerned(self.flight, alert):
            stop_motors(self.flight, pilot)
        before = "" if self.reason == alert.text else f"{self.reason}; then "
        self.reason = f"{before}{alert.text}, so its motors were stopped"
        if self._stage is _Stage.FLYING:
            self._begin_landing()

    def _back_off(self, reason: str) -> None:
        progress = self.flight.progress
        progress.retries += 1
        if progress.retries > self.flight.config.mission.retries and self.automatic:
            self.abort(f"gave up after {progress.retries} attempts: {reason}")
        else:
            self._start(back_off(self.flight))

    def _continue_sequence(self) -> None:
        flight = self.flight
        if self._until_docked and flight.docked:
            self.automatic = False
            return
        step = commands.next_step(flight)
        if self._until_docked and step in (Command.SURVEY, Command.LAND):
            step = Command.DOCK
        if step is Command.TAKE_OFF and (failures := self._preflight.failures):
            self._end(Outcome.REFUSED, failures)
        elif step is Command.TAKE_OFF and self.obstacle(step):
            return
        elif commands.is_due(flight, step):
            self._take(step)

    def _take(self, step: Command) -> None:
        flight = self.flight
        match step:
            case Command.TAKE_OFF:
                self._stage, self._watch = _Stage.FLYING, Watch()
                self._start(
                    tuning.take_off_and_tune(flight) if flight.config.mission.plan == "tune" else take_off(flight)
                )
            case Command.APPROACH:
                self._start(self._approach())
            case Command.ONBOARD if self._script is None:
                # Switch at once if that is allowed. Or else a Dock right behind this command would replace the switch,
                # and fly on mocap.
                flight.fly_on(onboard=flight.may_switch_to_vision)
                self._start(docking.switch_to_onboard(flight))
            case Command.ONBOARD:
                flight.fly_on(onboard=True)
            case Command.MOCAP if self._script:
                # Whoever turns the camera off in a climb does not want the drop that it would lead to.
                self._start(back_off(flight))
            case Command.MOCAP:
                flight.fly_on(onboard=False)
            case Command.DOCK:
                self._start(docking.dock(flight))
            case Command.SURVEY:
                self._start(survey(flight))
            case Command.UNDOCK:
                flight.progress.retries = 0
                self._start(docking.undock(flight))
            case _:
                self._end(Outcome.COMPLETED, None)

    def _approach(self) -> Script:
        if self._displaced:
            self.flight.enter(Phase.APPROACH, self.flight.doing)
            yield from moves.regain_heights(self.flight)
            self._displaced = False
        yield from approach(self.flight)

    def _end(self, outcome: Outcome, reason: str | None) -> None:
        if self.outcome is None and self.ending in (None, Outcome.COMPLETED):
            self.ending, self.reason, self.automatic = outcome, reason, False
            self.flight.operator.holding = False
            if reason:
                self.flight.note("info", f"{outcome.value}: {reason}")

    def _start(self, script: Script, grip: Grip = Grip.PAUSABLE) -> None:
        self._script, self.flight.step = script, Step(self.flight.now, grip)

    def _advance(self) -> None:
        flight = self.flight
        if self._script is None:
            if flight.phase is Phase.ALIGN:
                flight.step.gate = gate.conditions(flight, 0.0)
            return
        try:
            next(self._script)
        except StopIteration:
            self._rest()
        except docking.TryAgain as setback:
            self._rest()
            flight.note("alert", str(setback))
            if not self.ending:
                self._back_off(str(setback))
        except GiveUp as setback:
            self._rest()
            self.abort(str(setback))

    def _rest(self) -> None:
        """Ends the manoeuvre and hovers. The gate's conditions stay on show as they last were."""
        self._script, self.flight.step = None, Step(math.inf, gate=self.flight.step.gate)

    def _begin_landing(self) -> None:
        self._stage = _Stage.LANDING
        self._start(self._land(), Grip.COMMITTED)

    def _land(self) -> Script:
        if self._displaced and not self.flight.in_emergency:
            yield from moves.return_home(self.flight)
        yield from ending.come_to_rest(self.flight)
        yield from ending.restore_params(self.flight, killed=False)
        self._conclude()

    def _land_by_last_resort(self) -> Script:
        flight = self.flight
        flight.doing = "Landing by the last resort"
        vehicles, then = [LastResort(pilot.demand, pilot.home[2]) for pilot in flight.present], flight.now
        while vehicles := [one for one in vehicles if one.step(min(flight.now - then, LONGEST_TICK))]:
            then = flight.now
            yield
        yield from flight.pause(_LAST_RESORT_REST)
        self._conclude()

    def _confirm_kill(self) -> Script:
        if unconfirmed := (yield from ending.await_locks(self.flight)):
            self.reason = f"{self.reason}; NOT CONFIRMED by the {' or the '.join(unconfirmed)} vehicle"
        yield from ending.restore_params(self.flight, killed=True)
        self._conclude()

    def _conclude(self) -> None:
        self._stage, self.outcome, self.alerts = _Stage.OVER, self.ending, ()
        self.flight.doing = "The flight is over"
        self.flight.note("info", f"the flight is over: {self.ending}")
