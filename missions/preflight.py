"""Before take-off: holds the motors off, gives each vehicle its plan, and runs the checks and the hand check."""

import math

from estimation.records import Motors, Supervisor
from missions.checks import findings, poses_are_sound
from missions.flight import Flight, Script
from missions.hand_check import HandCheck, Miswired
from missions.plans import make_plans, need_new_plans
from missions.snapshot import Check

HAND_CHECK = "hand check"
_CHECK_PERIOD = 0.1  # s between runs of the checks; quick enough for a person who watches the list
_GRACE = 5.0  # s for which a check may be unmet before it fails, since most are just after connecting; assumed
_PROGRESS_PERIOD = 1.0  # s between messages on how the connection is going; slow enough to read


class Preflight:
    """Runs the preflight checks. One fails only after being unmet for a while, since most are unmet at first."""

    def __init__(self, flight: Flight) -> None:
        self.checks: tuple[Check, ...] = ()
        self._flight = flight
        self._checked_at = -math.inf
        self._progress_due = _PROGRESS_PERIOD
        self._unmet_since: dict[str, float] = {}
        self._routine: tuple[Check, ...] = ()
        self._hand_check: Script | None = None
        self._hand_verdict: tuple[Check, ...] = ()

    @property
    def checking_by_hand(self) -> bool:
        return self._hand_check is not None

    @property
    def failures(self) -> str:
        return "; ".join(f"{check.name}: {check.detail}" for check in self.checks if check.passed is False)

    def step(self) -> None:
        flight = self._flight
        self._follow_hand_check()
        if flight.now - self._checked_at < _CHECK_PERIOD:
            return
        self._checked_at = flight.now
        grounded = [pilot for pilot in flight.present if pilot.heard and not pilot.shows(Supervisor.FLYING)]
        for pilot in grounded:
            pilot.demand.motors = Motors.OFF
        all_at_rest = len(grounded) == len(flight.present) and not self._hand_check
        if all_at_rest and poses_are_sound(flight) and need_new_plans(flight):
            make_plans(flight)
        self._check()
        self._tell_progress()
        if not self._hand_check:
            ready = all(check.passed for check in self.checks)
            flight.doing = "Ready" if ready else "Preflight has failed" if self.failures else "Connecting and checking"

    def _tell_progress(self) -> None:
        """Logs how each connection is going.

        The list of checks shows that too, but a terminal prints it only at the end.
        """
        flight = self._flight
        if flight.now >= self._progress_due:
            self._progress_due = flight.now + _PROGRESS_PERIOD
            for pilot in flight.present:
                if pilot.report.link_progress:
                    flight.note("info", pilot.report.link_progress, pilot.role)

    def hand_check_obstacle(self) -> str | None:
        if self._hand_check:
            return None
        for pilot in self._flight.present:
            if not (pilot.heard and pilot.seen and pilot.report.sensors):
                return f"the {pilot.role} vehicle must first be both heard and seen"
            if pilot.shows(Supervisor.FLYING) or pilot.driven:
                return f"the {pilot.role} vehicle's motors are running"
        return None

    def toggle_hand_check(self) -> None:
        """Starts the hand check, or calls it off. Calling it off leaves the last verdict standing."""
        self._hand_check = None if self._hand_check else HandCheck(self._flight).run()
        self._unmet_since.clear()
        self._check()

    def _follow_hand_check(self) -> None:
        try:
            if self._hand_check:
                next(self._hand_check)
            return
        except StopIteration:
            verdict = Check(HAND_CHECK, True, "bodies, addresses and axes agree")
        except Miswired as fault:
            verdict = Check(HAND_CHECK, False, str(fault))
        self._hand_check, self._hand_verdict = None, (verdict,)
        self._flight.note("info" if verdict.passed else "alert", f"{HAND_CHECK}: {verdict.detail}")

    def _check(self) -> None:
        """Updates the list of checks.

        During the hand check the others are not run, as a vehicle in the hand fails them.
        """
        flight = self._flight
        if self._hand_check:
            self.checks = (*self._routine, Check(HAND_CHECK, None, flight.doing))
            return
        checks = []
        for name, (passed, detail, final) in findings(flight):
            if passed is not False:
                self._unmet_since.pop(name, None)
            elif not final and flight.now - self._unmet_since.setdefault(name, flight.now) < _GRACE:
                passed, detail = None, "checking"
            checks.append(Check(name, passed, detail))
        self._routine = tuple(checks)
        self.checks = self._routine + self._hand_verdict
