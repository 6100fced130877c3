"""Lighthouse and Loco, as the positions that they give each vehicle's stock estimator. Their errors are assumed."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from config.settings import Config
from estimation.rotations import Vec3, add, sideways, sub, yaw_of
from sim.body import Body
from sim.errors import in_seeded_direction
from sim.noise import Wander, generator, normal_rows

_JUMP = 0.08
"""m that a blocked base station, or a reflection, shifts a position by."""
_SHADE_GAP = 0.08
"""m. With less, the passive vehicle hides every base station from the active one."""
_FIELD_WAVES = 12


class Fix(NamedTuple):
    position: Vec3
    sigma: float
    """What the firmware takes its error to be, m."""
    heading: float | None = None


class _Lighthouse:
    period = 0.02
    """s. The firmware throttles a V2 base station to 50 sweeps a second."""
    _SIGMA = 0.003  # m: the firmware's 1 mrad for a sweep, at 3 m

    def __init__(self, seed: int) -> None:
        rng = generator(seed, "lighthouse")
        # Waves of random direction add up to a field of σ 1 cm, which is the same for both and changes over 1 m.
        self._waves = rng.normal(0, math.sqrt(2), (3, _FIELD_WAVES, 3))
        self._phases = rng.uniform(0, math.tau, (3, _FIELD_WAVES))
        self._own = rng.normal(0, 0.003, (2, 3))
        self._noise = normal_rows(rng, [0.0007] * 3 + [math.radians(1)])

    def fix(self, index: int, body: Body) -> Fix:
        field = np.cos(self._waves @ body.position + self._phases).sum(axis=1) * 0.01 * math.sqrt(2 / _FIELD_WAVES)
        *jitter, turn = next(self._noise)
        x, y, z = (body.position + field + self._own[index] + jitter).tolist()
        return Fix((x, y, z), self._SIGMA, yaw_of(body.attitude) + turn)


class _Loco:
    period = 0.01
    _SIGMA = 0.1  # m: about what four time differences give, at the firmware's 0.15 m for each

    def __init__(self, seed: int) -> None:
        rng = generator(seed, "loco")
        self._errors = [(Wander(rng, [0.07] * 3, 10.0), Wander(rng, [0.02] * 3, 0.5)) for _ in range(2)]

    def fix(self, index: int, body: Body) -> Fix:
        x, y, z = map(sum, zip(body.position, *(part.step(self.period) for part in self._errors[index]), strict=True))
        return Fix((x, y, z), self._SIGMA)


class Decks:
    def __init__(self, config: Config, seed: int) -> None:
        self.due = 0.0
        self._shades = config.positioning == "lighthouse"
        self._system = _Lighthouse(seed) if self._shades else _Loco(seed)
        self._spacing, self._shadow = config.docked_spacing, config.passive.radius
        self._jumps = [in_seeded_direction(seed, f"{role} jump", _JUMP) for role in ("active", "passive")]
        # Each is a sweep or a round of ranging old when the estimator gets it.
        self._on_the_way: deque[list[Fix | None]] = deque([[None, None]])

    def measure(self, active: Body, passive: Body, faults: set[tuple[str, str]]) -> list[Fix | None]:
        """For the active vehicle and then the passive one."""
        self.due += self._system.period
        above = sub(passive.position, active.position)
        shaded = self._shades and 0 < above[2] < self._spacing + _SHADE_GAP and sideways(above) < self._shadow
        fixes: list[Fix | None] = []
        for index, (part, body) in enumerate((("positioning.active", active), ("positioning.passive", passive))):
            fix = self._system.fix(index, body)
            if (part, "wrong") in faults:
                fix = fix._replace(position=add(fix.position, self._jumps[index]))
            fixes.append(None if (part, "off") in faults or (shaded and body is active) else fix)
        self._on_the_way.append(fixes)
        return self._on_the_way.popleft()
