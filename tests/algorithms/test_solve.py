import itertools
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.model import OBJECTIVES
from mrsrp_evo.problems import MRSRPProblem
from tests import reference
from tests.cases import REFERENCE, case, instances, unservable, until

GAS = ["ga-pymoo", "ga-deap"]
SEARCHES = ["memetic", "monte-carlo", "2-node", *GAS]
PROVEN = list(REFERENCE)[:10]


@pytest.mark.parametrize("name", PROVEN)
def test_memetic_reaches_the_proven_optima(name):
    result = mr.solve(case(name), evaluations=100_000)
    assert result.feasible
    assert result.objective == pytest.approx(REFERENCE[name], abs=1e-4)


@given(instances(max_points=5, max_vehicles=3), st.sampled_from(OBJECTIVES))
def test_memetic_agrees_with_brute_force_on_every_objective(instance, objective):
    values = [row[OBJECTIVES.index(objective)] for row in reference.feasible_values(instance)]
    result = mr.solve(instance, objective=objective, evaluations=20_000, callback=until(min(values, default=None)))
    assert result.feasible == bool(values)
    assert not values or result.objective == pytest.approx(min(values))


@pytest.mark.parametrize("name", ["tight-n60-v9", "field-n60-v9", "field-n100-v18", "field-n500-v30"])
@pytest.mark.parametrize("seeding", ["heuristics", "none"])
def test_memetic_is_feasible_and_beats_scheduling_on_a_small_budget(name, seeding):
    result = mr.solve(case(name), evaluations=5_000, seeding=seeding)
    assert result.feasible
    assert result.objective < mr.solve(case(name), "scheduling").objective


@pytest.mark.parametrize("method", GAS)
@pytest.mark.parametrize("name", ["paper-n2-v1", "paper-n4-v2", "paper-n5-v3", "paper-n8-v4", "tight-n10-v4"])
def test_the_papers_ga_reaches_the_optima_up_to_10_points(method, name):
    instance = case(name)
    limits = {"generations": {8: 80, 10: 200}.get(instance.n_points, 20), "target": REFERENCE[name] + 1e-4}
    optimal = 0
    for seed in (1, 2, 3):
        result = mr.solve(instance, method, **limits, seed=seed)
        assert result.feasible
        if (optimal := optimal + (result.objective == pytest.approx(REFERENCE[name], abs=1e-4))) == 2:
            break
    assert optimal == 2


@pytest.mark.parametrize("method", GAS)
def test_the_papers_ga_replaces_30_percent_of_1000(method, melbourne):
    result = mr.solve(melbourne, method, generations=4)
    assert result.evaluations == 1000 + 3 * 300
    assert result.feasible
    assert result.objective <= min(mr.solve(melbourne, seed).objective for seed in ("greedy", "scheduling"))


@pytest.mark.parametrize("method", GAS)
def test_the_papers_ga_gets_feasible_from_random_plans(method, melbourne):
    assert mr.solve(melbourne, method, generations=40, seeding="none").feasible


@pytest.mark.parametrize("method", SEARCHES)
def test_one_seed_gives_one_result(method):
    first, again = (mr.solve(case("tight-n60-v9"), method, evaluations=1500, seed=4) for _ in range(2))
    assert first.plan == again.plan
    assert [step.objective for step in first.history] == [step.objective for step in again.history]


def test_two_workers_repeat_too():
    first, again = (mr.solve(case("field-n60-v9"), evaluations=30_000, workers=2) for _ in range(2))
    assert first.plan == again.plan


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("evaluations", [1, 7, 1234])
def test_an_evaluation_budget_is_kept_exactly(method, evaluations, melbourne):
    assert mr.solve(melbourne, method, evaluations=evaluations).evaluations == evaluations


@pytest.mark.parametrize("method", ["greedy", "scheduling", *SEARCHES])
def test_an_unservable_instance_gives_the_least_violating_plan_and_the_cause(method):
    result = mr.solve(unservable(), method, evaluations=2000)
    assert (result.feasible, result.plan.violation, result.plan.to_dict()["feasible"]) == (False, 1, False)
    assert result.objective == pytest.approx(reference.evaluate(result.plan.instance, result.plan.routes)[0][0])
    assert "total demand for 'e1' is 7" in result.notes[-1]


@pytest.mark.parametrize("method", SEARCHES)
def test_a_stop_request_keeps_the_best_plan(method):
    calls = itertools.count()
    result = mr.solve(case("paper-n100-v18"), method, seconds=600, stop=lambda: next(calls) > 1)
    assert result.interrupted
    assert result.objective == result.history[-1].objective == result.plan.objective


@pytest.mark.parametrize("method", ["memetic", *GAS])
def test_a_run_never_ends_worse_than_the_users_plan(method, melbourne):
    own = mr.solve(melbourne, evaluations=50_000).plan
    assert mr.solve(melbourne, method, evaluations=3, plans=[own], seeding="none").objective <= own.objective


def test_the_deap_methods_leave_the_global_generator_alone(melbourne):
    before = random.getstate()
    mr.solve(melbourne, "ga-deap", generations=2, population=10)
    assert random.getstate() == before


@pytest.mark.parametrize("termination", [("n_eval", 60_000), ("n_gen", 20), ("time", 0.3)])
def test_memetic_is_a_pymoo_algorithm(termination, melbourne):
    problem = MRSRPProblem(melbourne, constraints="explicit")
    result = minimize(problem, Memetic(), termination, seed=1, save_history=True)
    assert problem.decode(result.X).objective == result.F[0] <= mr.solve(melbourne, "greedy").objective
    assert result.CV[0] == 0
    assert result.history[-1].opt[0].F == result.F


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "memetik"}, "Did you mean 'memetic'"),
        ({"method": "nsga3"}, "a method of front"),
        ({"method": "ga-pymoo", "mutaton": "swap"}, "Did you mean 'mutation'"),
        ({"method": "ga-deap", "population": 1}, "setting 'population'"),
        ({"method": "greedy", "repeats": 3}, "no settings"),
        ({"method": "greedy", "objective": "makespan"}, "weighted_completion only"),
        ({"objective": lambda plan: 1}, "ga-pymoo"),
        ({"seconds": 0}, "seconds"),
        ({"seconds": float("nan")}, "seconds"),
        ({"evaluations": 2.5}, "evaluations"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_request_is_refused_before_the_search(arguments, message, melbourne):
    with pytest.raises(mr.InputError, match=message):
        mr.solve(melbourne, **arguments)


@pytest.mark.parametrize("method", GAS)
def test_the_papers_ga_ends_once_it_holds_every_plan(method):
    """Four points on two alike vehicles make 60 plans."""
    result = mr.solve(mr.generate(points=4, vehicles=2, centres=1), method, seeding="none")
    assert (result.evaluations, result.generations) == (60, 1)
