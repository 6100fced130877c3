"""The steady circle on which the two dock on the move. Points and velocities in the plane are complex numbers.

The passive vehicle sets off first. The active one waits ahead, and sets off in the same way a moment later, as the
next runner in a relay does. From then on both are carried along as one, and each one's guide steers within that.
"""

import cmath
from typing import NamedTuple

from config import circuit
from config.settings import Config
from estimation.rotations import Vec3

_SPEEDING_UP = 0.35  # m/s², the mean acceleration while they gather speed; assumed
_LEAST_RUN_UP = 1.5  # s in which they gather speed, at the least; a quicker start would jerk
_HEAD_START = 1.5  # s by which the passive vehicle sets off first; assumed
_PACE_LAG = 0.45
"""s, assumed. A hold brings them to rest, and a resume gets them going again, through two lags of this length in
series."""
_STEADY_PACE = 0.97  # share of the full speed from which the speed counts as steady; assumed


class Motion(NamedTuple):
    position: complex
    velocity: complex
    acceleration: complex


def in_space(flat: complex, z: float = 0.0) -> Vec3:
    return (flat.real, flat.imag, z)


class Cruise:
    """The trajectory generator for docking on the move, which gives each vehicle's motion round the circle."""

    def __init__(self, config: Config, near: Vec3) -> None:
        """The active vehicle starts from the point of the circle that is nearest to `near`."""
        arena, self._speed = config.arena, config.mission.dock_speed
        self.radius = circuit.radius(arena, self._speed, config.system.error)
        self._centre = complex(arena.min[0] + arena.max[0], arena.min[1] + arena.max[1]) / 2
        self._first_bearing = cmath.phase(complex(near[0], near[1]) - self._centre)
        self._run_up = max(self._speed / _SPEEDING_UP, _LEAST_RUN_UP)
        self._time = 0.0
        """The time along the planned motion, s. It runs at `_pace` times the clock's rate."""
        self._pace, self._pace_change = 1.0, 0.0

    @property
    def have_met(self) -> bool:
        return self._time >= _HEAD_START + self._run_up

    @property
    def is_steady(self) -> bool:
        return self.have_met and self._pace > _STEADY_PACE

    @property
    def active(self) -> Motion:
        return self._motion(self._time - _HEAD_START, 0.0)

    @property
    def passive(self) -> Motion:
        return self._motion(self._time, -self._speed * _HEAD_START)

    def step(self, dt: float, *, held: bool) -> None:
        wanted_pace = 0.0 if held else 1.0
        self._pace_change += (wanted_pace - self._pace - 2 * _PACE_LAG * self._pace_change) / _PACE_LAG**2 * dt
        self._pace += self._pace_change * dt
        self._time += self._pace * dt

    def _motion(self, time: float, start: float) -> Motion:
        """The motion of a vehicle that set off `time` seconds ago, from `start` metres round the circle."""
        done = min(max(time / self._run_up, 0.0), 1.0)
        # The speed rises along the smooth step 3x² − 2x³. The distance is its integral, and the gain its derivative.
        way = self._speed * (self._run_up * done**3 * (1 - done / 2) + max(time - self._run_up, 0.0))
        planned_speed = self._speed * done**2 * (3 - 2 * done)
        planned_gain = self._speed * 6 * done * (1 - done) / self._run_up
        speed, gain = planned_speed * self._pace, planned_gain * self._pace**2 + planned_speed * self._pace_change
        outward = cmath.exp(1j * (self._first_bearing + (start + way) / self.radius))
        acceleration = outward * complex(-(speed**2) / self.radius, gain)
        return Motion(self._centre + self.radius * outward, 1j * outward * speed, acceleration)
