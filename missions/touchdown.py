"""Tells when a vehicle that is coming down has reached the floor."""

import math

from config.vehicles import GRAVITY
from missions.pilot import Pilot

_ON_THE_FLOOR = 0.015  # m above its home; well over mocap's noise
_AT_REST = 0.3  # m/s; mocap's speed is still falling from the last descent when the legs touch
_STANDING_STILL = 0.1  # m/s; slower than any descent
_UNLOADED = 0.86
"""Share of the hover throttle. In the air, a vehicle on less than this would accelerate downwards, and its
accelerometer would read under `_CARRIED`."""
_CARRIED = 0.94  # of gravity; an unloaded vehicle whose accelerometer reads more is carried by something else
_CARRIED_TIME = 0.3  # s for which that must last; assumed
_ACCELEROMETER_LAG = 0.12  # s over which the accelerometer's noise is averaged; assumed
_SINKING = 0.15  # m/s; until it is told to sink this fast, nothing presses it onto the floor


class Touchdown:
    """A land detector for one vehicle."""

    def __init__(self, pilot: Pilot, load: float = 1.0) -> None:
        """`load` is the whole mass that it holds up, divided by its own."""
        self._pilot = pilot
        # Too low a figure only delays the verdict, whereas too high a one could stop it in the air.
        alone = pilot.hover_throttle.measured or math.inf
        self._hover_throttle = min(alone * math.sqrt(load), pilot.hover_throttle.recent)
        self._lift = GRAVITY
        self._then = self._free_at = pilot.now

    def has_happened(self) -> bool:
        """Whether the vehicle is down. Call it each tick, since it also feeds the filter."""
        app = self._pilot.report.app
        return bool(app and app.landed) or self._is_seen_on_the_floor() or self._is_carried()

    def _climb_rate(self) -> float | None:
        track = self._pilot.body.track
        return track.velocity[2] if track and self._pilot.seen else None

    def _is_seen_on_the_floor(self) -> bool:
        rate = self._climb_rate()
        is_precise = not self._pilot.system.wander
        at_rest = rate is not None and abs(rate) < _AT_REST
        return is_precise and at_rest and self._pilot.height < _ON_THE_FLOOR

    def _is_carried(self) -> bool:
        """Whether the vehicle stays up on too little thrust to hover.

        That finds the floor when mocap does not see the vehicle, or when it stands on something higher than its home.
        """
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
