"""Tells when a vehicle that is coming down has reached the floor."""

import math

from config.vehicles import GRAVITY
from missions.pilot import Pilot

_ON_THE_FLOOR = 0.015  # m above its home; well over mocap's noise
_AT_REST = 0.3  # m/s; mocap's speed is still falling from the last descent when the legs touch
_STANDING_STILL = 0.1  # m/s; slower than any descent
# In the air, less than this share of its hover throttle would show on its accelerometer, as less than this share of
# gravity. If it does not for this long, s, something else carries it. The accelerometer's noise is filtered, s.
_UNLOADED, _CARRIED, _CARRIED_TIME, _ACCELEROMETER_LAG = 0.86, 0.94, 0.3, 0.12
_SINKING = 0.15  # m/s; until it is told to sink this fast, nothing presses it onto the floor


class Touchdown:
    def __init__(self, pilot: Pilot, load: float = 1.0) -> None:
        """`load` is the mass that it carries, over its own."""
        self._pilot = pilot
        # Too low a figure only delays the verdict, whereas too high a one could stop it in the air.
        alone = pilot.hover_throttle.measured or math.inf
        self._hover_throttle = min(alone * math.sqrt(load), pilot.hover_throttle.recent)
        self._lift = GRAVITY
        self._then = self._free_at = pilot.now

    def has_happened(self) -> bool:
        """Call each tick."""
        app = self._pilot.report.app
        return bool(app and app.landed) or self._is_seen_on_the_floor() or self._is_carried()

    def _climb_rate(self) -> float | None:
        track = self._pilot.body.track
        return track.velocity[2] if track and self._pilot.seen else None

    def _is_seen_on_the_floor(self) -> bool:
        rate = self._climb_rate()
        is_precise = not self._pilot.system.wander
        return is_precise and rate is not None and abs(rate) < _AT_REST and self._pilot.height < _ON_THE_FLOOR

    def _is_carried(self) -> bool:
        """Unseen, or on something higher than its home, the floor shows as thrust that is no longer needed."""
        pilot, rate, sensors = self._pilot, self._climb_rate(), self._pilot.report.sensors
        if sensors and abs(sensors.accelerometer[2] - GRAVITY) < GRAVITY:
            share = min((pilot.now - self._then) / _ACCELEROMETER_LAG, 1.0)
            self._lift += (sensors.accelerometer[2] - self._lift) * share
        self._then = pilot.now
        unloaded = pilot.heard and pilot.swing.throttle < _UNLOADED * self._hover_throttle
        pressed_down = pilot.guide.velocity[2] < -_SINKING and (
            rate is None or abs(rate) < _STANDING_STILL + pilot.system.wander
        )
        if not (unloaded and pressed_down and self._lift > _CARRIED * GRAVITY):
            self._free_at = pilot.now
        return pilot.now - self._free_at > _CARRIED_TIME
