"""Joins radio, mocap and mission. It does no I/O and reads no clock, so flights and trials share it."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from config.settings import Config
from missions.flight import Flight
from missions.mission import Mission
from missions.snapshot import Command, Nudge
from mocap.positions import tracker_for
from mocap.tracker import Frame
from radio.link import Link, NoLink
from radio.relay import Relay
from radio.vehicle import VehicleRadio
from station.tap import Tap

Result = TypeVar("Result")
TICK = 0.01  # s; 100 Hz, the rate of the fastest stream to a vehicle
SNAPSHOT_TICKS = 2  # ticks between snapshots, which gives 50 a second; enough for a smooth plot
_COUNT_PERIOD = 0.1  # s between updates of the pose rates; as often as preflight reads them


class Station:
    """The ground station's control loop, which passes data between mocap, the mission and the two radios."""

    def __init__(self, config: Config, active: Link, passive: Link, *, recorded: bool = False) -> None:
        alone = config.mission.alone
        self._radios = (
            VehicleRadio(config, config.active, NoLink() if alone == "passive" else active),
            VehicleRadio(config, config.passive, NoLink() if alone == "active" else passive),
        )
        self.tracker = tracker_for(config, self._radios[0].report, self._radios[1].report)
        self._relay = Relay(self._radios[1], self._radios[0], config.passive)
        self.flight = Flight(config, self._radios[0].report, self._radios[1].report, self.tracker.report)
        self.mission = Mission(self.flight)
        self._vehicles = tuple(zip(self._radios, self.flight.pilots, strict=True))
        self.tap = Tap(self.flight) if recorded else None
        if self.tap:
            for radio, pilot in self._vehicles:
                radio.downlink.on_packet = partial(self.reporting, "recording", self.tap.after_packet, pilot)
        self._count_due = 0.0
        self.on_error: Callable[[Exception], None] | None = None
        """If this is set, it is told of each error in this code, and the flying goes on. If not, errors are raised."""
        self.reporting_errors: dict[str, Exception] = {}
        """The first error from each of the parts that only show or record."""

    def flying(self, part: Callable[..., Result], *arguments: object) -> Result | None:
        """Runs a part that the flight needs. If it fails, the vehicles are landed with the parts that are left."""
        try:
            return part(*arguments)
        except Exception as error:
            self._report(error)
            self.mission.abort(f"an internal error ({error!r})")
            return None

    def reporting(self, name: str, part: Callable[..., Result], *arguments: object) -> Result | None:
        """Runs a part that only shows or records. If it fails, that is all that is lost."""
        try:
            return part(*arguments)
        except Exception as error:
            self._report(error)
            # A new dictionary, since a radio's thread may be here while the loop reads the old.
            self.reporting_errors = {name: error} | self.reporting_errors
            return None

    def _report(self, error: Exception) -> None:
        if self.on_error is None:
            raise error
        self.on_error(error)

    def see(self, frame: Frame, t: float) -> None:
        """Takes one mocap frame. A pose is sent only for the frame in which it was accepted, and never again."""
        self.flying(self.tracker.update, frame, t)
        for radio, pilot in self._vehicles:
            track = pilot.body.track
            if track and track.t == t:
                self.flying(radio.send_pose, track)
        if self.tap:
            self.reporting("recording", self.tap.after_frame, t)

    def _follow_positions(self, now: float) -> None:
        if lent := self.tracker.follow(passive_flies=self.flight.passive.flying):
            self._radios[0].lend_position(lent, now)

    def command(self, command: Command | Nudge, now: float) -> None:
        self.flying(self.mission.command, command)
        if self.tap:
            self.reporting("recording", self.tap.on_command, command, now)

    def tick(self, now: float) -> None:
        """Runs the loop once. Call it every `TICK`, and at once after a command."""
        if now >= self._count_due:
            self._count_due = now + _COUNT_PERIOD
            self.flying(self.tracker.count, now)
        for radio in self._radios:
            self.flying(radio.read, now)
        self.flying(self._follow_positions, now)
        try:
            self.mission.step(now)
        except Exception as error:
            self._report(error)
            self.mission.survive(error)
        for radio, pilot in reversed(self._vehicles):
            self.flying(radio.write, now, pilot.demand)
            while radio.downlink.console:
                self.flight.note("console", radio.downlink.console.popleft(), pilot.role)
        self.tracker.in_flight = self.flight.active.flying or self.flight.passive.flying
        if self.tap:
            self.reporting("recording", self.tap.after_tick)
