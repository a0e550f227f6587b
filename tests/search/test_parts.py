"""Each part of the local search, in a test that fails if the part does nothing."""

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.search import _searcher, _tuning
from mrsrp_evo.search._kernels.neighbourhoods import MOVES
from mrsrp_evo.search._kernels.ruin import RUINS
from mrsrp_evo.search._pareto import explore
from mrsrp_evo.search._parts import Parts
from mrsrp_evo.search._portfolio import Option, Portfolio
from mrsrp_evo.search._searcher import Searcher
from tests.cases import unservable


def on_random_plan(instance, objectives=None, **parts):
    rng, searcher = np.random.default_rng(1), Searcher(instance, objectives, Parts(instance, **parts))
    searcher.calibrate(rng.permutation(instance.tour_length))
    return searcher, rng


@pytest.mark.parametrize("part", [*MOVES, *RUINS])
def test_a_part_alone_improves_a_plan_by_what_its_tally_says(part):
    instance = mr.generate(points=40, kind="field", tightness=0)
    searcher, rng = on_random_plan(instance, ruin=[part] * (part in RUINS), moves=[part] * (part in MOVES))
    before = mr.Plan.from_tour(instance, searcher.current).objective
    searcher.anneal(rng, 20_000, 0, 0)
    ((gain, name),) = [(each["gain"], each["name"]) for each in searcher.parts.statistics()]
    assert (name, gain) == (part, pytest.approx(before - mr.Plan.from_tour(instance, searcher.best).objective))
    assert gain > 0.01 * before


def test_a_large_instance_is_annealed_in_compact_regions_that_cover_it(monkeypatch):
    instance, seen = mr.generate(points=_tuning.REGIONS_FROM + 1, kind="field", tightness=0), []
    searcher, rng = on_random_plan(instance)
    before, annealing = searcher.best_score, searcher.annealing
    monkeypatch.setattr(
        searcher, "annealing", lambda rng, focus, *more: seen.append(focus) or annealing(rng, focus, *more)
    )
    searcher.anneal(rng, 100 * instance.n_points, 0.1, 0.1)
    assert sorted(np.concatenate(seen)) == list(range(instance.n_points + instance.n_vehicles))
    travel = instance.arrays.travel[0]
    within = [travel[np.ix_(*[region[region < instance.n_points]] * 2)].mean() for region in seen]
    assert np.median(within) < 0.5 * travel.mean()
    assert searcher.best_score[1] < 0.7 * before[1]


def test_regions_have_other_borders_each_time():
    order, rng = np.arange(1000), np.random.default_rng(1)
    assert len({_searcher.regions(order, rng)[0][0] % _tuning.REGION for _ in range(5)}) > 1


def test_an_annealing_starts_its_changes_in_its_focus():
    instance = mr.generate(points=200, kind="field", tightness=0)
    searcher, rng = on_random_plan(instance, ruin=[], moves=["swap"])
    before = searcher.state.stops.copy()
    searcher.anneal(rng, 3, 100, 100, np.array([7], np.uint32))
    at = np.argwhere(before == 7)[0]
    assert np.abs(np.argwhere(searcher.state.stops != before) - at).sum(axis=1).min() <= 1


def after_a_round(searcher, rng, temperature, end):
    before = searcher.state.penalty.copy()
    searcher.annealing(rng, None, end).one_round(0, 0, temperature * searcher.scale)
    return (searcher.state.penalty / before).tolist()


def test_a_penalty_rises_while_its_limit_is_broken_unless_the_heat_tolerates_that():
    searcher, rng = on_random_plan(unservable())
    assert after_a_round(searcher, rng, 0.1, 0.1) == pytest.approx([_tuning.PENALTY_RISE])
    assert after_a_round(searcher, rng, 10, 0.1) == pytest.approx([_tuning.PENALTY_FALL])


def test_no_penalty_falls_until_all_limits_are_kept():
    def factors(capacity):
        tables = {"supply_demand": [[1, 1]], "supply_capacity": [capacity]}
        instance = mr.Instance.from_arrays(severity=[1], travel=[[0, 1], [1, 0]], vehicle_centre=[0], **tables)
        return after_a_round(*on_random_plan(instance), 0.1, 0.1)

    assert factors([0.5, 2]) == pytest.approx([_tuning.PENALTY_RISE, 1])
    assert factors([2, 2]) == pytest.approx([_tuning.PENALTY_FALL] * 2)


def test_timely_candidates_start_nearer_to_a_points_end_than_near_ones_do():
    searcher, _ = on_random_plan(mr.generate(points=300, vehicles=10))
    node, lists = searcher.state.node[:300], searcher.candidates
    gaps = [np.abs((node["completion"] - node["work"])[c[:300]].T - node["completion"]).mean() for c in lists[:2]]
    assert gaps[1] < 0.3 * gaps[0]


def test_pareto_local_search_finds_feasible_plans_that_no_known_one_dominates(melbourne):
    objectives, start = Objectives(["weighted_completion", "processing_time"]), mr.solve(melbourne, "scheduling").plan
    searcher, known = Searcher(melbourne, objectives), objectives.score(melbourne, start.tour[None]).values
    searcher.calibrate(start.tour)
    found = objectives.score(melbourne, explore(searcher, known, 20_000, np.random.default_rng(1)))
    assert len(found.values) > 1
    assert not found.violation.any()
    assert set(non_dominated(np.vstack([found.values, known]))) >= set(range(len(found.values)))


@pytest.mark.parametrize(("adaptive", "expected"), [(False, 0.5), (True, 0.9)])
def test_a_portfolio_follows_its_rewards_only_if_it_is_adaptive(adaptive, expected):
    portfolio = Portfolio([Option(name, "move", row, 0.5, None) for row, name in enumerate("ab")], adaptive)
    portfolio.credit(0, (1, 0, 1, 0, 1, 0), 0.0)
    portfolio.credit(1, (1, 1, 1, 5, 1, 0), 1.0)
    assert portfolio.draw("move", np.random.default_rng(1), 4000).mean() == pytest.approx(expected, abs=0.02)
    assert [(each["uses"], each["gain"]) for each in portfolio.statistics()] == [(1, 0), (1, 5)]
