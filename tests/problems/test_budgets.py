"""Every pymoo algorithm is charged alike and keeps its budget, and a user's method runs to its last line."""

import copy
import itertools
import pickle

import moocore
import numpy as np
import pytest
from deap import algorithms
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.moo.moead import MOEAD, ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA, LeastHypervolumeContributionSurvival
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.cli._summaries import run_lines
from mrsrp_evo.model._objectives.built_in import BUILT_IN
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, pymoo_operators
from mrsrp_evo.problems._hypervolume_survival import LazyHypervolumeSurvival
from mrsrp_evo.runs import _run
from mrsrp_evo.runs._meter import Meter, metered
from tests.cases import case

TWO = ["weighted_completion", "processing_time"]
DIRECTIONS = np.linspace([0, 1], [1, 0], 8)
FOR_FRONTS = {
    "NSGA2": lambda **operators: NSGA2(8, **operators),
    "DNSGA2": lambda **operators: DNSGA2(pop_size=8, **operators),
    "MOEAD": lambda **operators: MOEAD(DIRECTIONS, **operators),
    "ParallelMOEAD": lambda **operators: ParallelMOEAD(DIRECTIONS, **operators),
    "RVEA": lambda **operators: RVEA(DIRECTIONS, **operators),
}
each_loop = pytest.mark.parametrize("build", FOR_FRONTS.values(), ids=FOR_FRONTS)


@pytest.fixture(scope="module")
def instance():
    return case("field-n15-v5")


class Tallied(MRSRPProblem):
    scored = 0

    def _score(self, chromosomes):
        self.scored += len(chromosomes)
        return super()._score(chromosomes)


@each_loop
@pytest.mark.parametrize("constraints", ["adaptive", "repair"])
def test_n_eval_is_all_the_work_and_no_search_begins_past_it(build, constraints, instance):
    problem = Tallied(instance, TWO, constraints=constraints)
    operators = pymoo_operators(problem, seeding="none", local_search=True)
    with metered(Meter()) as all_work:
        res = minimize(problem, build(**operators), ("n_eval", 2000), seed=1)
    assert res.data["plain_evaluations"] == problem.scored
    assert res.algorithm.evaluator.n_eval == problem.scored + all_work.steps // instance.n_points
    assert 2000 <= res.algorithm.evaluator.n_eval < 2000 + 500 + 50  # one repair, and the rest of a generation


def test_rvea_without_search_makes_the_generations_that_pymoo_plans(instance):
    problem = MRSRPProblem(instance, TWO)
    operators = pymoo_operators(problem, crossover="order", mutation="swap")
    by_work, by_generations = (
        minimize(problem, RVEA(DIRECTIONS, **operators), limit, seed=1) for limit in (("n_eval", 168), ("n_gen", 20))
    )
    assert np.array_equal(by_work.F, by_generations.F)


def test_a_copy_of_an_algorithm_keeps_a_count_of_its_own(instance):
    problem = MRSRPProblem(instance, TWO)
    first = NSGA2(4, **pymoo_operators(problem, local_search=True)).setup(problem, termination=("n_gen", 3), seed=1)
    first.next()
    counts = [
        each.run() and each.evaluator.n_eval for each in (copy.deepcopy(first), pickle.loads(pickle.dumps(first)))
    ]
    assert first.evaluator.n_eval == 4
    first.run()
    assert counts == [first.evaluator.n_eval] * 2


@each_loop
@pytest.mark.parametrize("budget", [{"evaluations": 5}, {"evaluations": 101}, {"generations": 3}], ids=str)
def test_minimize_returns_in_a_method(build, budget, instance):
    def method(run):
        problem = run.problem()
        res = minimize(problem, build(**pymoo_operators(problem)), run.termination, seed=run.seed)
        run.details["shape"] = res.pop.get("F").shape

    result = mr.front(instance, method, **budget)
    assert result.details["shape"][1] == 2
    assert [getattr(result, unit) for unit in budget] == list(budget.values())


@pytest.mark.parametrize("algorithm", [DE(8), PSO(8), CMAES()], ids=lambda algorithm: type(algorithm).__name__)
def test_minimize_returns_under_its_own_termination_with_nothing_from_past_the_budget(algorithm, instance):
    scored = []

    def completion(plan):
        scored.append(plan.objective)
        return plan.objective

    def method(run):
        res = minimize(run.problem("keys"), algorithm, ("n_gen", 10**9), seed=run.seed)
        run.details = {"values": res.pop.get("objectives").ravel()}

    result = mr.solve(instance, method, evaluations=61, objective=completion)
    assert len(scored) == result.evaluations == result.details["plain_evaluations"] == 61
    assert set(result.details["values"]) <= set(scored)


def test_a_stock_deap_algorithm_runs_out_and_finds_nothing_more(instance):
    def method(run, ngen):
        toolbox = deap_toolbox(run.problem(), seeding="none")
        last, _ = algorithms.eaSimple(toolbox.population(n=10), toolbox, 0.9, 0.3, ngen, verbose=False)
        run.details["last"] = len(last)

    short, endless = (mr.solve(instance, method, evaluations=55, ngen=ngen) for ngen in (30, 10**9))
    assert (short.plan, short.evaluations, short.details["last"], short.notes) == (endless.plan, 55, 10, ())
    assert "did not run to its last line" in endless.notes[0]


