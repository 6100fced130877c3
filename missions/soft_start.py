"""Brings in a stock PID's rate gains by steps, where they look too high for its airframe.

The firmware's defaults suit a 30 g vehicle. On a stronger one they can flip it within a quarter of a second of
leaving the floor, which is sooner than the ground can answer. Raised by steps, they make it swing slowly first.
"""

import math

from missions.pilot import Pilot

_SAFE_CROSSOVER = 45.0  # rad/s; a Crazyflie 2.1 on its own gains has about 35
_LEAST_SHARE = 0.2  # of its own rate gains, the least that a vehicle starts with; chosen in simulated flights
_CALMING_SHARE = 0.3
"""Share of its rate gains on which a vehicle that swings is brought down. With less, nothing stops the turn that it
already has."""
_SOFT_CALMING_SHARE = 0.16  # the same share, for one that swings while its gains are still softened
_QUICK_SWING = 20.0  # rad/s of frequency, from which a swing is blamed on gains that already look too high; assumed
_STEP = 1.26  # ratio of each step's gains to the last's, which is 2 dB; assumed
_STEP_TIME = 0.35  # s on each step; the gains then reach their own values within 3 s
_COUNTS = 2 * 65535
"""The roll command that would take a motor from nothing to full. The firmware's mixer halves it, and a motor's command
has 16 bits."""
_SHARE_EXPONENT = -1.5  # on the loop's gain; −1 would just reach the safe crossover, and the rest is margin


def _first_share(pilot: Pilot) -> float:
    """The share of its rate gains to start with, so that the rate loop crosses over near a safe frequency."""
    vehicle, params = pilot.vehicle, pilot.report.params
    torque_per_count = 4 * vehicle.max_thrust * vehicle.arm / math.sqrt(2) / _COUNTS
    s = 1j * _SAFE_CROSSOVER
    gains = (
        math.degrees(abs(params[f"pid_rate.{axis}_kp"] + params[f"pid_rate.{axis}_kd"] * s)) / inertia
        for axis, inertia in zip(("roll", "pitch"), vehicle.inertia, strict=False)
    )
    loop = max(gains) * torque_per_count / abs(s * (vehicle.motor_lag * s + 1))
    return max(loop**_SHARE_EXPONENT, _LEAST_SHARE) if loop > 1 else 1.0


def has_high_gains(pilot: Pilot) -> bool:
    """Whether the settings show its PID gains to be high for its airframe. Its motors then jitter with gyro noise."""
    return pilot.on_pid and _first_share(pilot) < 1


class SoftStart:
    """A gain schedule for the hop, which raises the rate loop's gains by steps to their own values."""

    def __init__(self, pilot: Pilot) -> None:
        self._pilot = pilot
        self._first = pilot.demand.rate_gain_share = _first_share(pilot) if pilot.on_pid else 1.0
        self._steps_for = math.ceil(-math.log(self._first) / math.log(_STEP)) * _STEP_TIME

    def step(self, airborne_for: float) -> bool:
        """Sets the gains for now. Returns True once the vehicle has been on its own for long enough to show a swing."""
        self._pilot.demand.rate_gain_share = min(self._first * _STEP ** (airborne_for // _STEP_TIME), 1.0)
        return airborne_for > self._steps_for + 2 * _STEP_TIME


def calm(pilot: Pilot) -> None:
    """Sets the gains for bringing a vehicle down.

    A quick swing is from too much gain, and a slow one from too little.
    """
    if pilot.on_pid:
        quick = _QUICK_SWING if has_high_gains(pilot) else _SAFE_CROSSOVER
        calming = _CALMING_SHARE if pilot.demand.rate_gain_share == 1 else _SOFT_CALMING_SHARE
        pilot.demand.rate_gain_share = calming if pilot.swing.frequency > quick else 1.0
