"""The tests of the report, against values worked by hand or by enumeration."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mrsrp_evo.studies import StoredRun
from mrsrp_evo.studies._report.comparison import Comparison
from mrsrp_evo.studies._report.curves import EVALUATIONS, attainment, convergence
from mrsrp_evo.studies._statistics import friedman, holm, rank_sum, signed_rank

INF = math.inf


def stored(algorithm, gap, instance="i", **fields):
    """A run with this gap; None makes it infeasible."""
    status = "infeasible" if gap is None else "feasible"
    names = {"instance": instance, "group": instance, "algorithm": algorithm, "method": "m", "file": Path()}
    return StoredRun(**names, grid={}, seed=1, settings={}, budget={}, status=status, gap_to_best=gap, **fields)


def test_rank_sum_matches_an_enumeration_of_all_splits():
    first, second = [19, 22, 16, 29, 24], [20, 11, 17, 12]

    def wins(ours, theirs):
        return sum(a < b for a in ours for b in theirs)

    pooled = {*first, *second}
    splits = [wins(ours, pooled - set(ours)) for ours in itertools.combinations(pooled, 5)]
    test = rank_sum(first, second)
    assert wins(first, second) == 3
    assert test.p == pytest.approx(2 * np.mean(np.array(splits) <= 3)) == pytest.approx(14 / 126)
    assert test.effect == pytest.approx((3 - 17) / 20)


def test_rank_sum_puts_infeasible_runs_last():
    test = rank_sum([1, 2, INF], [3, INF, INF])
    assert test.effect == pytest.approx((6 - 1) / 9)
    assert test.record == (6, 2, 1)


def test_three_equal_runs_each_prove_nothing():
    """SciPy's approximation for ties gives 0.047 here, but there are only 20 ways to split six runs."""
    assert rank_sum([1, 1, 1], [2, 2, 2]).p == pytest.approx(2 / 20)


tied_scores = st.lists(st.sampled_from([0, 0, 0, 1, 2, 3, 5, INF]), min_size=1, max_size=7)


def two_sided(every, observed):
    return min(1, 2 * min(np.mean(every <= observed), np.mean(every >= observed)))


@given(tied_scores, tied_scores)
def test_rank_sum_with_ties_matches_an_enumeration(first, second):
    ranks = stats.rankdata(first + second)
    every = np.array([sum(ours) for ours in itertools.combinations(ranks, len(first))])
    assert rank_sum(first, second).p == pytest.approx(two_sided(every, ranks[: len(first)].sum()))


@given(st.lists(st.sampled_from([-INF, -2, -1, 1, 1, 2, 3, INF]), min_size=1, max_size=10).map(np.array))
def test_signed_rank_with_ties_matches_an_enumeration(leads):
    ranks = stats.rankdata(np.abs(leads))
    every = np.array(list(itertools.product((0, 1), repeat=len(leads)))) @ ranks
    test = signed_rank(np.maximum(-leads, 0), np.maximum(leads, 0))
    assert test.p == pytest.approx(two_sided(every, ranks[leads > 0].sum()))


@pytest.mark.parametrize("runs", [10, 500])
def test_four_misses_of_the_optimum_are_not_significant(runs):
    p = rank_sum([0] * runs, [0] * (runs - 4) + [1, 2, 3, 4]).p
    assert p == pytest.approx(2 * math.comb(runs, 4) / math.comb(2 * runs, 4))


@pytest.mark.parametrize("shift", [0.1, 2])
def test_large_samples_agree_with_the_normal_approximation(shift):
    first, second = np.random.default_rng(1).normal([[0], [shift]], size=(2, 500))
    assert rank_sum(first, second).p == pytest.approx(stats.mannwhitneyu(first, second).pvalue, rel=0.15)
    assert signed_rank(first, second).p == pytest.approx(stats.wilcoxon(first, second).pvalue, rel=0.15)


def test_signed_rank_matches_darwins_maize():
    """Fisher's analysis: the negative ranks sum to 24 of 120, which 676 of 2^15 sign patterns reach."""
    differences = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75])
    sums = np.array(list(itertools.product((0, 1), repeat=15))) @ np.arange(1, 16)
    test = signed_rank(np.zeros(15), differences)
    assert test.p == pytest.approx(2 * np.mean(sums <= 24)) == pytest.approx(0.041259765625)
    assert test.effect == pytest.approx((96 - 24) / 120)


