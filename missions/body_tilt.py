"""Finds how a rigid body is tilted against its vehicle's thrust axis.

A body is defined by eye. Each degree of tilt that is left in its poses pushes a vehicle sideways at 0.17 m/s².
"""

import math

from config.vehicles import GRAVITY
from estimation.records import Track
from estimation.rotations import Quat, Vec3, add_scaled, exp, inverse, lean_of, rotate, sideways, sub

_UP = (0.0, 0.0, 1.0)  # a unit vector along z
_MOST_TILT = math.radians(10)
"""rad, assumed. A larger tilt is no slip of the eye, so it is left uncorrected for preflight to refuse."""
_STANDS_LEVEL = math.radians(6)
"""rad, assumed. An accelerometer is itself some degrees out, so if it reads less lean than this, the floor is taken to
be level."""
_REST_LAG = 0.5  # s over which readings are averaged while the vehicle stands; assumed
_WORTH_OF_THE_FLOOR = 6.0  # s of hovering that count as much as the value found while standing; assumed
_MEMORY = 30.0  # s of hovering that the average remembers at most; assumed
_LONGEST_STEP = 0.05  # s between two poses; across a longer gap their velocities give no useful acceleration


class BodyTilt:
    """An estimator of the misalignment between mocap's rigid body and the vehicle's thrust axis."""

    def __init__(self, stated: tuple[float, float] | None) -> None:
        self._stated = stated is not None
        self._axis: Vec3 = (-stated[1], stated[0], 1.0) if stated else _UP
        """The thrust axis in the rigid body's frame."""
        self._felt_up = (0.0, 0.0, GRAVITY)
        self._worth = _MEMORY if stated else _WORTH_OF_THE_FLOOR
        self._rested = 0.0
        self._before: Track | None = None

    @property
    def correction(self) -> Quat:
        """The rotation that turns mocap's attitude into the vehicle's, when multiplied on from the right."""
        return exp((-self._axis[1], self._axis[0], 0.0))

    def rest(self, attitude: Quat, accelerometer: Vec3, dt: float) -> None:
        """Learns the tilt from a vehicle that stands on the floor."""
        if self._stated:
            return
        self._rested = min(self._rested + dt, _REST_LAG)
        share = dt / self._rested if dt else 0.0
        self._felt_up = felt = add_scaled(self._felt_up, sub(accelerometer, self._felt_up), dt / _REST_LAG)
        axis = rotate(inverse(attitude), _UP)
        if lean_of(felt) > _STANDS_LEVEL:
            axis = add_scaled(axis, (felt[0], felt[1], 0.0), -1 / math.hypot(*felt))
        self._axis = add_scaled(self._axis, sub(axis if lean_of(axis) < _MOST_TILT else _UP, self._axis), share)

    def hover(self, track: Track) -> None:
        """Learns the tilt from a hover. In still air, thrust points along gravity plus the acceleration."""
        before, self._before = self._before, track
        if before is None or track.attitude is None or not 0 < (dt := track.t - before.t) < _LONGEST_STEP:
            return
        force = add_scaled(_UP, sub(track.velocity, before.velocity), 1 / (GRAVITY * dt))
        x, y, _ = rotate(inverse(track.attitude), (force[0], force[1], 1.0))
        self._worth = min(self._worth + dt, _MEMORY)
        axis = add_scaled(self._axis, sub((x, y, 1.0), self._axis), dt / self._worth)
        if sideways(axis) < _MOST_TILT:
            self._axis = axis
