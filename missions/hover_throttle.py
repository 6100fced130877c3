"""Finds the throttle that hovers a vehicle. Stock firmware is told it; the app finds its own."""

import math

from config.vehicles import Vehicle

_START = 0.65
"""Share of the stated hover throttle from which the search starts. That lifts no vehicle, even in the roughest
simulated lab."""
_RAMP = 0.14
"""Share of full throttle that is added each second. A quicker ramp would throw the vehicle up, and a slower one lets
its attitude integrals wind up against the floor."""
_RETREAT = 2.1  # of full throttle a second, taken back from a thrown vehicle; it is on its legs within 0.2 s
_SEEN_AFTER = 0.25
"""s from a command until mocap shows the lift that it gave. It is set a little short, since the help of ground effect
is soon lost."""
MOST = 0.95  # of full throttle, where the search ends; with more there is none left to steer with
_LEARNING_LAG = 1.0  # s over which the throttle is averaged; assumed


class HoverThrottle:
    """An estimator of the hover throttle, which ramps it up until the vehicle lifts and then averages it."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._first = _START * vehicle.command_for(vehicle.hover_share)
        self.told = self._first
        """The hover throttle that the controller is given.

        It stays put in flight, where an integrator does the rest.
        """
        self.measured: float | None = None
        """The mean throttle when last it hovered alone in still air."""
        self.recent = 0.0
        """The mean throttle of the last second or so, whatever the vehicle was doing."""
        self.searching = True
        self._before_retreat, self._since_retreat = self._first, math.inf

    def ramp(self, dt: float) -> None:
        self.told = min(self.told + _RAMP * dt, MOST)
        self._since_retreat += dt

    def retreat(self, dt: float) -> None:
        if self._since_retreat > _SEEN_AFTER:
            self._before_retreat = self.told
        self._since_retreat = 0.0
        self.told = max(self.told - _RETREAT * dt, self._first)

    def lifted(self) -> None:
        if self.searching:
            # Just after a retreat, it has risen on the throttle that it had before.
            lifting = self._before_retreat if self._since_retreat <= _SEEN_AFTER else self.told
            self.searching, self.told = False, lifting - _RAMP * _SEEN_AFTER

    def follow(self, throttle: float, dt: float) -> None:
        self.recent += (throttle - self.recent) * dt / _LEARNING_LAG

    def learn(self, throttle: float, dt: float) -> None:
        known = throttle if self.measured is None else self.measured
        self.measured = known + (throttle - known) * dt / _LEARNING_LAG

    def stopped(self) -> None:
        """A stop clears the controller's integrator, so the next start is told all that has been learned."""
        self.told = self.measured or self.told
