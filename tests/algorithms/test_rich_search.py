"""The default solver and drafts under waiting, unserved points, unequal vehicles and timing rules."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given

import mrsrp_evo as mr
from mrsrp_evo.search import Draft
from tests import reference
from tests.cases import FEATURES, case, rich_instance, rich_instances, seeds, until
from tests.own_objectives import EVERY

SETS = [*([feature] for feature in FEATURES), FEATURES]
BUILT_IN = [*list(EVERY)[:7], "unserved"]
pytestmark = pytest.mark.filterwarnings("ignore:no objective or ceiling counts", "ignore:no point has a fallback")


def feasible_case(features, seed):
    """Small enough for brute force, with the figures of its feasible plans."""
    instances = (rich_instance(seed + 100 * k, 4, 2, features) for k in range(20))
    return next((instance, plans) for instance in instances if len(plans := reference.feasible_figures(instance)) > 20)


@pytest.mark.parametrize("features", SETS, ids="+".join)
def test_every_objective_reaches_the_optimum_also_under_a_ceiling(features):
    instance, plans = feasible_case(features, len(features[0]))
    for name, bounded in zip(BUILT_IN, np.roll(BUILT_IN, 3).tolist(), strict=True):
        ceiling = float(np.quantile([plan[bounded] for plan in plans], 0.2)) + 1e-6
        for at_most in ({}, {bounded: ceiling}):
            best = min(plan[name] for plan in plans if not at_most or plan[bounded] <= ceiling)
            result = mr.solve(instance, objective=name, at_most=at_most, evaluations=20_000, callback=until(best))
            assert (result.objective, result.feasible) == (pytest.approx(best), True), (name, at_most)


@pytest.mark.parametrize("name", list(EVERY)[7:])
def test_a_users_objective_reaches_the_optimum(name):
    instance, plans = feasible_case(FEATURES, 1)
    best = min(plan[name] for plan in plans)
    assert mr.solve(
        instance, objective=EVERY[name], evaluations=20_000, callback=until(best)
    ).objective == pytest.approx(best)


@pytest.mark.parametrize("other", ["processing_time", "unserved"])
@pytest.mark.parametrize("features", [["work_factor", "team"], ["earliest", "travel"], FEATURES], ids="+".join)
def test_a_front_is_that_of_brute_force(features, other):
    instance, names = feasible_case(features, 2)[0], ["weighted_completion", other]
    found = mr.front(instance, objectives=names, evaluations=15_000).front.values
    assert found == pytest.approx(np.array(reference.front(instance, names)))


def short_of_stock(fallback):
    instance = case("field-n15-v5")
    supply = instance.resource_columns[-1]
    stock = instance.arrays.demand[:, -1].sum() / 2 / len(instance.centres)
    centres = [dataclasses.replace(centre, stock={**centre.stock, supply: stock}) for centre in instance.centres]
    return instance.replace(
        centres=centres, points=[dataclasses.replace(p, fallback=fallback) for p in instance.points]
    )


def test_too_little_stock_needs_fallbacks_however_late_they_are():
    assert "fallback" in mr.solve(short_of_stock(None), "greedy").notes[-1]
    instance = short_of_stock(1e9)
    result = mr.solve(instance, evaluations=30_000)
    least = mr.solve(instance, objective="unserved", evaluations=30_000).objective
    assert (result.feasible, result.plan.value("unserved")) == (True, pytest.approx(least))
    draft = Draft(result.plan)
    draft.remove(range(instance.n_points))
    draft.complete()
    assert draft.plan().feasible


def test_a_far_cluster_is_served_although_none_of_its_points_alone_is_worth_it():
    """The drive costs 22, and each of the six points gains 5."""
    spots = np.array([0, *[11] * 6, 0])
    travel = np.abs(spots - spots[:, None])
    instance = mr.Instance.from_arrays(severity=[1] * 7, travel=travel, vehicle_centre=[0], fallback=[16] * 6 + [None])
    start = mr.Plan(instance, [[6]])
    objective = mr.per_route(lambda route, data: route.completion.sum() + 2 * route.travel.sum())
    by_ruins_alone = {"seeding": "none", "moves": [], "crossover": [], "mutation": []}
    result = mr.solve(instance, objective=objective, plans=[start], evaluations=3000, **by_ruins_alone)
    assert (objective(start), result.objective, result.plan.unserved) == (96, 88, ())


def test_a_rule_that_fails_only_during_the_search_is_named():
    instance = case("field-n15-v5").with_timing(work=lambda stop, data: stop.work if stop.position < 6 else -1.0)
    with pytest.raises(mr.InputError, match=r"^the work rule .* gave -1 "):
        mr.solve(instance, evaluations=20_000)


@given(rich_instances(7, 3), seeds)
def test_a_drafts_prices_are_what_then_happens(instance, seed):
    rng, name = np.random.default_rng(seed), BUILT_IN[seed % len(BUILT_IN)]
    tour, m = rng.permutation(instance.tour_length), instance.n_vehicles
    draft = Draft(plan := mr.Plan.from_tour(instance, tour), name)

    def figures():
        true = reference.figures(instance, draft.plan().routes)
        assert [draft.cost, draft.violation] == pytest.approx([true[name], true["violation"]], abs=1e-6)
        return np.array([draft.cost, draft.violation])

    for point in rng.integers(instance.n_points, size=6).tolist():
        optional, before, saved = instance.points[point].fallback is not None, figures(), draft.removal_costs()[point]
        draft.remove(point)
        assert draft.cost == pytest.approx(before[0] + saved, abs=1e-6)
        before, options = np.array([draft.cost, draft.violation]), draft.insertions(point)
        assert np.count_nonzero(options.vehicle == m) == optional
        k = rng.integers(len(options.vehicle))
        draft.insert(point, options.vehicle[k], options.position[k])
        assert figures() - before == pytest.approx([options.added_cost[k], options.added_violation[k]], abs=1e-6)
        if draft.vehicle_of(point) < m < instance._n_routes:
            move = (draft.vehicle_of(point), draft.position_of(point), draft.position_of(point) + 1), (m, 0, 0)
            if optional:
                before, added = figures(), draft.price_move(*move)
                draft.move(*move)
                assert figures() - before == pytest.approx(added, abs=1e-6)
            else:
                assert draft.price_move(*move) == (np.inf, np.inf)
                with pytest.raises(mr.InputError, match="fallback"):
                    draft.move(*move)
    draft.undo(tour)
    assert (draft.plan(), draft.n_vehicles) == (plan, m)
