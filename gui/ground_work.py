"""Joins the ground bar and the measuring card to the settings of the window's next flights."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

from config.fragment import Setting, with_settings
from config.measurable import why_not_measure
from config.settings import Config
from gui.ground_bar import GroundBar
from gui.measuring import Measuring, Stage, Subject
from gui.measuring_card import MeasuringCard
from gui.session import Session
from gui.source import Measurement, Tools
from host.errors import InputError
from missions.snapshot import Command, Role


class Station(Protocol):
    """The window, as far as it is needed here."""

    @property
    def session(self) -> Session: ...

    def send(self, command: Command) -> None: ...

    def obstacle(self, command: Command) -> str | None: ...

    def ground_obstacle(self) -> str | None: ...

    def reconnect(self, config: Config) -> None:
        """Ends this flight, and then starts one with that config and calls `flight_begins`."""


def _flown_by(config: Config, alone: Role | None) -> Config:
    return with_settings(config, [Setting("mission.alone", alone)])


class GroundWork:
    def __init__(
        self, station: Station, tools: Tools, config: Config, changed: Callable[[Config, Config], None]
    ) -> None:
        """`changed` is given the usual settings, before and after each change that is made here."""
        self._station, self._tools, self._changed = station, tools, changed
        self.bar, self.card = GroundBar(), MeasuringCard()
        self.measuring: Measuring | None = None
        self.applied: dict[Subject, Setting] = {}
        """One setting of each, by which to tell whether it still holds."""
        self.on_apply: Callable[[Measurement, Config, Config], None] | None = None
        """Is told of each measurement that is applied, with the settings before and after."""
        self.set_usual(config)
        self.flight_begins(config)
        for role, button in self.bar.who.items():
            button.clicked.connect(partial(self._on_the_ground, partial(self._choose, role)))
        for subject, button in self.bar.measure.items():
            button.clicked.connect(partial(self._on_the_ground, partial(self.offer, subject)))
            button.setVisible((tools.measure_seat if subject == "seat" else tools.fit_tune) is not None)
        self.card.start.clicked.connect(self._start_tuning)
        self.card.measure.clicked.connect(partial(self._on_the_ground, self._measure_seat))
        self.card.apply.clicked.connect(partial(self._on_the_ground, self._apply))
        self.card.leave.clicked.connect(partial(self._on_the_ground, lambda: station.reconnect(self.usual)))

    @property
    def stage(self) -> Stage | None:
        return self.measuring.stage if self.measuring else None

    def set_usual(self, config: Config) -> None:
        """The settings to which the window comes back after a measurement. They never ask for another tune."""
        tunes = config.mission.plan == "tune"
        self.usual = with_settings(config, [Setting("mission.plan", "dock")]) if tunes else config
        self.applied = {subject: one for subject, one in self.applied.items() if self._holds(one)}
        self._unmeasurable = {
            subject: why_not_measure(self.usual, "seat" if subject == "seat" else "tune")
            for subject in self.bar.measure
        }
        self._impossible: dict[Role | None, str] = {}
        for role in self.bar.who:
            try:
                _flown_by(self.usual, role)
            except InputError as error:
                self._impossible[role] = f"not with this set-up: {error}"

    def flight_begins(self, config: Config) -> None:
        self._flying, role = config, config.mission.alone
        self.measuring = Measuring(role) if role and config.mission.plan == "tune" and self._tools.fit_tune else None

    def show_state(self) -> None:
        station, measuring = self._station, self.measuring
        session = station.session
        if measuring and measuring.subject != "seat" and self._tools.fit_tune:
            measuring.follow_flight(session, self._tools.fit_tune)
        why_not = station.ground_obstacle()
        self.bar.show_choices(self._flying.mission.alone, self.applied, why_not, self._impossible, self._unmeasurable)
        if measuring:
            self.card.show_measuring(measuring, self._flying, session.snapshot.doing if session.snapshot else "")
            self.card.start.show_obstacle(self._why_not_start())
            self.card.measure.show_obstacle("disconnecting" if session.flight.running else why_not)
            self.card.apply.show_obstacle(why_not)
            self.card.leave.show_obstacle(why_not)

    def _holds(self, setting: Setting) -> bool:
        section, name = setting.key.split(".")
        return bool(self.usual.model_dump(mode="json")[section][name] == setting.value)

    def _on_the_ground(self, action: Callable[[], object]) -> None:
        """A button may be a few frames behind."""
        if self._station.ground_obstacle() is None:
            action()
        self.show_state()

    def _change(self, config: Config) -> None:
        before = self.usual
        self.set_usual(config)
        self._changed(before, self.usual)
        self._station.reconnect(self.usual)

    def _choose(self, alone: Role | None) -> None:
        if alone != self._flying.mission.alone or self.measuring or self._station.session.over:
            self._change(_flown_by(self.usual, alone))

    def offer(self, subject: Subject) -> None:
        """Asks whether to measure it. Only on the ground."""
        if self._unmeasurable[subject]:
            return
        if subject == "seat":
            # Hands are about to be on the vehicles.
            self._station.session.close()
            self.measuring = Measuring(subject)
        else:
            plan = [Setting("mission.alone", subject), Setting("mission.plan", "tune")]
            self._station.reconnect(with_settings(self.usual, plan))

    def _why_not_start(self) -> str | None:
        """Only a vehicle that can take off now, so that its motors never start long after the click."""
        return self._station.obstacle(Command.TAKE_OFF) or self._station.obstacle(Command.RUN)

    def _start_tuning(self) -> None:
        if self.stage is Stage.ASKING and self._why_not_start() is None:
            self._station.send(Command.RUN)

    def _measure_seat(self) -> None:
        if self.measuring and self._tools.measure_seat:
            self.measuring.work(partial(self._tools.measure_seat, self.usual))

    def _apply(self) -> None:
        if (measuring := self.measuring) and (settings := measuring.result.settings):
            try:
                config = with_settings(self.usual, settings)
            except InputError as error:
                measuring.result = replace(measuring.result, settings=(), problems=(str(error),))
                return
            self.applied[measuring.subject] = settings[0]
            before = self.usual
            self._change(config)
            if self.on_apply:
                self.on_apply(measuring.result, before, config)