def test_signed_rank_ties_two_infeasible_medians_and_ranks_one_highest():
    test = signed_rank([INF, INF, 1, 1], [INF, 0, 2, 3])
    assert test.effect == pytest.approx((1 + 2 - 3) / 6)
    assert test.record == (2, 1, 1)


@pytest.mark.parametrize("test", [rank_sum, signed_rank])
def test_equal_samples_show_no_difference(test):
    outcome = test([1.0] * 8, [1.0] * 8)
    assert (outcome.p, outcome.effect) == (1, 0)


def test_holm_steps_down_and_never_falls():
    assert holm([0.01, 0.04, 0.03, 0.005], 4) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.2, 0.01], 10) == pytest.approx([1.0, 0.1])


def test_friedman_by_hand():
    """Rank sums 5, 8, 11: their squares add up to 210, which 162 of the 6^4 rankings reach."""
    ranks, p = friedman(np.array([[1, 2, 3], [10, 30, 20], [0.2, 0.1, INF], [5, 6, 7]]))
    assert ranks == pytest.approx([1.25, 2, 2.75])
    sums = np.array(list(itertools.product(itertools.permutations((1, 2, 3)), repeat=4))).sum(axis=1)
    assert np.count_nonzero((sums**2).sum(axis=1) >= 210) == 162
    assert p == pytest.approx(162 / 6**4, abs=0.006)


def test_friedman_with_nothing_but_ties():
    assert friedman(np.zeros((6, 3)))[1] == 1


@pytest.mark.parametrize(("seeds", "verdict"), [(3, "too few"), (4, "worse")])
def test_one_instance_compares_runs(seeds, verdict):
    runs = [stored(name, shift + k) for name, shift in (("a", 0), ("b", 10)) for k in range(seeds)]
    comparison = Comparison(runs, ["b", "a"], None)
    (pair,) = comparison.pairs
    assert (pair.first, pair.second, pair.verdict, comparison.needed) == ("b", "a", verdict, 4)


@pytest.mark.parametrize(("instances", "verdict"), [(5, "too few"), (6, "better")])
def test_several_instances_are_paired_and_seeds_do_not_count_as_more(instances, verdict):
    runs = [
        stored(name, 100 * k + extra * (k + 1), f"i{k}")
        for k in range(instances)
        for name, extra in (("a", 0), ("b", 1))
        for _ in range(20)
    ]
    (pair,) = Comparison(runs, ["a", "b"], "b").pairs
    assert (pair.first, pair.verdict) == ("a", verdict)
    assert pair.test.p == pytest.approx(2 / 2**instances)


def test_a_lucky_feasible_run_does_not_win():
    runs = [stored("lucky", gap) for gap in (0, *[None] * 9)] + [stored("steady", 0.5)] * 10
    comparison = Comparison(runs, ["lucky", "steady"], None)
    assert comparison.order == ["steady", "lucky"]
    assert comparison.pairs[0].verdict == "worse"


@pytest.mark.parametrize(("baseline", "family"), [(None, 66), ("0", 11)])
def test_a_reference_chosen_from_the_results_is_corrected_for_all_pairs(baseline, family):
    names = [str(k) for k in range(12)]
    runs = [stored(name, 10 * int(name) + k) for name in names for k in range(8)]
    pairs = Comparison(runs, names, baseline).pairs
    assert [pair.adjusted_p for pair in pairs] == pytest.approx([family * 2 / math.comb(16, 8)] * 11)


def test_convergence_ignores_infeasible_steps():
    histories = [
        [[1, 0, 5, 3], [10, 0, 120, 0], [30, 0, 100, 0]],
        [[20, 0, 150, 0]],
        [[1, 0, 1, 9]],
    ]
    runs = [stored("a", 0, history=np.array(history, float)) for history in histories]
    median = convergence(runs, {"i": 100}, EVALUATIONS, np.array([5, 10, 20, 99]))[1]
    assert median.tolist() == [INF, INF, 0.5, 0.5]


def test_attainment_counts_infeasible_runs_as_attaining_nothing():
    fronts = [[[1, 4], [3, 2]], [[2, 3]]]
    runs = [stored("a", 0, values=np.array(front, float)) for front in fronts] + [stored("a", None)]
    assert attainment(runs, (0, 1), 0).tolist() == [[1, 4], [2, 3], [3, 2]]
    assert attainment(runs, (0, 1), 0.5).tolist() == [[2, 4], [3, 3]]
    assert attainment(runs, (0, 1), 1).tolist() == []
