"""Many lock-step missions, each judged by the truth."""

import math
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from config.settings import Config
from missions.snapshot import Outcome
from sim.airframe import Airframe
from sim.errors import Draw
from sim.lockstep import Lockstep

Job = TypeVar("Job")
_TIME_PER_CYCLE = 600.0
_LONGEST_AFTERMATH = 15.0  # s; every ending is promised to take less
_FLY_AWAY_DISTANCE = 2.0  # m beyond the fence


@dataclass
class Tuning:
    """What a run measured before it flew."""

    measured: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    """For each vehicle that was tuned and each figure: `measured`, `sigma`, `truth` and, for some, their `ratio`."""
    seat_error: float | None = None
    problems: dict[str, list[str]] = field(default_factory=dict)
    """Why `seat`, `active` or `passive` gave nothing."""
    crashed_in: str | None = None
    """The vehicle whose tuning flight crashed. The run is then that flight."""
    settings: list[str] = field(default_factory=list)
    """Each `key=value` that the run's last flight had on top of the config."""


@dataclass(frozen=True)
class Run:
    """Over several cycles, each figure is the worst."""

    seed: int
    outcome: Outcome
    reason: str | None
    sim_seconds: float
    docked: bool
    undocked: bool
    landed: bool
    crashed: list[str]
    crash_cause: str | None
    miss: float | None
    landing_points: list[tuple[float, float]]
    estimate_error_max: float | None
    yaw_error_max_deg: float | None
    estimate_error_at_drop: float | None
    height_change_at_dock: float | None
    time_to_dock: float | None
    motors_turned: bool
    faults_fired: list[str]
    draw: Draw | None = None
    """The errors that this seed hid."""
    tuning: Tuning | None = None
    beyond_fence: float = 0.0
    """The furthest that a vehicle was outside the arena with its motors on."""
    time_to_motors_off: float | None = None
    """From the abort or failsafe that ended the flight, or from the loss of the station."""
    flew_away: bool = False
    """It was still flying 15 s after that, or was ever far outside the arena."""

    @property
    def failure(self) -> str | None:
        """Its kind; None for a flight that docked, undocked and landed."""
        if self.tuning and self.tuning.crashed_in:
            return "crashed while tuning"
        if self.crashed:
            return "missed the platform" if self.miss is not None and not self.docked else "crashed"
        if self.outcome is not Outcome.COMPLETED:
            return f"{self.outcome} {'after' if self.docked else 'before'} docking"
        return None if self.docked and self.undocked and self.landed else "completed, but the truth disagrees"


def _is_at_rest(airframe: Airframe) -> bool:
    """A falling vehicle passes through the last millimetre too, and has not crashed yet."""
    return airframe.body.position[2] < airframe.rest_z + 1e-3 and math.hypot(*airframe.body.velocity) < 0.1


def judge(flight: Lockstep, seed: int) -> Run:
    """First lets the world run on, so that a vehicle left in the air counts as what becomes of it."""
    world, mission = flight.world, flight.mission
    airframes, physics = world.airframes, world.physics

    def landed() -> bool:
        resting = [physics.active] if physics.pair else airframes.values()
        stopped = all(airframe.thrust < 0.4 * airframe.weight for airframe in airframes.values())
        return stopped and all(map(_is_at_rest, resting))

    flown, flight.station_alive = world.t, False
    ended_at = min(flight.station.flight.urgent_since, math.inf if mission.outcome else flown)
    while (not landed() or world.t - world.score.powered_until < 0.02) and world.t < flown + _LONGEST_AFTERMATH + 1:
        flight.tick()
    score, points = world.score, [contact.point for contact in physics.contacts]
    return Run(
        seed=seed,
        outcome=mission.outcome or Outcome.ABORTED,
        reason=mission.reason if mission.outcome else "the station did not finish",
        sim_seconds=round(world.t, 3),
        docked="docked" in score.moments,
        undocked="undocked" in score.moments and physics.pair is None,
        landed=landed(),
        crashed=[role for role, airframe in airframes.items() if airframe.crash],
        crash_cause=physics.active.crash or physics.passive.crash,
        miss=max((math.hypot(*point) for point in points), default=None),
        landing_points=points,
        estimate_error_max=score.estimate_error_max,
        yaw_error_max_deg=score.yaw_error_max_deg,
        estimate_error_at_drop=score.estimate_error_at_drop,
        height_change_at_dock=score.height_change_at_dock,
        time_to_dock=score.moments.get("docked"),
        motors_turned=score.motors_turned,
        faults_fired=world.schedule.fired,
        draw=physics.draw,
        beyond_fence=score.beyond_fence,
        time_to_motors_off=max(score.powered_until - ended_at, 0.0) if math.isfinite(ended_at) else None,
        flew_away=score.beyond_fence > _FLY_AWAY_DISTANCE or score.aloft_until - ended_at > _LONGEST_AFTERMATH,
    )


def fly_trial(job: tuple[Config, int]) -> Run:
    config, seed = job
    flight = Lockstep(config, seed)
    flight.fly(limit=config.mission.cycles * (_TIME_PER_CYCLE + config.mission.docked_time))
    return judge(flight, seed)


def on_all_cores(fly: Callable[[Job], Run], jobs: Sequence[Job]) -> Iterator[Run]:
    """In the jobs' order."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if min(cores, len(jobs)) == 1:
        yield from map(fly, jobs)
        return
    # Ctrl-C is the parent's to handle.
    with multiprocessing.Pool(min(cores, len(jobs)), signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap(fly, jobs)
