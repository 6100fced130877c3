"""The state of one flight, which manoeuvres change and monitors read."""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from config.settings import Config
from config.wake import wake_radius
from estimation.records import MocapReport, OnboardEstimate, VehicleReport
from estimation.rotations import Quat, Vec3, add, add_scaled, angle_between, sideways, sub
from missions.closing import Closing
from missions.cruise import Cruise, in_space
from missions.pilot import Pilot
from missions.room import FENCE_MARGIN
from missions.snapshot import STALE_AFTER, Dock, Event, EventKind, Phase, PhaseStart, Response, Role
from missions.step import Grip, Progress, Step
from missions.trim import downwash_force, wake_share

_FRESH_MARKER = 0.25  # s; a slow camera's delay and two missed frames
_MOST_ATTITUDE_DISAGREEMENT = math.radians(20)
"""rad between the relative filter's attitude and the stock estimator's. It is assumed, and far less than the half turn
that a marker seen back to front gives."""
_OUT_OF_THE_WAKE = 0.05  # share of the wake's full strength, under which a vehicle counts as in free air; assumed
_PASSING_ROOM = 0.15  # m between the propellers of two vehicles side by side, each of which strays by half of that
OPERATOR_SILENT = 0.5
"""s without a sign of the window or terminal, after which its keys are taken to be dead. It answers 20 times a
second."""
_CLEARANCE_SIGMAS = 2  # σ of the positioning system's error that are added to the clearance; assumed
_FENCE_SIGMAS = 3  # σ of that error that are added to the fence margin; assumed

Script = Generator[None, None, None]
"""A manoeuvre: it yields once a tick until it is done."""


class GiveUp(Exception):
    """A manoeuvre cannot go on, and the flight must be aborted for this reason."""


class Relative(NamedTuple):
    """The relative state: the active vehicle's position and velocity minus the passive one's."""

    position: Vec3
    velocity: Vec3
    attitude: Quat | None
    """The active vehicle's attitude in the world."""
    age: float


@dataclass(slots=True)
class Operator:
    """The person at the window or the terminal."""

    holding: bool = False
    """Hold has been given, and Resume has not."""
    heard_at: float | None = None
    """When the front end last showed that it is alive. It is None if the front end never says, as in a trial."""

    def silence(self, now: float) -> float:
        return 0.0 if self.heard_at is None else now - self.heard_at


def _alias(record: str, name: str) -> Any:
    return property(
        lambda flight: getattr(getattr(flight, record), name),
        lambda flight, value: setattr(getattr(flight, record), name, value),
    )


