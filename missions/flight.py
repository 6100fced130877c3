"""The state of one flight, which manoeuvres change and monitors read."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

from config.settings import Config
from estimation.records import MocapReport, OnboardEstimate, VehicleReport
from estimation.rotations import Quat, Vec3, add_scaled, angle_between, sideways, sub
from missions.closing import Closing
from missions.pilot import Pilot
from missions.snapshot import STALE_AFTER, Condition, Dock, Event, EventKind, Phase, PhaseStart, Role
from missions.trim import downwash_force, wake_share

_MOST_ATTITUDE_DISAGREEMENT = math.radians(20)
_OUT_OF_THE_WAKE = 0.05  # of its full strength

Script = Generator[None, None, None]
"""A manoeuvre: it yields once a tick until it is done."""


class GiveUp(Exception):
    """A manoeuvre cannot go on, and the flight must be aborted for this reason."""


class Relative(NamedTuple):
    """The active vehicle minus the passive one."""

    position: Vec3
    velocity: Vec3
    attitude: Quat | None
    """Of the active vehicle, in the world."""
    age: float


class Flight:
    def __init__(self, config: Config, active: VehicleReport, passive: VehicleReport, mocap: MocapReport) -> None:
        self.config = config
        self.mocap = mocap
        self.active = Pilot("active", config, active, mocap.active)
        self.passive = Pilot("passive", config, passive, mocap.passive)
        self.pilots = (self.active, self.passive)
        self.present = tuple(pilot for pilot in self.pilots if config.mission.alone in (None, pilot.role))
        """Those that take part: both, or the one that flies alone."""
        self.now = 0.0
        self.phase = Phase.PREFLIGHT
        self.phases = [PhaseStart(Phase.PREFLIGHT, 0.0)]
        self.doing = "Connecting and checking"
        self.events: list[Event] = []
        self.docks: list[Dock] = []
        self.gate: tuple[Condition, ...] = ()
        self.docked = False
        self.step_began = math.inf
        """When the manoeuvre under way began; infinite while hovering between steps."""
        self.hovering_since = math.inf
        """When the take-off ended."""
        self.surveying = self.surveyed = False
        self.cycles_done = 0
        self.retries = 0
        """In this cycle."""
        self.committed = False
        """In the middle of a step that is safer to finish than to leave."""
        self.hold_cause: str | None = None
        """Why a failsafe forbids closing in for now."""
        self.vetoed_since: float | None = None
        self.seated_gap = 0.0
        """What mocap made of the gap when they were last docked."""
        self.closing = Closing()
        self.drop_position: Vec3 | None = None

    def other(self, pilot: Pilot) -> Pilot:
        return self.passive if pilot is self.active else self.active

    def note(self, kind: EventKind, text: str, vehicle: Role | None = None) -> None:
        self.events.append(Event(self.now, kind, text, vehicle))

    def enter(self, phase: Phase, doing: str) -> None:
        self.doing = doing
        if phase is not self.phase:
            self.phase = phase
            self.phases.append(PhaseStart(phase, self.now))
            self.note("phase", phase.value)

    def until(self, done: Callable[[], bool], timeout: float = math.inf) -> Generator[None, None, bool]:
        """Waits; the result is False if time ran out first."""
        deadline = self.now + timeout
        while not done():
            if self.now >= deadline:
                return False
            yield
        return True

    def pause(self, duration: float) -> Script:
        yield from self.until(lambda: False, duration)

    def fly_on(self, *, onboard: bool) -> None:
        if onboard != self.wants_onboard:
            self.active.demand.anchor = self.passive.guide.goal if onboard else None
            self.note("mode", "onboard" if onboard else "mocap", "active")

    def steer(self, dt: float) -> None:
        active, passive = self.pilots
        relative = self.by_mocap() if passive.flying and not self.docked else None
        in_wake = downwash = 0.0
        if relative and relative.position[2] <= 0:
            offset = sideways(relative.position)
            in_wake = wake_share(offset)
            downwash = downwash_force(self.config.downwash, offset, self.gap(relative.position))
        passive.demand.expects_impact = self.phase is Phase.DROP
        passive.steer(dt)
        active.steer(dt, in_wake, downwash)
        if self.phase in (Phase.TAKEOFF, Phase.APPROACH, Phase.ALIGN):
            passive.learn_in_hover(dt)
            if in_wake < _OUT_OF_THE_WAKE:
                active.learn_in_hover(dt)

    def by_mocap(self) -> Relative | None:
        active, passive = self.mocap.active.track, self.mocap.passive.track
        if active is None or passive is None:
            return None
        age = self.now - min(active.t, passive.t)
        velocity = sub(active.velocity, passive.velocity)
        position = add_scaled(sub(active.position, passive.position), velocity, self.config.mocap.delay)
        return Relative(position, velocity, self.active.attitude, age)

    def gap(self, relative_position: Vec3) -> float:
        """From the legs down to the platform."""
        return -relative_position[2] - self.config.docked_spacing

    @property
    def estimate(self) -> OnboardEstimate | None:
        """The onboard estimate, if it is fresh."""
        estimate = self.active.report.estimate
        return estimate if estimate and self.now - estimate.t < STALE_AFTER else None

    @property
    def estimate_error(self) -> float | None:
        estimate, mocap = self.estimate, self.by_mocap()
        return math.dist(estimate.position, mocap.position) if estimate and mocap and mocap.age < STALE_AFTER else None

    @property
    def settled(self) -> bool:
        """And not on a marker seen back to front, which the filter alone cannot tell from the truth."""
        app, telemetry, estimate = self.active.report.app, self.active.report.telemetry, self.estimate
        if app is None or telemetry is None or estimate is None:
            return False
        return app.settled and angle_between(estimate.attitude, telemetry.attitude) < _MOST_ATTITUDE_DISAGREEMENT

    @property
    def wants_onboard(self) -> bool:
        return self.active.demand.anchor is not None

    @property
    def onboard(self) -> bool:
        """By the vehicle's own word."""
        return self.active.report.app is not None and self.active.report.app.onboard

    @property
    def alone(self) -> bool:
        return len(self.present) == 1

    @property
    def uses_vision(self) -> bool:
        return self.active.has_app and self.config.mission.sensing != "mocap" and not self.alone

    @property
    def clearance(self) -> float:
        """The sideways distance at which one vehicle may pass the other's height."""
        return self.config.active.radius + self.config.passive.radius + 0.15

    @property
    def in_wake(self) -> bool:
        """The active vehicle is meant to be under the flying passive one."""
        return self.phase in (Phase.ALIGN, Phase.CLIMB) or self.surveying

    @property
    def hover_z(self) -> float:
        return self.config.arena.floor + self.config.mission.height

    @property
    def upper_z(self) -> float:
        return self.hover_z + self.config.mission.separation

    @property
    def hold(self) -> bool:
        return self.hold_cause is not None

    @property
    def flight_time(self) -> float:
        """Since lift-off."""
        return self.now - self.phases[1].t if len(self.phases) > 1 else 0.0

    @property
    def step_time(self) -> float:
        return self.now - self.step_began

    @property
    def phase_time(self) -> float:
        return self.now - self.phases[-1].t
