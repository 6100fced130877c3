"""Runs one flight: takes commands, obeys the worst failsafe, and steps the manoeuvre under way."""

import math

from estimation.records import Motors
from missions import commands, docking, ending, gate, tuning
from missions.approach import approach, back_off
from missions.failsafes import Watch
from missions.flight import Flight, GiveUp, Script
from missions.preflight import Preflight
from missions.snapshot import Alert, Check, Command, Nudge, Outcome, Phase, Response
from missions.survey import survey
from missions.takeoff import take_off

_LONGEST_STEP = 0.05


class Mission:
    def __init__(self, flight: Flight) -> None:
        self.flight = flight
        self.automatic = False
        self.alerts: tuple[Alert, ...] = ()
        self.outcome: Outcome | None = None
        self.reason: str | None = None
        self.ending: Outcome | None = None
        """How the flight will end, once that is decided."""
        self._script: Script | None = None
        self._landing = False
        self._launched = False
        self._trusts_monitors = True
        self._preflight = Preflight(flight)
        self._watch = Watch()

    @property
    def checks(self) -> tuple[Check, ...]:
        return self._preflight.checks

    def obstacle(self, command: Command) -> str | None:
        """Why this command would be refused now."""
        if command in (Command.ABORT, Command.KILL):
            return None
        if self.ending:
            return "the flight is over" if self.outcome else "the flight is ending"
        if command is Command.RUN and self._preflight.checking_by_hand:
            # It would take off the moment that the check ends, with the operator's hand on the vehicle.
            return "finish the hand check first, and stand clear"
        if command is Command.RUN:
            return "already running" if self.automatic else None
        if self.flight.phase is not Phase.PREFLIGHT:
            return commands.obstacle(self.flight, command, busy=self._script is not None)
        if command not in (Command.TAKE_OFF, Command.HAND_CHECK):
            return "take off first"
        if self._launched:
            return "already arming"
        if command is Command.HAND_CHECK:
            return self._preflight.hand_check_obstacle()
        unmet = [check.name for check in self.checks if not check.passed]
        return f"preflight has not passed: {', '.join(unmet) or 'starting'}" if unmet or not self.checks else None

    def command(self, command: Command | Nudge) -> None:
        flight = self.flight
        if isinstance(command, Nudge):
            steady = self._launched and self._script is None and not self.automatic and not self.ending
            refusal = commands.nudge(flight, command.offset) if steady else "only while hovering between steps"
            flight.note("command", f"nudge refused: {refusal}" if refusal else "nudge")
            return
        name = command.value.replace("_", " ")
        refusal = self.obstacle(command)
        flight.note("command", f"{name} refused: {refusal}" if refusal else name)
        if refusal:
            return
        self.automatic = command is Command.RUN
        if command is Command.KILL:
            self.kill("killed by the operator")
        elif command is Command.ABORT:
            self.abort("aborted by the operator")
        elif command is Command.HAND_CHECK:
            self._preflight.toggle_hand_check()
        elif command is not Command.RUN:
            self.flight.retries = 0
            self._take(command)

    def abort(self, reason: str) -> None:
        failures = self._preflight.failures
        self._end(Outcome.REFUSED if failures else Outcome.ABORTED, failures or reason)

    def decline(self, reason: str) -> None:
        if not self._launched:
            self._end(Outcome.REFUSED, reason)

    def kill(self, reason: str) -> None:
        """Also after the flight is over: the motors are stopped whatever the outcome says."""
        for pilot in self.flight.present:
            pilot.demand.motors = Motors.KILL
            pilot.demand.kills += 1
        if self.outcome is None and self.ending is not Outcome.KILLED:
            self.ending, self.reason, self._landing = Outcome.KILLED, reason, True
            self._start(self._confirm_kill())

    def survive(self, error: Exception) -> None:
        """After a fault in this code: land by the least of it, since the setpoints must not stop."""
        self._trusts_monitors, self.alerts = False, ()
        self.flight.hold_cause, self.flight.committed = None, False
        self.abort(f"an internal error ({error!r})")
        if self.ending is not Outcome.KILLED:
            self._script, self._landing = None, False

    def step(self, now: float) -> None:
        flight = self.flight
        dt, flight.now = min(now - flight.now, _LONGEST_STEP), now
        for pilot in flight.pilots:
            pilot.observe(now, dt)
            # It is asked for anew each tick, so whatever ends the manoeuvre ends the shaking.
            pilot.demand.excitation = None
        if self.outcome:
            return
        if self._launched and self._trusts_monitors:
            self._obey_failsafes()
        elif not self.ending:
            self._preflight.step()
        if self.ending and not self._landing and not flight.committed:
            self._landing = True
            self._start(self._finish())
        elif self.automatic and self._script is None and not self.ending:
            self._continue_sequence()
        self._advance()
        flight.steer(dt)
        tuning.add_excitation(flight)

    def _obey_failsafes(self) -> None:
        flight = self.flight
        known = {alert.name for alert in self.alerts}
        self.alerts = () if self.ending is Outcome.KILLED else self._watch.alerts(flight)
        flight.hold_cause = next((alert.text for alert in self.alerts if alert.response is Response.HOLD), None)
        for alert in self.alerts:
            if alert.name not in known:
                flight.note("alert", alert.text)
        if not self.alerts:
            return
        worst = self.alerts[0]
        if worst.response is Response.ABORT:
            # Once both are down, a disarmed or drifting vehicle is no reason to call the flight aborted.
            if not self.ending or any(pilot.flying for pilot in flight.pilots):
                self.abort(worst.text)
        elif worst.response is Response.BACK_OFF and not self.ending:
            self._back_off(worst.text)

    def _back_off(self, reason: str) -> None:
        self.flight.retries += 1
        if self.flight.retries > self.flight.config.mission.retries and self.automatic:
            self.abort(f"gave up after {self.flight.retries} attempts: {reason}")
        else:
            self._start(back_off(self.flight))

    def _continue_sequence(self) -> None:
        flight = self.flight
        step = commands.next_step(flight)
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
                self._launched = True
                self._start(
                    tuning.take_off_and_tune(flight) if flight.config.mission.plan == "tune" else take_off(flight)
                )
            case Command.APPROACH:
                self._start(approach(flight))
            case Command.ONBOARD if self._script is None:
                self._start(docking.switch_to_onboard(flight))
            case Command.ONBOARD:
                flight.fly_on(onboard=True)
            case Command.MOCAP if self._script and flight.config.mission.sensing == "vision":
                self._start(back_off(flight))
            case Command.MOCAP:
                flight.fly_on(onboard=False)
            case Command.DOCK:
                self._start(docking.dock(flight))
            case Command.SURVEY:
                self._start(survey(flight))
            case Command.UNDOCK:
                self.flight.retries = 0
                self._start(docking.undock(flight))
            case _:
                self._end(Outcome.COMPLETED, None)

    def _end(self, outcome: Outcome, reason: str | None) -> None:
        if self.outcome is None and self.ending in (None, Outcome.COMPLETED):
            self.ending, self.reason, self.automatic = outcome, reason, False
            if reason:
                self.flight.note("info", f"{outcome.value}: {reason}")

    def _start(self, script: Script) -> None:
        self._script = script
        self.flight.gate, self.flight.surveying = (), False
        self.flight.step_began = self.flight.now

    def _advance(self) -> None:
        flight = self.flight
        try:
            if self._script is not None:
                next(self._script)
            elif flight.phase is Phase.ALIGN:
                flight.gate = gate.conditions(flight, 0.0)
            return
        except StopIteration:
            self._script = None
        except docking.TryAgain as setback:
            self._script = None
            flight.note("alert", str(setback))
            if not self.ending:
                self._back_off(str(setback))
        except GiveUp as setback:
            self._script = None
            self.abort(str(setback))
        if self._script is None:
            flight.step_began, flight.committed = math.inf, False

    def _finish(self) -> Script:
        yield from ending.come_to_rest(self.flight)
        yield from self._wind_up()

    def _confirm_kill(self) -> Script:
        if unconfirmed := (yield from ending.await_locks(self.flight)):
            self.reason = f"{self.reason}; NOT CONFIRMED by the {' or the '.join(unconfirmed)} vehicle"
        yield from self._wind_up()

    def _wind_up(self) -> Script:
        flight = self.flight
        yield from ending.restore_params(flight, killed=self.ending is Outcome.KILLED)
        self.outcome, self.alerts = self.ending, ()
        flight.doing = "The flight is over"
        flight.note("info", f"the flight is over: {self.ending}")