class Flight:
    """The shared state of a mission: both vehicles, the phase, and what has happened so far."""

    def __init__(self, config: Config, active: VehicleReport, passive: VehicleReport, mocap: MocapReport) -> None:
        self.config = config
        self.wake_map, self._wake_radius = config.wake_map, wake_radius(config.active, config.passive)
        self.mocap = mocap
        self.active = Pilot("active", config, active, mocap.active)
        self.passive = Pilot("passive", config, passive, mocap.passive)
        self.pilots = (self.active, self.passive)
        self.present = tuple(pilot for pilot in self.pilots if config.mission.alone in (None, pilot.role))
        """The vehicles that take part: both, or the one that flies alone."""
        self.now = 0.0
        self.phase = Phase.PREFLIGHT
        self.phases = [PhaseStart(Phase.PREFLIGHT, 0.0)]
        self.doing = "Connecting and checking"
        self.events: list[Event] = []
        self.docks: list[Dock] = []
        self.step = Step()
        self.progress = Progress()
        self.closing = Closing()
        self.cruise: Cruise | None = None
        """The circle that they fly, from when the passive vehicle sets off until the landing."""
        self.docked = False
        self.operator = Operator()
        self.hold_cause: str | None = None
        """Why a failsafe forbids closing in for now."""
        self.urgency = Response.WARN
        """The worst response that has ended the flight. It only rises, and is under ABORT for a planned landing."""
        self.urgent_since = math.inf

    # These fields now live in `step` and `progress`. Programs written against release 0.1.0 still find them here.
    gate, surveying, vetoed_since = (_alias("step", name) for name in ("gate", "surveying", "vetoed_since"))
    step_began = _alias("step", "began")
    hovering_since, surveyed, cycles_done, retries, drop_position, seated_gap = (
        _alias("progress", part.name) for part in fields(Progress)
    )

    def escalate(self, response: Response) -> None:
        self.urgency, self.urgent_since = max(self.urgency, response), min(self.urgent_since, self.now)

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
        """Waits; the result is False if time ran out first. A wait for the operator does not count."""
        deadline = self.now + timeout
        while not done():
            if self.now >= deadline:
                return False
            then = self.now
            yield
            if self.paused:
                deadline += self.now - then
        return True

    def pause(self, duration: float) -> Script:
        yield from self.until(lambda: False, duration)

    def fly_on(self, *, onboard: bool) -> None:
        if onboard != self.wants_onboard:
            self.active.demand.anchor = self.passive.guide.goal if onboard else None
            self.note("mode", "onboard" if onboard else self.config.system.label, "active")

    def steer(self, dt: float) -> None:
        active, passive = self.pilots
        if self.cruise:
            self._carry(self.cruise, dt)
        relative = self.by_mocap() if passive.flying and not self.docked else None
        in_wake = downwash = 0.0
        if relative and relative.position[2] <= 0:
            offset = sideways(relative.position)
            in_wake = wake_share(offset, self._wake_radius)
            downwash = downwash_force(self.wake_map, offset, self.gap(relative.position))
        passive.demand.expects_impact = self.phase is Phase.DROP
        passive.demand.drifting = self.config.system.wander > 0 and (self.in_wake or self.phase is Phase.DROP)
        for pilot in self.pilots:
            pilot.guide.paused = self._stands_still(pilot, under=in_wake > _OUT_OF_THE_WAKE)
        passive.steer(dt)
        active.steer(dt, in_wake, downwash)
        if self.phase in (Phase.TAKEOFF, Phase.APPROACH, Phase.ALIGN):
            passive.learn_in_hover(dt)
            if in_wake < _OUT_OF_THE_WAKE:
                active.learn_in_hover(dt)

    def _carry(self, cruise: Cruise, dt: float) -> None:
        before = (cruise.active, cruise.passive)
        cruise.step(dt, held=self.paused)
        for pilot, then, now in zip(self.pilots, before, (cruise.active, cruise.passive), strict=True):
            way = in_space(now.position - then.position)
            pilot.guide.carry(way, in_space(now.velocity), in_space(now.acceleration))
        if self.progress.drop_position:
            self.progress.drop_position = add(self.progress.drop_position, way)
        self.active.demand.cruising = cruise.have_met

    def stop_cruising(self) -> None:
        self.cruise, self.active.demand.cruising = None, False
        for pilot in self.pilots:
            pilot.guide.set_down()

    def _stands_still(self, pilot: Pilot, *, under: bool) -> bool:
        """On hold a manoeuvre stops where it is, except that the gap between stacked vehicles may still open."""
        opens_the_gap = under and pilot is self.active and pilot.guide.goal[2] < pilot.guide.position[2]
        manoeuvre_is_held = self.paused and self.operator.holding and math.isfinite(self.step.began)
        return manoeuvre_is_held and not opens_the_gap

    def by_mocap(self) -> Relative | None:
        """The relative state by mocap or, in a lab without mocap, by the vehicles' own estimates."""
        active, passive = self.mocap.active.track, self.mocap.passive.track
        if active is None or passive is None:
            return None
        age = self.now - min(active.t, passive.t)
        velocity = sub(active.velocity, passive.velocity)
        # On the move, a few milliseconds between the two would count as an offset.
        above = add_scaled(passive.position, self.passive.guide.carried_at, active.t - passive.t)
        delay = 0.0 if self.config.system.is_on_board else self.config.mocap.delay
        position = add_scaled(sub(active.position, above), velocity, delay)
        return Relative(position, velocity, self.active.attitude, age)

    def gap(self, relative_position: Vec3) -> float:
        """The distance from the passive vehicle's legs down to the platform, m."""
        return -relative_position[2] - self.config.docked_spacing

    @property
    def estimate(self) -> OnboardEstimate | None:
        """The onboard estimate, if it is fresh."""
        estimate = self.active.report.estimate
        return estimate if estimate and self.now - estimate.t < STALE_AFTER else None

    @property
    def estimate_error(self) -> float | None:
        """The onboard estimate's error, m. It is None without mocap, since nothing else is accurate enough to tell."""
        return None if self.config.system.is_on_board else self.disagreement

    @property
    def disagreement(self) -> float | None:
        """The distance between the onboard estimate and the positioning system's relative position, m."""
        estimate, mocap = self.estimate, self.by_mocap()
        return math.dist(estimate.position, mocap.position) if estimate and mocap and mocap.age < STALE_AFTER else None

    @property
    def settled(self) -> bool:
        """Whether the onboard filter has converged, and its attitude agrees with the stock estimator's.

        A marker that is always seen back to front fits the filter perfectly, so only the comparison reveals it.
        """
        app, telemetry, estimate = self.active.report.app, self.active.report.telemetry, self.estimate
        if app is None or telemetry is None or estimate is None:
            return False
        return app.settled and angle_between(estimate.attitude, telemetry.attitude) < _MOST_ATTITUDE_DISAGREEMENT

    @property
    def may_switch_to_vision(self) -> bool:
        """The filter stays settled for a moment after the marker has gone. A switch then would only use up a retry."""
        estimate = self.estimate
        return self.settled and not self.hold and estimate is not None and estimate.marker_age < _FRESH_MARKER

    @property
    def wants_onboard(self) -> bool:
        return self.active.demand.anchor is not None

    @property
    def onboard(self) -> bool:
        """Whether the active vehicle itself reports that it flies on the onboard estimate."""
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
        return (
            self.config.active.radius
            + self.config.passive.radius
            + _PASSING_ROOM
            + _CLEARANCE_SIGMAS * self.config.system.error
        )

    @property
    def fence_margin(self) -> float:
        """No goal is nearer than this to a wall or the ceiling."""
        return FENCE_MARGIN + _FENCE_SIGMAS * self.config.system.error

    @property
    def separation(self) -> float:
        """The height between the two vehicles' centres at the end of the approach, m."""
        return self.config.mission.separation + self.config.system.error

    @property
    def cruising(self) -> bool:
        return self.cruise is not None

    @property
    def in_wake(self) -> bool:
        """Whether the active vehicle is meant to be under the flying passive one."""
        return self.phase in (Phase.ALIGN, Phase.CLIMB) or self.step.surveying

    @property
    def hover_z(self) -> float:
        return self.config.arena.floor + self.config.mission.height

    @property
    def upper_z(self) -> float:
        return self.hover_z + self.separation

    @property
    def hold(self) -> bool:
        return self.hold_cause is not None

    @property
    def paused(self) -> bool:
        """Whether the manoeuvre is waiting for the operator. Its deadlines then wait with it."""
        awaited = self.operator.holding or self.operator.silence(self.now) > OPERATOR_SILENT
        return awaited and self.step.grip is Grip.PAUSABLE

    @property
    def committed(self) -> bool:
        return self.step.grip is Grip.COMMITTED

    @property
    def in_emergency(self) -> bool:
        return self.urgency >= Response.ABORT

    @property
    def flight_time(self) -> float:
        """The time since the take-off began, s."""
        return self.now - self.phases[1].t if len(self.phases) > 1 else 0.0

    @property
    def step_time(self) -> float:
        return self.now - self.step.began

    @property
    def phase_time(self) -> float:
        return self.now - self.phases[-1].t
