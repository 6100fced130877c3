"""Known tones in signals that are noisy and unevenly sampled."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Array

Phasors = NDArray[np.complex128]

_NEIGHBOURS = 12  # frequencies on each side of a tone at which noise is measured; 24 in all give its size to 10 %
_TAPER = 0.08
"""Share of the time that is faded out at each end. Cut off sharply, a slow wander of centimetres would leak into a tone
of half a millimetre."""
_CLEAR_OF_A_TONE = 0.9  # steps of frequency; just under one, so that rounding keeps a tone's next neighbours


class Tones:
    """Fits all tones at once, with a mean and a drift, so lost samples do not leak one into another.

    What is not at a tone's frequency drops out. So noise that a controller feeds back, or that slow logging
    aliases, makes a phasor uncertain but does not bias it.
    """

    def __init__(self, t: Array, signals: Array, frequencies: Sequence[float]) -> None:
        """`signals` has a column for each signal. Phases are counted from time 0."""
        self._t, self._frequencies = t, list(frequencies)
        self._resolution = 1 / float(t[-1] - t[0])
        phases = 2 * np.pi * np.outer(t, frequencies)
        basis = np.column_stack([np.cos(phases), -np.sin(phases), np.ones_like(t), (t - t.mean()) * self._resolution])
        from_the_ends = np.minimum(t - t[0], t[-1] - t) * self._resolution
        taper = np.sin(np.pi / 2 * np.minimum(from_the_ends / _TAPER, 1.0))[:, None]
        weights = np.linalg.lstsq(basis * taper, signals * taper, rcond=None)[0]
        count = len(frequencies)
        self._phasors: Phasors = weights[:count] + 1j * weights[count : 2 * count]
        self._left = (signals - basis @ weights) * taper**2 * (2 / np.sum(taper**2))
        self.means: Array = weights[2 * count]

    def at(self, frequency: float) -> Phasors:
        """Each signal's amplitude and phase."""
        phasors: Phasors = self._phasors[self._frequencies.index(frequency)]
        return phasors

    def errors_at(self, frequency: float) -> Phasors:
        """Samples of the error in `at`: the same measurement, made at nearby frequencies that have no tone."""
        beside = frequency + self._resolution * np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        distance = np.abs(beside[:, None] - np.array([0.0, *self._frequencies])).min(axis=1)
        return self._measure(beside[distance > _CLEAR_OF_A_TONE * self._resolution])

    def errors_of_means(self) -> Array:
        """Samples of the error in `means`, from the signals' slowest changes."""
        slow = self._measure(self._resolution * np.arange(2, _NEIGHBOURS, dtype=np.float64))
        errors: Array = np.concatenate([slow.real, slow.imag]) / np.sqrt(2)
        return errors

    def _measure(self, frequencies: Array) -> Phasors:
        phasors: Phasors = np.exp(-2j * np.pi * np.outer(frequencies, self._t)) @ self._left
        return phasors
