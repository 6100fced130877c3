"""Carries out the steps of the guided set-up, and watches the window's flights for those that are done.

It never arms a vehicle. For a flight it only connects, and the operator takes off in the window, beside Abort and Kill.
"""

from functools import partial
from pathlib import Path
from typing import Protocol

from config.editing import with_values
from config.settings import Config
from gui.ground_work import GroundWork, Station
from gui.session import Session
from gui.setup_dialog import SetupDialog
from gui.setup_steps import GOALS, Goal, Job
from gui.source import Measurement, Tools
from host.errors import InputError
from missions.preflight import HAND_CHECK
from missions.snapshot import Check, Command, Outcome, Phase, Snapshot

_CLIMBED = 0.7  # of the hover height, which leaves room for Loco's error
_PREFLIGHT_FINDINGS = {Job.POSITIONING: "Both vehicles were heard and seen", Job.FENCE: "The flight fits inside"}


class Window(Station, Protocol):
    @property
    def config(self) -> Config:
        """Of the flight that it shows."""

    def adopt(self, config: Config, path: Path | None) -> None: ...

    def open_setup(self) -> None: ...

    def activateWindow(self) -> None: ...


def _checks_for(job: Job, config: Config, snapshot: Snapshot) -> tuple[Check, ...]:
    """The lines of preflight that the step answers for."""
    endings = {Job.POSITIONING: (config.positioning, " link", " firmware", " pose"), Job.FENCE: ("arena", " pose")}
    return tuple(check for check in snapshot.checks if check.name.endswith(endings[job]))


def _hovers_alone(config: Config, snapshot: Snapshot) -> bool:
    """A flight that is landed straight after its hop is completed too, but shows nothing."""
    position = getattr(snapshot, config.mission.alone).position if config.mission.alone else None
    return position is not None and position[2] - config.arena.floor > _CLIMBED * config.mission.height


