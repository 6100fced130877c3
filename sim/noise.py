"""Seeded randomness, a separate stream for each source so that one never disturbs another."""

import math
import zlib
from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

_BATCH = 512  # rows drawn at once, because single draws are slow


def generator(seed: int, source: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(source.encode())])


def _normal_batches(rng: np.random.Generator, sigma: Any, mean: Any = 0.0) -> Iterator[NDArray[np.float64]]:
    return (rng.normal(mean, sigma, (_BATCH, len(sigma))) for _ in repeat(None))


def _rows_of(batches: Iterator[NDArray[np.float64]]) -> Iterator[list[float]]:
    return chain.from_iterable(batch.tolist() for batch in batches)


def normal_rows(rng: np.random.Generator, sigma: Any, mean: Any = 0.0) -> Iterator[list[float]]:
    """Endless rows of normal noise."""
    return _rows_of(_normal_batches(rng, sigma, mean))


class Wander:
    """First-order noise that starts at its full spread."""

    def __init__(self, rng: np.random.Generator, sigmas: list[float], time_constant: float) -> None:
        self._rows, self._time_constant = normal_rows(rng, sigmas), time_constant
        self._values = next(self._rows)

    def step(self, dt: float) -> list[float]:
        keep = math.exp(-dt / self._time_constant)
        fresh = math.sqrt(1 - keep * keep)
        self._values = [keep * old + fresh * new for old, new in zip(self._values, next(self._rows), strict=True)]
        return self._values


def uniforms(rng: np.random.Generator) -> Iterator[float]:
    return chain.from_iterable(rng.random(_BATCH).tolist() for _ in repeat(None))
