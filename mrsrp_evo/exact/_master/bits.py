"""Sets of points or of cuts, as bits in words, so that a kernel compares 62 members at once."""

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, inlined, unsigned
from mrsrp_evo.model._fleet import Flags

Bits = NDArray[np.int64]
# Bits of a word that are used, so that no word is negative.
WORD = 62
# Each power of two in a word leaves another remainder when it is divided by this.
PRIME = 67
PLACES = np.zeros(PRIME, np.int64)
PLACES[(1 << np.arange(WORD)) % PRIME] = np.arange(WORD)


def as_bits(flags: Flags) -> Bits:
    """(rows, words)"""
    words = max(1, -(-flags.shape[1] // WORD))
    padded = np.zeros((len(flags), words * WORD), np.int64)
    padded[:, : flags.shape[1]] = flags
    return padded.reshape(len(flags), words, WORD) @ (1 << np.arange(WORD))


@inlined
def has(bits: Bits, index: int) -> bool:
    return bits[index // WORD] >> index % WORD & 1 != 0


@inlined
def lowest(word: int, bits: int) -> int:
    """The first member among the `bits` of a set's `word`."""
    return unsigned(word * WORD + PLACES[np.uint64(bits & -bits) % np.uint64(PRIME)])


@inlined
def total_of(amount: Floats, word: int, bits: int) -> float:
    """The sum of `amount` over the members among the `bits` of a set's `word`."""
    total = 0.0
    while bits:
        total += amount[lowest(word, bits)]
        bits &= bits - 1
    return total
