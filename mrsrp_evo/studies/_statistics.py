"""Rank tests from SciPy, with effect sizes and Holm's correction.

Scores are minimised. An infinite score stands for an infeasible or failed run: it ranks last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats

ALPHA = 0.05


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
    from scipy import stats

    n, m = np.size(first), np.size(second)
    ranks = stats.rankdata(np.concatenate([first, second]))
    least_p = min(1.0, 2 / math.comb(n + m, n))
    theirs = np.sort(ranks[n:])
    losses, not_wins = (int(theirs.searchsorted(ranks[:n], side).sum()) for side in ("left", "right"))
    wins = n * m - not_wins
    p = stats.mannwhitneyu(ranks[:n], theirs).pvalue if np.ptp(ranks) and least_p < 1 else 1.0
    # With ties SciPy approximates, which for a few runs can undercut what any outcome could prove.
    return RankTest(max(float(p), least_p), (wins - losses) / (n * m), least_p, (wins, not_wins - losses, losses))


def signed_rank(first: ArrayLike, second: ArrayLike) -> RankTest:
    """Wilcoxon's test for scores paired by instance, with the rank-biserial correlation.

    Pairs that tie are dropped.
    """
    from scipy import stats

    ours, theirs = np.asarray(first, float), np.asarray(second, float)
    least_p = min(1.0, 2.0 ** (1 - len(ours)))
    lead = np.round(theirs[ours != theirs] - ours[ours != theirs], 12)
    lead = lead[lead != 0]
    record = int((lead > 0).sum()), len(ours) - len(lead), int((lead < 0).sum())
    if not len(lead):
        return RankTest(1.0, 0.0, least_p, record)
    signed = np.sign(lead) * stats.rankdata(np.abs(lead))
    exact = len(set(np.abs(signed))) == len(signed) <= 50
    p = stats.wilcoxon(signed, method="exact" if exact else "approx", correction=True).pvalue
    return RankTest(max(float(p), 2.0 ** (1 - len(lead))), signed.sum() / np.abs(signed).sum(), least_p, record)


def holm(p_values: Sequence[float], family: int) -> Floats:
    """Holm's adjusted p-values. Of a `family` larger than the tests given, the rest count as p = 1."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.maximum.accumulate(np.array(p_values)[order] * (family - np.arange(len(order))))
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(stepped, 1.0)
    return adjusted


def friedman(scores: Floats) -> tuple[Floats, float | None]:
    """Mean ranks of the columns, and Friedman's p, which needs three columns and two rows."""
    from scipy import stats

    ranks = stats.rankdata(scores, axis=1)
    if len(ranks) < 2 or ranks.shape[1] < 3:
        return ranks.mean(axis=0), None
    return ranks.mean(axis=0), float(stats.friedmanchisquare(*ranks.T).pvalue) if np.ptp(ranks) else 1.0