def test_a_method_completes_its_last_round_and_gains_nothing_by_it(instance):
    best = mr.solve(instance, evaluations=5000).plan

    def method(run):
        plain = np.arange(instance.tour_length)
        while not run.finished:
            values, _ = run.evaluate([plain, plain, best.tour])
            draft = run.draft(best)
            draft.remove([0, 1])
            draft.complete()
        run.details["values"] = values[:, 0]
        return best

    result = mr.solve(instance, method, evaluations=2)
    assert result.details["values"] == [result.objective, result.objective, best.objective]
    assert (result.evaluations, result.plan == best) == (2, False)
    assert "past the budget" in result.notes[0]


def test_overtime_ends(instance, monkeypatch):
    def method(run):
        if not run.finished:
            for _ in itertools.count():
                run.evaluate(np.arange(instance.tour_length))

    monkeypatch.setattr(_run, "OVERTIME_SECONDS", 0.01)
    assert "ended at its budget" in mr.solve(instance, method, evaluations=2).notes[0]


@pytest.mark.parametrize(
    "inner",
    [
        lambda run: mr.solve(run.instance, evaluations=10**5),
        lambda run: minimize(run.problem(), Memetic(), ("n_eval", 10**5), seed=1),
    ],
)
def test_a_search_inside_a_method_gets_only_what_is_left(inner, monkeypatch):
    asked, charge = [], _run.ActiveRun.charge
    monkeypatch.setattr(_run.ActiveRun, "charge", lambda run, steps: (asked.append(steps), charge(run, steps)))
    assert mr.solve(case("paper-n20-v3"), inner, evaluations=300).evaluations == 300
    assert 200 < sum(asked) / 20 <= 300


def test_plain_evaluations_are_reported_beside_the_work(instance, tmp_path):
    settings = {"population": 10, "crossover": "order", "mutation": "swap", "local_search": 0.2}
    whole = mr.solve(instance, "ga-deap", generations=4, **settings)
    assert whole.details["plain_evaluations"] == 10 + 3 * 3 < whole.evaluations
    for generations in (2, 4):
        resumed = mr.solve(instance, "ga-deap", generations=generations, checkpoint=tmp_path / "run.json", **settings)
    assert resumed.details["plain_evaluations"] == 19
    assert "(19 plain, the rest search)" in run_lines(resumed)[-1]
    toolbox = deap_toolbox(MRSRPProblem(instance), seed=1, local_search=True)
    _, log = algorithms.eaSimple(toolbox.population(n=4), toolbox, 0.9, 0.3, 2, verbose=False)
    assert toolbox.plain_evaluations() == sum(log.select("nevals")) < toolbox.evaluations()
    res = minimize(MRSRPProblem(instance), Memetic(), ("n_eval", 3000), seed=1)
    assert 0 < res.data["plain_evaluations"] < 100


def test_local_search_that_an_algorithm_drops_gets_a_warning(instance):
    problem = MRSRPProblem(instance, encoding="keys")
    with pytest.warns(mr.InputWarning, match="PSO does not use our mutation"):
        minimize(problem, PSO(8, **pymoo_operators(problem, local_search=True)), ("n_gen", 1), seed=1)


def on_a_sphere(count, objectives):
    points = np.abs(np.random.default_rng(1).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def survivors(survival, F, count):
    kept = survival.do(
        Problem(n_obj=F.shape[1]), Population.new("F", F), n_survive=count, random_state=np.random.default_rng(1)
    )
    return kept.get("F")


@pytest.mark.parametrize("objectives", [4, 6])
def test_the_quick_hypervolume_survival_keeps_what_pymoos_keeps(objectives):
    F = np.r_[on_a_sphere(10, objectives) / 9, on_a_sphere(30, objectives) + 0.2]
    ours, pymoos = LazyHypervolumeSurvival(10.0, objectives), LeastHypervolumeContributionSurvival()
    assert np.array_equal(survivors(ours, F, 22), survivors(pymoos, F, 22))


def test_estimated_contributions_keep_nearly_the_hypervolume_of_exact_ones():
    F = on_a_sphere(24, 7)
    with pytest.warns(mr.InputWarning, match="estimates"):
        estimated = survivors(LazyHypervolumeSurvival(0.1, 7), F, 12)
    exact = survivors(LeastHypervolumeContributionSurvival(0.1), F, 12)
    ours, best, any_half = (moocore.hypervolume(kept, ref=1.1) for kept in (estimated, exact, F[:12]))
    assert best - ours < 0.25 * (best - any_half)


def test_sms_emoa_takes_many_objectives_and_says_that_it_estimates(instance):
    names = [*(name for name in BUILT_IN if name != "weighted_tardiness"), lambda plan: len(plan.routes[0])]
    result = mr.front(instance, "sms-emoa", objectives=names, generations=3, population=20)
    assert (result.generations, "estimates" in " ".join(result.notes)) == (3, True)
    problem = MRSRPProblem(instance, names[:4])
    res = minimize(problem, SMSEMOA(8, **pymoo_operators(problem)), ("n_gen", 2), seed=1)
    assert isinstance(res.algorithm.survival, LazyHypervolumeSurvival)
