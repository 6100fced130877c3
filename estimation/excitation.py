"""The tones with which a tuning flight shakes a vehicle. The flight adds them to its setpoint; the fit looks for them.

Each axis has frequencies of its own, so all are shaken at once and none is mistaken for another.
"""

import math
from typing import NamedTuple


class Tone(NamedTuple):
    frequency: float
    """The frequency is in Hz, and the amplitude in the unit of the axis that it shakes."""
    amplitude: float


HEAVE = (Tone(0.9, 0.1), Tone(2.7, 0.09), Tone(5.1, 0.11), Tone(9.3, 0.13))
"""Tones of the vertical speed, in m/s. All three controllers follow a speed, whereas PID takes no vertical
acceleration. The frequencies span the corner of any motor with a lag of 15 to 150 ms, and give 3 cm of travel."""
ROLL = (Tone(1.7, 0.45), Tone(6.7, 1.3))
"""Tones of the sideways acceleration, in m/s². The quick tone lifts a light vehicle's small commands over PID's noise.
The slow one keeps the monitor of late poses from slipping by a whole cycle of the quick one."""
PITCH = (Tone(2.1, 0.45), Tone(7.3, 1.3))  # the same, at frequencies of its own
YAW = (Tone(1.3, 0.06),)  # a tone of the heading, in rad; it is slow, because a propeller's drag gives little torque

AXES = (HEAVE, ROLL, PITCH, YAW)
FREQUENCIES = tuple(tone.frequency for axis in AXES for tone in axis)
DURATION = 20.0  # s of shaking at full strength, which gives the motors' lag to about 4 % in simulated flights


def wave(tones: tuple[Tone, ...], t: float) -> float:
    return sum(amplitude * math.sin(math.tau * frequency * t) for frequency, amplitude in tones)


def wave_rate(tones: tuple[Tone, ...], t: float) -> float:
    return sum(amplitude * math.tau * frequency * math.cos(math.tau * frequency * t) for frequency, amplitude in tones)
