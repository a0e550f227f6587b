"""Objectives, ceilings and closed roads in every method that takes them, against brute force."""

import numpy as np
import pytest
from deap import algorithms, tools
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.exact import bound
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, pymoo_operators
from tests import reference
from tests.cases import extended, extended_instances, random_instance, until
from tests.own_objectives import EVERY, late_stops, spread


def feasible_figures(instance):
    every = (reference.figures(instance, routes) for routes in reference.all_routes(instance))
    return [figures for figures in every if figures["violation"] < 1e-9]


def small(seed, closed=0.0):
    return extended(random_instance(seed, 5, 2, limited=False), seed, closed)


@pytest.mark.parametrize("name", EVERY)
@settings(max_examples=12)
@given(extended_instances())
def test_memetic_finds_the_optimum_of_every_objective(name, instance):
    least = min((figures[name] for figures in feasible_figures(instance)), default=None)
    result = mr.solve(instance, objective=EVERY[name], evaluations=20_000, callback=until(least))
    assert result.feasible == (least is not None)
    assert least is None or result.objective == pytest.approx(least, abs=1e-9)


@settings(max_examples=60)
@given(extended_instances(), st.sampled_from(list(EVERY)), st.sampled_from(list(EVERY)), st.floats(0, 0.6))
def test_memetic_finds_the_optimum_under_a_ceiling(instance, name, bounded, share):
    feasible = feasible_figures(instance)
    ceiling = float(np.quantile([f[bounded] for f in feasible] or [1], share, method="lower"))
    least = min((f[name] for f in feasible if f[bounded] <= ceiling + 1e-9), default=None)
    request = {"objective": EVERY[name], "at_most": {EVERY[bounded]: ceiling}}
    result = mr.solve(instance, **request, evaluations=20_000, callback=until(least))
    assert result.feasible == bool(feasible)
    assert least is None or result.objective == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("handling", ["penalty", "adaptive", "explicit", "repair"])
@pytest.mark.parametrize("framework", ["pymoo", "deap"])
def test_both_frameworks_keep_ceilings_and_closed_roads_under_every_handling(framework, handling):
    instance = small(3, closed=0.2)
    feasible = feasible_figures(instance)
    ceiling = min(feasible, key=lambda f: f["travel_time"])["spread"] * 0.95
    least = min(f["travel_time"] for f in feasible if f["spread"] <= ceiling)
    problem = MRSRPProblem(instance, ["travel_time"], constraints=handling, at_most={spread: ceiling})
    if framework == "pymoo":
        best = minimize(problem, GA(pop_size=40, **pymoo_operators(problem)), ("n_gen", 12), seed=1).X
    else:
        toolbox, fame = deap_toolbox(problem, seed=1), tools.HallOfFame(1)
        algorithms.eaSimple(toolbox.population(n=80), toolbox, 0.9, 0.6, 15, halloffame=fame, verbose=False)
        best = fame[0]
    assert problem.decode(best).feasible
    assert problem.decode(best).value("travel_time") == pytest.approx(least)


def test_a_plan_over_a_ceiling_is_marked_also_when_it_is_read_again(melbourne, tmp_path):
    result = mr.solve(melbourne, at_most={"makespan": 5}, evaluations=2000)
    assert not result.feasible
    assert result.plan.violation >= result.plan.objectives["makespan"] - 5 > 0
    result.save(tmp_path / "plan.json")
    assert not mr.load_plan(tmp_path / "plan.json", melbourne).feasible


@pytest.mark.parametrize(
    ("names", "seed", "closed"),
    [
        (["weighted_completion", "travel_time"], 1, 0.3),
        (["weighted_completion", "travel_time", "late_stops", "spread"], 2, 0),
        (["weighted_tardiness", "vehicles", "makespan", "longest_drive"], 3, 0.2),
        (["weighted_completion", "processing_time", "flow_time", "makespan", "travel_time", "spread"], 4, 0),
    ],
)
def test_a_front_equals_enumeration(names, seed, closed):
    instance = small(seed, closed)
    values = np.unique(np.round([[f[name] for name in names] for f in feasible_figures(instance)], 8), axis=0)
    exact = values[[(values <= row).all(axis=1).sum() == 1 for row in values]]
    front = mr.front(instance, objectives=[EVERY[name] for name in names], evaluations=200_000).front
    assert len(exact) > 1
    assert np.unique(front.values.round(8), axis=0) == pytest.approx(exact)


@pytest.mark.parametrize("method", ["nsga2-pymoo", "nsga2-deap", "nsga3", "sms-emoa", "moead"])
def test_stock_algorithms_take_six_objectives(method):
    names = ["weighted_completion", "flow_time", "makespan", "travel_time", "late_stops", "spread"]
    instance = small(4)
    front = mr.front(instance, method, objectives=[EVERY[name] for name in names], population=24, generations=3).front
    expected = [[reference.figures(instance, plan.routes)[name] for name in names] for plan in front]
    assert front.values == pytest.approx(np.array(expected))
    assert front.knee() in front.plans


@pytest.mark.parametrize("method", ["greedy", "2-node", "scheduling", "monte-carlo", "exact", "clustering"])
def test_the_papers_methods_avoid_closed_roads_and_refuse_the_rest_by_name(method):
    for seed in range(3):
        instance = small(seed, closed=0.3)
        optimum, result = reference.optimum(instance), mr.solve(instance, method)
        assert result.feasible == (reference.evaluate(instance, result.plan.routes)[1] == 0)
        assert result.feasible == (optimum is not None) or method == "clustering"
        if optimum is not None and method == "exact":
            assert result.objective == pytest.approx(optimum)
            assert bound(instance, seconds=5).lower_bound == pytest.approx(optimum, rel=1e-4)
    with pytest.raises(mr.InputError, match=f"{method}.*late_stops"):
        mr.solve(instance, method, objective=late_stops)
    with pytest.raises(mr.InputError, match=f"{method}.*ceiling on makespan"):
        mr.solve(instance, method, at_most={"makespan": 9})


@pytest.mark.parametrize(
    "operator", [{"mutation": "local-search"}, {"mutation": "ruin-and-recreate"}, {"crossover": "best-cost-route"}]
)
def test_the_searching_operators_follow_a_users_objective(operator):
    """Its optimum is the worst for weighted completion, which they would otherwise seek."""
    instance = mr.generate(points=25, kind="field", tightness=0)
    request = {"population": 10, "generations": 10, "seeding": "none", "objective": backwards}
    searching, blind = (mr.solve(instance, "ga-deap", **request | chosen).objective for chosen in (operator, {}))
    assert searching < blind


@mr.per_route
def backwards(route, data):
    return -route.completion.sum()


def test_a_checkpoint_knows_its_objective_and_ceilings(tmp_path):
    instance, file = small(1), tmp_path / "run.json"
    request = {"objective": spread, "at_most": {late_stops: 4}}
    mr.solve(instance, generations=3, checkpoint=file, **request)
    resumed, unbroken = (mr.solve(instance, generations=8, checkpoint=path, **request) for path in (file, None))
    assert (resumed.plan, resumed.evaluations) == (unbroken.plan, unbroken.evaluations)
    for other in (request | {"at_most": {late_stops: 3}}, request | {"at_most": None}):
        with pytest.raises(mr.InputError, match=r"run\.json"):
            mr.solve(instance, generations=8, checkpoint=file, **other)
