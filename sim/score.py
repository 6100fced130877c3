"""Judges a flight by the truth. Nothing that flies may read it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

from config.lab import Arena
from estimation import errors
from estimation.rotations import sideways, sub
from onboard.flight_core import FlightCore
from sim.physics import Physics

_AIRBORNE = 0.2  # m over its resting height, which is clear of the ground effect
_STACKED = 0.1  # m sideways, as the faults' moment `stacked` is defined
_CLOSE = 0.3  # m of gap, as the moment `close` is defined
_UNDOCKED = 0.05  # m of gap; the legs are then well clear of the platform
_FALLING_LOAD = 0.7  # thrust over weight; a controlled descent keeps more
_SETTLING_TIME = 1.5  # s after the drop, in which a change of height is put down to the dock


@dataclass
class Score:
    moments: dict[str, float] = field(default_factory=lambda: {"start": 0.0})
    """When each moment of the fault vocabulary first came."""
    motors_turned: bool = False
    estimate_error_max: float | None = None
    yaw_error_max_deg: float | None = None
    estimate_error_at_drop: float | None = None
    height_change_at_dock: float | None = None
    powered_until: float = 0.0
    """The last time at which any motor was commanded to turn, even at idle."""
    aloft_until: float = 0.0
    """The last time at which such a vehicle was in the air."""
    beyond_fence: float = 0.0
    """The furthest that a vehicle with its motors on has been past a wall or the ceiling."""


class Scorer:
    def __init__(self, physics: Physics) -> None:
        self.score = Score()
        self._physics = physics
        self._last_error: float | None = None
        self._falling = False
        self._drop: tuple[float, float] | None = None

    def observe_motors(self, t: float, arena: Arena, powered: Sequence[bool]) -> None:
        """`powered` is of the active vehicle, and then the passive one."""
        score = self.score
        for airframe in compress((self._physics.active, self._physics.passive), powered):
            position = airframe.body.position
            score.powered_until = t
            score.aloft_until = t if position[2] > airframe.rest_z + _AIRBORNE else score.aloft_until
            score.beyond_fence = max(score.beyond_fence, arena.distance_outside(position))

    def observe(self, t: float, core: FlightCore | None) -> None:
        physics, score = self._physics, self.score
        active, passive = physics.active, physics.passive
        below, above, moments = active.body.position, passive.body.position, score.moments
        relative = sub(below, above)
        gap = -relative[2] - physics.spacing
        stacked = relative[2] < 0 and sideways(relative) < _STACKED
        airborne = below[2] > active.rest_z + _AIRBORNE and above[2] > passive.rest_z + _AIRBORNE
        may_fall = stacked and airborne and not physics.pair
        falling = may_fall and passive.thrust < _FALLING_LOAD * passive.weight and passive.body.velocity[2] < 0
        for moment, reached in (
            ("airborne", airborne),
            ("stacked", stacked),
            ("close", stacked and gap < _CLOSE),
            ("falling", falling),
            ("docked", physics.pair is not None),
            ("undocked", "docked" in moments and gap > _UNDOCKED),
        ):
            if reached and moment not in moments:
                moments[moment] = t
        score.motors_turned = score.motors_turned or active.thrust + passive.thrust > 0

        if core and core.onboard and (estimate := core.estimate()):
            self._last_error = math.dist(estimate[0], relative)
            yaw_error = abs(math.degrees(errors.yaw_error(estimate[1], active.body.attitude)))
            score.estimate_error_max = max(score.estimate_error_max or 0.0, self._last_error)
            score.yaw_error_max_deg = max(score.yaw_error_max_deg or 0.0, yaw_error)
        if falling and not self._falling:
            self._drop = (t, active.body.position[2])
            if self._last_error is not None:
                score.estimate_error_at_drop = max(score.estimate_error_at_drop or 0.0, self._last_error)
        self._falling = falling
        if self._drop and physics.pair and t - self._drop[0] < _SETTLING_TIME:
            change = abs(active.body.position[2] - self._drop[1])
            score.height_change_at_dock = max(score.height_change_at_dock or 0.0, change)