class GuidedSetup:
    def __init__(self, window: Window, dialog: SetupDialog, ground: GroundWork, tools: Tools) -> None:
        self._window, self._dialog, self._ground, self._tools = window, dialog, ground, tools
        self._pursued: Goal | None = None
        self._connected_before: Session | None = None
        """What it shows is of the settings from before the step began."""
        self._counted: Session | None = None
        self._hovered: Session | None = None
        self._hand_check_due = self._checking_by_hand = False
        dialog.guide.on_asked = self._begin
        ground.on_apply = self._keep_measurement

    def follow(self) -> None:
        """For each time that the window shows its state."""
        session, pursued = self._window.session, self._pursued
        self._dialog.show_obstacle(self._window.ground_obstacle())
        self._ground.card.show_saving(self._being_measured() is not None)
        if session.snapshot is None or session.disconnected or session is self._connected_before:
            return
        self._follow_hand_check(session.snapshot)
        if pursued and pursued.job in _PREFLIGHT_FINDINGS:
            self._follow_preflight(pursued, session.snapshot)
        if _hovers_alone(self._window.config, session.snapshot):
            self._hovered = session
        if session.snapshot.outcome and session is not self._counted:
            self._counted = session
            self._count_flight(session.snapshot)

    def _begin(self, goal: Goal) -> None:
        if self._window.ground_obstacle():
            return
        self._pursued, self._hand_check_due, self._checking_by_hand = None, False, False
        if goal.job is Job.COMPUTER:
            self._check_computer(goal)
        else:
            self._dialog.keep(then=partial(self._begin_saved, goal))

    def _begin_saved(self, goal: Goal, config: Config) -> None:
        dialog = self._dialog
        if goal.job is Job.VEHICLES:
            self._finish(goal, config, "They are saved")
            return
        # The operator may have taken off while a file was being chosen.
        if self._window.ground_obstacle():
            return
        try:
            to_fly = with_values(config, {"mission.alone": goal.role, "mission.plan": "dock"})
        except InputError as error:
            dialog.complain(str(error))
            return
        self._pursued, self._connected_before = goal, self._window.session
        self._hand_check_due = goal.job is Job.HAND_CHECK
        self._window.adopt(config, dialog.path)
        dialog.guide.show_findings(goal.job, ())
        if goal.job in (Job.TUNE, Job.SEAT):
            self._ground.offer(goal.role or "seat")
        else:
            self._window.reconnect(to_fly)
        if goal.job in (Job.ALONE, Job.TUNE, Job.SEAT, Job.DOCK):
            dialog.close()
            # Esc and Space need the keyboard.
            self._window.activateWindow()
        else:
            dialog.guide.show_findings(goal.job, (Check("connecting", None, "This takes a few seconds."),))

    def _finish(self, goal: Goal, config: Config, found: str, *, on_hardware: bool = False) -> None:
        self._dialog.progress.record(goal, config, found, on_hardware=on_hardware)
        self._dialog.keep_progress()
        self._come_back(goal)

    def _fail(self, goal: Goal, checks: tuple[Check, ...]) -> None:
        """An earlier success no longer counts."""
        self._dialog.guide.show_findings(goal.job, checks)
        self._dialog.progress.forget(goal)
        self._dialog.keep_progress()

    def _come_back(self, goal: Goal) -> None:
        if goal == self._pursued:
            self._pursued = None
            self._dialog.guide.turn_to(goal.job)
            self._window.open_setup()

    def _check_computer(self, goal: Goal) -> None:
        config, check = self._dialog.config, self._tools.check_computer

        def judge(config: Config, checks: list[Check]) -> None:
            self._dialog.guide.show_findings(goal.job, tuple(checks))
            if any(check.passed is False for check in checks):
                self._fail(goal, tuple(checks))
            else:
                # This step comes before the addresses, so a real lab's config is still a simulated one.
                has_radio = any(check.passed and check.name.startswith("Crazyradio") for check in checks)
                self._finish(goal, config, "This computer has what it needs", on_hardware=has_radio)

        if config and check:
            self._dialog.work_off_the_air("checking this computer", partial(check, config), partial(judge, config))

    def _follow_preflight(self, goal: Goal, snapshot: Snapshot) -> None:
        config = self._window.config
        if snapshot.phase is not Phase.PREFLIGHT or config.mission.alone:
            self._pursued = None
        elif checks := _checks_for(goal.job, config, snapshot):
            self._dialog.guide.show_findings(goal.job, checks)
            if all(check.passed for check in checks):
                self._pursued = None
                self._finish(goal, config, _PREFLIGHT_FINDINGS[goal.job])

    def _follow_hand_check(self, snapshot: Snapshot) -> None:
        window, goal = self._window, GOALS[Job.HAND_CHECK, None]
        if self._hand_check_due:
            why_not = window.obstacle(Command.HAND_CHECK)
            self._dialog.guide.show_findings(goal.job, (Check("connecting", None, why_not or ""),))
            if why_not is None:
                window.send(Command.HAND_CHECK)
            self._hand_check_due = why_not is not None and not window.session.in_flight
        check = next((check for check in snapshot.checks if check.name == HAND_CHECK), None)
        ended = check is not None and check.passed is not None and self._checking_by_hand
        self._checking_by_hand = check is not None and check.passed is None
        if check:
            self._dialog.guide.show_findings(goal.job, (check,))
        if check and ended and not check.passed:
            self._fail(goal, (check,))
        elif ended and not window.config.mission.alone:
            self._finish(goal, window.config, "Both vehicles moved as they should")

    def _count_flight(self, last: Snapshot) -> None:
        """Any flight of this window counts, whether or not the guide began it."""
        config = self._window.config
        role = config.mission.alone
        if config.mission.plan != "dock" or last.phase is Phase.PREFLIGHT:
            return
        goal = GOALS[Job.ALONE if role else Job.DOCK, role]
        captured = [dock for dock in last.docks if dock.captured]
        if last.outcome is Outcome.COMPLETED and (captured or self._hovered is self._window.session):
            self._dialog.guide.show_findings(goal.job, ())
            found = "It hovered and landed" if role else f"They docked on {captured[0].sensing}, and landed"
            self._finish(goal, config, found)
        else:
            lacking = "it landed before it had climbed" if role else "it ended without a captured dock"
            self._dialog.guide.show_findings(goal.job, (Check("the last flight", False, last.reason or lacking),))

    def _being_measured(self) -> Goal | None:
        """Only what the guide asked for is saved. The buttons under the plots never change the lab's config."""
        goal, measuring = self._pursued, self._ground.measuring
        if goal is None or goal.job not in (Job.TUNE, Job.SEAT) or measuring is None:
            return None
        return goal if measuring.subject == (goal.role or "seat") else None

    def _keep_measurement(self, result: Measurement, before: Config, after: Config) -> None:
        if (goal := self._being_measured()) is None:
            return
        self._dialog.progress.record(goal, after, "It is measured", before)
        where = "simulated; " * result.simulated
        self._dialog.keep(measured={key: where + comment for key, _, comment in result.settings})
        self._come_back(goal)
