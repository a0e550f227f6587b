"""Both frameworks and users' methods on instances with all of the richer model, against brute force."""

import functools
import itertools

import numpy as np
import pytest
from deap import algorithms, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, pymoo_operators
from tests import reference
from tests.algorithms.test_checkpoint import ELABORATE, outcome
from tests.appending import scheduled
from tests.cases import ROOT, short_of_stock, until

TINY = short_of_stock(points=5, optional=4)
PAIR = ["travel_time", "unserved"]
OWN = {"encoding": f"{ROOT}/examples/plugins/two_part.py:TwoPart", "crossover": "best-cost-route"}
OWN["mutation"] = f"{ROOT}/examples/plugins/two_part.py:shift"


@functools.cache
def feasible():
    return reference.feasible_figures(TINY)


@functools.cache
def true_front():
    return np.array(reference.front(TINY, PAIR))


def optimum(name="weighted_completion"):
    return min(figures[name] for figures in feasible())


@pytest.mark.parametrize("method", ["ga-pymoo", "ga-deap"])
@pytest.mark.parametrize(
    "settings",
    [
        *({"encoding": name} for name in ("delimited", "split", "keys")),
        *({"constraints": name} for name in ("adaptive", "explicit", "repair")),
        {"objective": "unserved"},
        OWN,
    ],
)
def test_a_ga_reaches_the_optimum_from_random_plans(method, settings):
    best = optimum(settings.get("objective", "weighted_completion"))
    result = mr.solve(TINY, method, seeding="none", population=40, generations=200, callback=until(best), **settings)
    assert result.plan.feasible
    assert result.objective == pytest.approx(best)


def test_a_ga_reaches_the_best_priority_order():
    every = (reference.evaluate(TINY, scheduled(TINY, order)) for order in itertools.permutations(range(5)))
    best = min(values[0] for values, violation in every if not violation)
    for method in ("ga-pymoo", "ga-deap"):
        result = mr.solve(TINY, method, encoding="priority", population=20, generations=50, callback=until(best))
        assert result.objective == pytest.approx(best)


@pytest.mark.parametrize("method", ["nsga2-pymoo", "nsga2-deap", "nsga3", "sms-emoa", "moead"])
def test_coverage_is_traded_against_time(method):
    true = true_front()

    def complete(progress):
        return progress.values.shape == true.shape and np.allclose(np.unique(progress.values, axis=0), true)

    front = mr.front(TINY, method, objectives=PAIR, population=30, generations=100, callback=complete).front
    assert len(true) > 2
    assert np.unique(front.values, axis=0) == pytest.approx(true)


def test_the_frameworks_own_loops_and_memetic_reach_the_optimum():
    problem = MRSRPProblem(TINY)
    toolbox, fame = deap_toolbox(problem, seed=1), tools.HallOfFame(1)
    algorithms.eaSimple(toolbox.population(n=30), toolbox, 0.9, 0.5, 10, halloffame=fame, verbose=False)
    by_ga = minimize(problem, GA(pop_size=30, **pymoo_operators(problem)), ("n_gen", 10), seed=1)
    by_memetic = minimize(problem, Memetic(), ("n_eval", 20_000), seed=1)
    assert [problem.decode(best).objective for best in (fame[0], by_ga.X, by_memetic.X)] == pytest.approx(
        [optimum()] * 3
    )


@pytest.mark.parametrize(("method", "encoding"), [("nsga2-pymoo", "split"), ("nsga2-deap", "delimited")])
def test_a_resumed_run_equals_an_unbroken_one(method, encoding, tmp_path):
    settings = {"objectives": PAIR, "population": 12, "encoding": encoding} | ELABORATE
    run = functools.partial(mr.front, short_of_stock(optional=10), method, **settings)
    run(generations=3, checkpoint=tmp_path / "run.json")
    assert outcome(run(generations=6, checkpoint=tmp_path / "run.json")) == outcome(run(generations=6))


def test_an_own_method_evaluates_any_permutation_and_any_plan():
    def mine(run):
        tours = np.vstack([run.seeds(5), [run.rng.permutation(TINY.tour_length) for _ in range(20)]])
        plans = [mr.Plan.from_tour(TINY, tour) for tour in tours]
        true = [reference.figures(TINY, plan.routes) for plan in plans]
        for values, violation in (run.evaluate(tours), run.evaluate(plans)):
            assert values == pytest.approx(np.array([[figures[name] for name in PAIR] for figures in true]))
            assert violation == pytest.approx([figures["violation"] for figures in true])
        assert [run.draft(tour).plan() for tour in tours] == plans

    assert any(plan.unserved for plan in mr.front(TINY, mine, objectives=PAIR, evaluations=10_000).front.plans)
