"""Comparing the algorithms on a set of instances, by the test that suits it."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mrsrp_evo.studies._statistics import ALPHA, RankTest, friedman, holm, least_sample, rank_sum, signed_rank
from mrsrp_evo.studies._store.stored import StoredRun

MAX_ALGORITHMS_FOR_ALL_PAIRS = 10

Verdict = Literal["better", "worse", "no difference shown", "too few"]


@dataclass(frozen=True)
class Pair:
    """`verdict` and `test.effect` speak of `first` against `second`."""

    first: str
    second: str
    test: RankTest
    adjusted_p: float
    verdict: Verdict


@dataclass(frozen=True)
class Comparison:
    """`runs` is by algorithm, best first. `reference` is the baseline, or else the best ranked.

    With one instance the samples are the runs. With more they are each instance's median, paired;
    `instances` counts those on which every algorithm has a run.
    """

    runs: dict[str, list[StoredRun]]
    instances: int
    ranks: dict[str, float]
    friedman_p: float | None
    reference: str
    pairs: list[Pair]
    family: int

    @property
    def paired(self) -> bool:
        return self.instances > 1

    @property
    def order(self) -> list[str]:
        """The algorithms, best first."""
        return list(self.runs)

    @property
    def too_few(self) -> bool:
        return any(pair.verdict == "too few" for pair in self.pairs)

    @property
    def needed(self) -> int:
        """The least number of instances, or of runs each, at which a difference can be significant."""
        return least_sample(self.family, self.paired)

    def against_reference(self) -> dict[str, Pair]:
        return {pair.first: pair for pair in self.pairs if pair.second == self.reference}


def score(run: StoredRun) -> float:
    """The run's gap, rounded so that equal plans tie; infinite if it is infeasible or failed."""
    return math.inf if run.gap_to_best is None else round(run.gap_to_best, 10)


def compare(runs: Sequence[StoredRun], algorithms: Sequence[str], baseline: str | None) -> Comparison:
    grouped = defaultdict(list)
    scores: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        grouped[run.algorithm].append(run)
        scores[run.instance][run.algorithm].append(score(run))
    names = [name for name in algorithms if name in grouped]
    blocks = [block for block in scores.values() if len(block) == len(names)]
    if not blocks:
        return Comparison({name: grouped[name] for name in names}, 0, {}, None, names[0], [], 0)
    medians = np.array([[np.median(block[name]) for name in names] for block in blocks])
    mean_ranks, friedman_p = friedman(medians)
    ranks = dict(zip(names, mean_ranks.tolist(), strict=True))
    paired = len(blocks) > 1
    samples = dict(zip(names, medians.T, strict=True)) if paired else blocks[0]
    unsolved = {name: np.mean([not run.feasible for run in grouped[name]]) for name in names}
    order = sorted(names, key=lambda name: (ranks[name], np.mean(samples[name]), unsolved[name]))
    reference = baseline if baseline in ranks else order[0]
    others = [name for name in order if name != reference]
    chosen = [(name, reference) for name in others]
    # A reference picked by looking at the results is one of all the pairs, and is corrected as such.
    family = len(others) if reference == baseline else math.comb(len(names), 2)
    if reference != baseline and len(names) <= MAX_ALGORITHMS_FOR_ALL_PAIRS:
        chosen += [(worse, better) for better, worse in itertools.combinations(others, 2)]
    tests = [(signed_rank if paired else rank_sum)(samples[a], samples[b]) for a, b in chosen]
    pairs = [
        Pair(first, second, test, adjusted, _verdict(test, adjusted, family))
        for (first, second), test, adjusted in zip(
            chosen, tests, holm([test.p for test in tests], family).tolist(), strict=True
        )
    ]
    by_algorithm = {name: grouped[name] for name in order}
    return Comparison(by_algorithm, len(blocks), ranks, friedman_p, reference, pairs, family)


def _verdict(test: RankTest, adjusted_p: float, family: int) -> Verdict:
    if adjusted_p < ALPHA:
        return "better" if test.effect > 0 else "worse"
    return "too few" if test.least_p * family >= ALPHA else "no difference shown"
