"""What is learned of the two vehicles while one closes in on the other."""

import math

from estimation.rotations import ZERO, Vec3, add_scaled, scale, sideways, sub

_OFFSET_MEMORY = 2.5  # s over which the sideways offset is averaged; assumed
_SPEED_MEMORY = 30.0  # s; long, so that a lucky lull does not pass for calm air
_ORIGINS_MEMORY = 1.5  # s; short, since the camera's own error shrinks as it nears
_ORIGINS_SIGMA = 0.012  # m; the assumed error in the origins of two rigid bodies that were defined by eye
_FRESHNESS_FADE = 0.03  # s a second by which the least marker age is forgotten, in case the camera has become slower
_SHADE_STEP = 0.006  # m by which the gap is widened each time that the deck loses its base stations; assumed


class Closing:
    """Running statistics of the two vehicles' relative motion, on which the climb and the drop gate decide."""

    def __init__(self) -> None:
        self.watched = 0.0
        """The time for which mocap has shown their relative speed, over all attempts, s."""
        self.freshest_marker = math.inf
        """The least marker age of late, which is about the camera's delay."""
        self.mocap_offset = ZERO
        """What the onboard estimate adds to mocap's relative position: mostly the rigid bodies' origins."""
        self.shade_raise = 0.0
        """How much wider the gap must be than was thought, for the active vehicle's deck to see, m."""
        self._shaded = False
        self._offset_squared = self._speed_squared = 0.0

    @property
    def offset(self) -> float:
        """The RMS sideways offset between the two vehicles, m."""
        return math.sqrt(self._offset_squared)

    @property
    def speed(self) -> float:
        """The RMS sideways speed of one vehicle against the other, m/s."""
        return math.sqrt(self._speed_squared)

    def see_offset(self, position: Vec3, dt: float) -> None:
        self._offset_squared += (sideways(position) ** 2 - self._offset_squared) * dt / _OFFSET_MEMORY

    def see_speed(self, velocity: Vec3, dt: float) -> None:
        self.watched += dt
        share = dt / min(self.watched, _SPEED_MEMORY) if dt else 0.0
        self._speed_squared += (sideways(velocity) ** 2 - self._speed_squared) * share

    def see_shade(self, shaded: bool) -> None:
        if shaded and not self._shaded:
            self.shade_raise += _SHADE_STEP
        self._shaded = shaded

    def see_marker(self, age: float, dt: float) -> None:
        self.freshest_marker = min(self.freshest_marker + _FRESHNESS_FADE * dt, age)

    def compare(self, estimated: Vec3, sigma: float, by_mocap: Vec3, dt: float) -> None:
        """Learns `mocap_offset` from one onboard estimate and mocap's position at the same time.

        The larger the estimate's `sigma` is against the error of the origins, the less of the difference is believed.
        """
        belief = 1 / (1 + (sigma / _ORIGINS_SIGMA) ** 2)
        surprise = sub(scale(sub(estimated, by_mocap), belief), self.mocap_offset)
        self.mocap_offset = add_scaled(self.mocap_offset, surprise, dt / _ORIGINS_MEMORY)
