"""A worked plug-in on chromosomes, compiled with numba: precedence-preserving crossover."""

import numpy as np
from numba import njit


@njit
def precedence(first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Take the earliest unused gene of either parent, so a gene that both put before another stays so."""
    child = np.empty_like(first)
    used = np.zeros(len(first), np.bool_)
    parents, fronts = (first, second), [0, 0]
    for position in range(len(child)):
        side = int(rng.random() < 0.5)
        while used[parents[side][fronts[side]]]:
            fronts[side] += 1
        child[position] = parents[side][fronts[side]]
        used[child[position]] = True
    return child
