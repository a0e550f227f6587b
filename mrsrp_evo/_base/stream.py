"""A SplitMix64 stream for kernels, seeded from the run's Generator.

A Generator costs 13 microseconds to pass to a kernel, and cannot be inlined in one.
"""

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import inlined

Stream = NDArray[np.uint64]


def new_stream(rng: np.random.Generator) -> Stream:
    return np.array([rng.integers(2**64, dtype=np.uint64)])  # `size=1` would take twice as long


@inlined
def scrambled(number: np.uint64) -> np.uint64:
    mixed = (number ^ (number >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inlined
def random_bits(stream: Stream) -> int:
    """63 random bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scrambled(stream[0]) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def below(stream: Stream, limit: int) -> int:
    return (random_bits(stream) >> 32) * limit >> 31


@inlined
def uniform(stream: Stream) -> float:
    """Above 0 and at most 1."""
    return ((random_bits(stream) >> 10) + 1) * 2.0**-53


@inlined
def two_below(stream: Stream, limit: int) -> tuple[int, int]:
    """Two different numbers, the smaller first; `limit` is at least 2."""
    first, second = below(stream, limit), below(stream, limit - 1)
    return (first, second + 1) if second >= first else (second, first)
