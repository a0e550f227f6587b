"""Comparing the algorithms on a set of instances, by the test that suits it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo.studies._statistics import ALPHA, RankTest, friedman, holm, least_sample, rank_sum, signed_rank
from mrsrp_evo.studies._store.stored import StoredRun, grouped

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


class Comparison:
    """`order` has the algorithms, best first, and `runs` follows it. `reference` is the baseline, or else the best.

    With one instance the samples are the runs. With more they are each instance's median, paired;
    `instances` counts those on which every algorithm has a run.
    """

    def __init__(self, runs: Sequence[StoredRun], algorithms: Sequence[str], baseline: str | None) -> None:
        by_algorithm = grouped(runs, "algorithm")
        names = [name for name in algorithms if name in by_algorithm]
        on_each = [grouped(found, "algorithm") for found in grouped(runs, "instance").values()]
        blocks = [{name: list(map(score, each[name])) for name in names} for each in on_each if len(each) == len(names)]
        self.instances, self.paired = len(blocks), len(blocks) > 1
        self.order, self.reference, self.family = names, names[0], 0
        self.ranks: dict[str, float] = {}
        self.friedman_p: float | None = None
        self.pairs: list[Pair] = []
        if blocks:
            medians = np.array([[np.median(block[name]) for name in names] for block in blocks])
            mean_ranks, self.friedman_p = friedman(medians)
            self.ranks = dict(zip(names, mean_ranks.tolist(), strict=True))
            samples = dict(zip(names, medians.T, strict=True)) if self.paired else blocks[0]
            unsolved = {name: np.mean([not run.feasible for run in by_algorithm[name]]) for name in names}
            self.order = sorted(names, key=lambda name: (self.ranks[name], np.mean(samples[name]), unsolved[name]))
            self._test(samples, baseline)
        self.runs = {name: by_algorithm[name] for name in self.order}

    def _test(self, samples: Mapping[str, ArrayLike], baseline: str | None) -> None:
        self.reference = baseline if baseline in self.ranks else self.order[0]
        others = [name for name in self.order if name != self.reference]
        chosen = [(name, self.reference) for name in others]
        # A reference picked by looking at the results is one of all the pairs, and is corrected as such.
        self.family = len(others) if self.reference == baseline else math.comb(len(samples), 2)
        if self.reference != baseline and len(samples) <= MAX_ALGORITHMS_FOR_ALL_PAIRS:
            chosen += [(worse, better) for better, worse in itertools.combinations(others, 2)]
        tests = [(signed_rank if self.paired else rank_sum)(samples[a], samples[b]) for a, b in chosen]
        for two, test, p in zip(chosen, tests, holm([test.p for test in tests], self.family).tolist(), strict=True):
            self.pairs.append(Pair(*two, test, p, _verdict(test, p, self.family)))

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


def _verdict(test: RankTest, adjusted_p: float, family: int) -> Verdict:
    if adjusted_p < ALPHA:
        return "better" if test.effect > 0 else "worse"
    return "too few" if test.least_p * family >= ALPHA else "no difference shown"
