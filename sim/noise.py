"""Seeded randomness, a separate stream for each source so that one never disturbs another."""

import zlib
from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np

_BATCH = 512


def generator(seed: int, source: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(source.encode())])


def normal_rows(rng: np.random.Generator, sigma: Any, mean: Any = 0.0) -> Iterator[list[float]]:
    """Endless rows of normal noise, drawn in bulk because single draws are slow."""
    return chain.from_iterable(rng.normal(mean, sigma, (_BATCH, len(sigma))).tolist() for _ in repeat(None))


def uniforms(rng: np.random.Generator) -> Iterator[float]:
    return chain.from_iterable(rng.random(_BATCH).tolist() for _ in repeat(None))
