"""Every method that claims optimality or feasibility, against brute force on tiny, awkward instances."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.exact import bound
from mrsrp_evo.model import OBJECTIVES
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.operators import local_search, repair
from mrsrp_evo.search._searcher import Searcher
from tests import reference
from tests.cases import seeds, until


def extreme(seed, points, vehicles):
    """Huge and zero travel in up to three profiles, and units from 1e-6 to 1e7 for time, severity and resources."""
    rng = np.random.default_rng(seed)
    hour, weight, member, crate = rng.choice([1e-6, 1, 1, 1e7], 4)
    teams, profiles = rng.integers(0, 3), rng.integers(1, 4)
    travel = hour * rng.integers(0, 10, (profiles, points + 2, points + 2))
    huge = rng.random(travel.shape) < rng.choice([0, 0.05, 0.3])
    team_demand, supply_demand = rng.integers(1, 6, (points, teams)), rng.integers(1, 9, (points, 1))
    return mr.Instance.from_arrays(
        severity=weight * rng.integers(0, 6, points) * rng.choice([1, 1, 1, 1, 1e4], points),
        travel=np.where(huge, min(1e15, hour * rng.choice([1e4, 1e7, 1e12])), travel),
        vehicle_centre=rng.integers(2, size=vehicles),
        vehicle_profile=rng.integers(profiles, size=vehicles),
        team_demand=member * team_demand,
        supply_demand=crate * supply_demand,
        processing=hour * rng.integers(0, 30, (points, teams)),
        reduction=hour / member * rng.integers(0, 4, (points, teams)),
        supply_capacity=crate * (np.ceil(supply_demand.sum() * rng.uniform(1, 1.8, vehicles) / vehicles) + 0.5),
        team_stock=member * (rng.integers(5, 12, (2, teams)) + 0.5),
    )


extremes = st.builds(extreme, seeds, st.integers(2, 5), st.integers(1, 3))


def check_claims(result, best):
    values, violation = reference.evaluate(result.plan.instance, result.plan.routes)
    assert result.feasible == (violation == 0)
    assert result.objective == pytest.approx(values[0], rel=1e-9, abs=0)
    status = result.details.get("status")
    assert best is None or (status != "infeasible" and (result.lower_bound or 0) <= best * (1 + 1e-9))
    assert status != "optimal" or result.objective <= best * (1 + 1e-6)


@pytest.mark.parametrize(
    ("method", "chosen"),
    [
        *(("exact", {"formulation": f, "warm_start": warm}) for f in ("arcs", "sets") for warm in (False, True)),
        ("clustering", {"gap": 0}),
    ],
)
@given(extremes)
def test_no_proof_is_false(method, chosen, instance):
    check_claims(mr.solve(instance, method, seconds=5, **chosen), reference.optimum(instance))


@given(extremes)
def test_no_bound_is_above_the_optimum(instance):
    best = reference.optimum(instance)
    assert best is None or bound(instance, seconds=2).lower_bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("method", ["greedy", "scheduling", "2-node", "monte-carlo", "ga-pymoo", "ga-deap"])
@settings(max_examples=12)
@given(extremes)
def test_no_heuristic_calls_a_plan_what_it_is_not(method, instance):
    check_claims(mr.solve(instance, method, evaluations=100), reference.optimum(instance))


@settings(max_examples=80)
@given(extremes, st.sampled_from(OBJECTIVES))
def test_memetic_finds_the_optimum(instance, objective):
    values = [row[OBJECTIVES.index(objective)] for row in reference.feasible_values(instance)]
    result = mr.solve(instance, objective=objective, evaluations=30_000, callback=until(min(values, default=None)))
    assert result.feasible == bool(values)
    assert not values or result.objective == pytest.approx(min(values), rel=1e-6, abs=0)


@given(extremes, seeds)
def test_fronts_and_repairs_are_feasible_whenever_a_plan_is(instance, seed):
    rng, solvable = np.random.default_rng(seed), reference.optimum(instance) is not None
    assert mr.front(instance, evaluations=10_000).feasible == solvable
    plan = mr.Plan.from_tour(instance, rng.permutation(instance.tour_length))
    better = local_search(plan, rng)
    assert better.violation < plan.violation or better.objective <= plan.objective * (1 + 1e-9)
    assert not solvable or repair(plan, rng).feasible


@given(extremes, seeds)
def test_temperatures_and_penalties_are_positive_and_finite(instance, seed):
    rng, searcher = np.random.default_rng(seed), Searcher(instance, Objectives(OBJECTIVES))
    searcher.weigh(rng.dirichlet(np.ones(4)) * (rng.random(4) < 0.5))
    searcher.calibrate(rng.permutation(instance.tour_length))
    searcher.anneal(rng, 50_000, 1, 0.1)
    sizes = np.array([searcher.scale, searcher.heat, *searcher.state.penalty])
    assert ((sizes > 0) & (sizes < np.inf)).all()


def with_changes(instance, **changes):
    a, (n, t) = instance.arrays._replace(**changes), instance.arrays.processing.shape
    order = np.roll(np.arange(a.travel.shape[1]), -n)
    tables = {"demand": a.demand, "capacity": a.capacity, "stock": a.stock}
    return mr.Instance.from_arrays(
        **{key: getattr(a, key) for key in ("severity", "release", "processing", "reduction")},
        **{f"team_{key}": table[:, :t] for key, table in tables.items()},
        **{f"supply_{key}": table[:, t:] for key, table in tables.items()},
        travel=a.travel[:, order][:, :, order],
        vehicle_centre=a.centre,
        vehicle_profile=a.profile,
    )


@pytest.mark.parametrize(
    ("table", "share"), [("travel", 0.002), ("travel", 0.3), ("severity", 0.02), ("processing", 0.02), ("demand", 0.02)]
)
def test_a_few_huge_values_hardly_change_temperatures_or_penalties(table, share):
    instance = mr.generate(points=100, vehicles=20, kind="field")
    values = getattr(instance.arrays, table)
    spoilt = np.where(np.random.default_rng(1).random(values.shape) < share, 1e9, values)
    searchers = Searcher(instance), Searcher(with_changes(instance, **{table: spoilt}))
    for searcher in searchers:
        searcher.calibrate(mr.solve(instance, "scheduling").plan.tour)
    assert (spoilt == 1e9).any()
    assert 0.5 < searchers[1].scale / searchers[0].scale < 4
    assert searchers[1].state.penalty / searchers[0].state.penalty == pytest.approx(2.2, abs=1.8)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_closing_unused_roads_leaves_the_solver_as_good(seed):
    instance = mr.generate(points=40, vehicles=5, kind="field", seed=seed)
    before = mr.solve(instance, evaluations=40_000).plan
    closed = np.random.default_rng(seed).random(instance.arrays.travel.shape) < 0.1
    closed[:, instance.n_points :] = False
    for route in before.routes:
        closed[:, route[:-1], route[1:]] = False
    instance = with_changes(instance, travel=np.where(closed, 1e6, instance.arrays.travel))
    for plan in mr.solve(instance, evaluations=40_000).plan, mr.front(instance, evaluations=80_000).front.plans[0]:
        assert plan.feasible
        assert plan.objective <= 1.02 * before.objective


def test_teams_counted_in_tens_of_millions_keep_their_optimum():
    instance = mr.Instance.from_arrays(
        severity=[4, 3, 2],
        travel=[[0, 6, 6, 8], [7, 0, 1e7, 4], [1, 2, 0, 4], [7, 1, 5, 0]],
        vehicle_centre=[0, 0],
        team_demand=[4e7, 5e7, 5e7],
        processing=[28, 26, 23],
        reduction=[1e-7, 2e-7, 1e-7],
    )
    result = mr.solve(instance, "exact", formulation="arcs", warm_start=False)
    assert (result.details["status"], result.objective) == ("optimal", pytest.approx(348))
    assert reference.optimum(instance) == pytest.approx(348)
