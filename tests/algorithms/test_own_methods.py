import functools
import itertools
import random

import numba
import numpy as np
import pytest
from deap import algorithms
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.problems import deap_toolbox, pymoo_operators
from mrsrp_evo.runs import _overrun
from tests import reference
from tests.cases import case


def sampling(run, batch=7, seen=None):
    """Never looks at the budget."""
    while True:
        tours = np.argsort(run.rng.random((batch, run.instance.tour_length)))
        if seen is not None:
            seen.extend(tours)
        run.evaluate(tours)


def pymoo_script(run, encoding="split", crossover=None):
    problem = run.problem(encoding=encoding)
    algorithm = GA if len(run.objectives) == 1 else NSGA2
    operators = pymoo_operators(problem, crossover=crossover)
    minimize(problem, algorithm(pop_size=20, **operators), run.termination, seed=run.seed)


def pymoo_script_of_its_own_length(run):
    problem = run.problem()
    return minimize(problem, GA(pop_size=20, **pymoo_operators(problem)), ("n_gen", 10**9), seed=run.seed)


def pymoo_script_with_local_search(run):
    problem = run.problem(constraints="repair")
    minimize(problem, GA(pop_size=4, **pymoo_operators(problem, local_search=True)), run.termination, seed=run.seed)


def memetic_script(run):
    minimize(run.problem(), Memetic(), run.termination, seed=run.seed)


def deap_script(run):
    toolbox = deap_toolbox(run.problem())
    algorithms.eaSimple(toolbox.population(n=20), toolbox, 0.9, 0.3, 10**9, verbose=False)


def drafting(run):
    draft = run.draft(run.seeds(1)[0])
    while True:
        try:
            draft.remove(run.rng.permutation(draft.n_points)[:3])
            draft.complete(run.rng)
        except Exception:
            continue


@numba.njit
def rebuild_for_ever(draft, rng):
    while True:
        draft.remove(int(rng.random() * draft.n_points))
        draft.complete(rng)


def compiled(run):
    rebuild_for_ever(run.draft(run.seeds(1)[0]), run.rng)


SCRIPTS = [pymoo_script, pymoo_script_of_its_own_length, pymoo_script_with_local_search, memetic_script, deap_script]


@pytest.mark.parametrize("method", [sampling, *SCRIPTS, drafting, compiled], ids=lambda method: method.__name__)
def test_a_method_is_held_to_its_budget_and_repeats(method):
    instance, state = case("paper-n20-v3"), random.getstate()
    first, again = (mr.solve(instance, method, evaluations=333, seed=4) for _ in range(2))
    assert (first.method, first.evaluations) == (method.__name__, 333)
    assert first.plan == again.plan
    assert first.objective == pytest.approx(reference.evaluate(instance, first.plan.routes)[0][0])
    assert first.history[-1].objective == first.objective
    assert random.getstate() == state


def test_the_run_keeps_the_best_and_the_front_of_exactly_what_the_budget_paid_for():
    instance, seen = case("paper-n8-v4"), []
    best = mr.solve(instance, functools.partial(sampling, seen=seen), evaluations=100)
    values = {reference.evaluate(instance, mr.Plan.from_tour(instance, tour).routes)[0][:2] for tour in seen[:100]}
    assert best.objective == pytest.approx(min(values)[0])
    front = mr.front(instance, sampling, evaluations=100).front
    values = {(round(a, 6), round(b, 6)) for a, b in values}
    kept = [v for v in values if not any(w != v and w[0] <= v[0] and w[1] <= v[1] for w in values)]
    assert front.values == pytest.approx(np.array(sorted(kept)))


def test_a_pymoo_script_makes_a_front_under_a_ceiling_and_counts_generations(melbourne):
    settings = {"encoding": "delimited", "crossover": "partially-matched"}
    result = mr.front(melbourne, pymoo_script, generations=5, at_most={"makespan": 40}, **settings)
    assert (result.generations, result.evaluations, result.feasible) == (5, 100, True)
    assert max(plan.objectives["makespan"] for plan in result.front) <= 40


def test_parameters_are_settings(melbourne):
    assert mr.solve(melbourne, sampling, evaluations=10, batch=2).settings == {"batch": 2, "seen": None}
    with pytest.raises(mr.InputError, match="Did you mean 'batch'"):
        mr.solve(melbourne, sampling, bach=2)


def test_a_returned_plan_counts(melbourne):
    plan = mr.solve(melbourne, "scheduling").plan
    assert mr.solve(melbourne, lambda run: plan).plan == plan
    assert mr.solve(melbourne, lambda run: mr.solve(run.instance, "scheduling")).plan == plan


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda run: 1 / 0, r"failed: ZeroDivisionError.*test_own_methods\.py"),
        (lambda run: None, "gave no plan"),
        (lambda run: "done", "gave no plan.*'done'"),
        (lambda run: run.evaluate([[0] * run.instance.tour_length]), "permutation"),
        (lambda run: run.evaluate(np.arange(3)), "20"),
        (lambda run: run.draft(run.seeds(1)[0]).remove([99]), "99"),
        (lambda run: __import__("sys").exit(3), "failed.*SystemExit"),
        (lambda: None, "first parameter is the run"),
        (lambda run, seconds=1: None, "'seconds' is an argument of solve"),
        (lambda run, size: None, "'size' has no default"),
        (7, "a name or a function"),
    ],
)
def test_a_faulty_method_gets_a_clear_error(method, message, melbourne):
    with pytest.raises(mr.InputError, match=message):
        mr.solve(melbourne, method, evaluations=50)


@pytest.mark.parametrize("budget", [{"seconds": 0.05}, {"evaluations": 5}])
def test_a_method_that_loops_without_working_is_ended_and_its_result_stands(budget, melbourne, monkeypatch):
    def stuck(run):
        run.seeds(1)
        for _ in itertools.count():
            pass

    monkeypatch.setattr(_overrun, "GRACE_SECONDS", 0.5)
    monkeypatch.setattr(_overrun, "SILENT_SECONDS", 0.5)
    result = mr.solve(melbourne, stuck, **budget)
    assert result.evaluations == 1
    assert any("was ended" in note for note in result.notes)
