"""Rank tests, with effect sizes and Holm's correction.

Ties are the usual case, and SciPy's exact tests take none while its permutation tests are too slow for a
report. So each p counts the rearrangements of the tied ranks themselves, or beyond a size a sample of them.
Scores are minimised. An infinite score stands for an infeasible or failed run: it ranks last.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats, Ints

ALPHA = 0.05
# The most values, besides those of the largest tie, and the most pairs, for which all rearrangements are counted.
EXACT_VALUES, EXACT_PAIRS = 120, 400
DRAWS = 20_000


@dataclass(frozen=True)
class RankTest:
    """A two-sided test. `effect` runs from -1 (the first is always worse) to 1 (always better).

    `least_p` is the smallest p that samples of this size can give. `record` counts the first's wins, ties and
    losses: over all pairs of runs, or over the instances.
    """

    p: float
    effect: float
    least_p: float
    record: tuple[int, int, int]


def rank_sum(first: ArrayLike, second: ArrayLike) -> RankTest:
    """The Mann-Whitney test for independent runs, with Cliff's delta (2 A12 - 1)."""
    n, m = np.size(first), np.size(second)
    ranks = scipy.stats.rankdata(np.concatenate([first, second]))
    least_p = min(1.0, 2 / math.comb(n + m, n))
    theirs = np.sort(ranks[n:])
    losses, not_wins = (int(theirs.searchsorted(ranks[:n], side).sum()) for side in ("left", "right"))
    wins = n * m - not_wins
    # Doubled, tied ranks are whole numbers. Counted from the commonest, they are mostly 0 where ties are many.
    doubled = np.rint(2 * ranks).astype(int)
    doubled -= np.bincount(doubled).argmax()
    sums, chances = _sums_of_subsets(tuple(np.sort(doubled).tolist()), n)
    p = _two_sided(sums, chances, doubled[:n].sum(), lambda: scipy.stats.mannwhitneyu(ranks[:n], theirs).pvalue)
    return RankTest(p, (wins - losses) / (n * m), least_p, (wins, not_wins - losses, losses))


def signed_rank(first: ArrayLike, second: ArrayLike) -> RankTest:
    """Wilcoxon's test for scores paired by instance, with the rank-biserial correlation.

    Pairs that tie are dropped.
    """
    ours, theirs = np.asarray(first, float), np.asarray(second, float)
    least_p = min(1.0, 2.0 ** (1 - len(ours)))
    lead = np.round(theirs[ours != theirs] - ours[ours != theirs], 12)
    lead = lead[lead != 0]
    record = int((lead > 0).sum()), len(ours) - len(lead), int((lead < 0).sum())
    if not len(lead):
        return RankTest(1.0, 0.0, least_p, record)
    signed = np.sign(lead) * scipy.stats.rankdata(np.abs(lead))
    doubled = np.rint(2 * signed).astype(int)
    sums, chances = _sums_of_any(np.abs(doubled))
    gains = doubled[doubled > 0].sum()
    p = _two_sided(sums, chances, gains, lambda: scipy.stats.wilcoxon(signed, method="approx").pvalue)
    return RankTest(p, signed.sum() / np.abs(signed).sum(), least_p, record)


def least_sample(family: int, paired: bool) -> int:
    """The least number of instances, or of runs each, at which one of so many comparisons can be significant."""
    return next(n for n in itertools.count(2) if 2 * family / (2**n if paired else math.comb(2 * n, n)) < ALPHA)


def critical_difference(algorithms: int, instances: int) -> float:
    """Nemenyi's: two mean ranks that are farther apart differ significantly (Demsar 2006)."""
    widest = scipy.stats.studentized_range.ppf(1 - ALPHA, algorithms, np.inf)
    return float(widest * math.sqrt(algorithms * (algorithms + 1) / (12 * instances)))


def holm(p_values: Sequence[float], family: int) -> Floats:
    """Holm's adjusted p-values. Of a `family` larger than the tests given, the rest count as p = 1."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.maximum.accumulate(np.array(p_values)[order] * (family - np.arange(len(order))))
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(stepped, 1.0)
    return adjusted


def friedman(scores: Floats) -> tuple[Floats, float | None]:
    """Mean ranks of the columns, and Friedman's p by permutation, which needs three columns and two rows."""
    ranks = scipy.stats.rankdata(scores, axis=1)
    if len(ranks) < 2 or ranks.shape[1] < 3:
        return ranks.mean(axis=0), None
    sums, rng = np.zeros((DRAWS, ranks.shape[1])), np.random.default_rng(0)
    for row in ranks:
        sums += rng.permuted(np.broadcast_to(row, sums.shape), axis=1)
    as_extreme = np.count_nonzero((sums**2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum())
    return ranks.mean(axis=0), (1 + int(as_extreme)) / (1 + DRAWS)


def _two_sided(sums: Ints, chances: Floats, observed: int, far_tail: Callable[[], float]) -> float:
    """Twice the smaller tail. `far_tail` approximates a p that is too small for a sample to show."""
    tail = min(chances[sums <= observed].sum(), chances[sums >= observed].sum())
    return min(1.0, 2 * float(tail)) if tail else min(1 / DRAWS, float(far_tail()))


@functools.lru_cache(maxsize=16)
def _sums_of_subsets(values: tuple[int, ...], size: int) -> tuple[Ints, Floats]:
    """The sums that `size` of the values can have, and the chance of each."""
    others = [value for value in values if value]
    if len(others) > EXACT_VALUES:
        distinct, counts = np.unique(values, return_counts=True)
        taken = np.random.default_rng(0).multivariate_hypergeometric(counts, size, DRAWS, method="count")
        return taken @ distinct, np.full(DRAWS, 1 / DRAWS)
    unit = math.gcd(*others) or 1
    lowest, highest = (sum(value for value in others if sign * value > 0) // unit for sign in (-1, 1))
    # ways[k, s]: the subsets of k of the values so far whose sum is (lowest + s) units.
    ways = np.zeros((min(size, len(others)) + 1, highest - lowest + 1))
    ways[0, -lowest] = 1
    first, end = -lowest, 1 - lowest
    for shift in sorted((value // unit for value in others), key=abs):
        ways[1:, first + shift : end + shift] += ways[:-1, first:end].copy()
        first, end = min(first, first + shift), max(end, end + shift)
    zeros, subsets = len(values) - len(others), math.comb(len(values), size)
    filled_up = np.array([math.comb(zeros, size - k) / subsets for k in range(len(ways))])
    return unit * np.arange(lowest, highest + 1), filled_up @ ways


def _sums_of_any(values: Ints) -> tuple[Ints, Floats]:
    """The sums of positive values that each count with a chance of a half, and the chance of each sum."""
    if len(values) > EXACT_PAIRS:
        distinct, counts = np.unique(values, return_counts=True)
        taken = np.random.default_rng(0).binomial(counts, 0.5, (DRAWS, len(counts)))
        return taken @ distinct, np.full(DRAWS, 1 / DRAWS)
    chances = np.ones(1)
    for value in np.sort(values):
        chances = (np.pad(chances, (0, value)) + np.pad(chances, (value, 0))) / 2
    return np.arange(len(chances)), chances
