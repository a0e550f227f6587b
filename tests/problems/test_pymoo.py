import multiprocessing

import numpy as np
import pytest
from pymoo.algorithms.moo.age import AGEMOEA
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.population import Population
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem, operator_statistics, pymoo_operators
from tests.cases import case, unservable
from tests.waiting import PATIENCE

PAIR = ["weighted_completion", "processing_time"]
DIRECTIONS = get_reference_directions("das-dennis", 2, n_partitions=21)
MULTI = {
    "nsga2": lambda operators: NSGA2(pop_size=22, **operators),
    "nsga3": lambda operators: NSGA3(DIRECTIONS, **operators),
    "sms-emoa": lambda operators: SMSEMOA(pop_size=22, **operators),
    "spea2": lambda operators: SPEA2(pop_size=22, **operators),
    "age-moea": lambda operators: AGEMOEA(pop_size=22, **operators),
    "moead": lambda operators: MOEAD(DIRECTIONS, n_neighbors=5, **operators),
}


def run_ga(problem, generations=10, **arguments):
    return minimize(problem, GA(pop_size=30, **pymoo_operators(problem, **arguments)), ("n_gen", generations), seed=1)


@pytest.mark.parametrize("name", MULTI)
def test_stock_algorithms_find_feasible_fronts(name, melbourne):
    problem = MRSRPProblem(melbourne, PAIR)
    result = minimize(problem, MULTI[name](pymoo_operators(problem)), ("n_gen", 8), seed=1)
    plans = [problem.decode(row) for row in result.X]
    assert all(plan.feasible for plan in plans)
    assert result.F.tolist() == [[plan.objectives[key] for key in PAIR] for plan in plans]


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "sms-emoa", "spea2"])
@pytest.mark.parametrize("constraints", ["explicit", "adaptive"])
def test_one_seed_gives_one_result_under_tight_capacities(name, constraints):
    problem = MRSRPProblem(case("tight-n10-v4"), PAIR, constraints=constraints)

    def population():
        algorithm = MULTI[name](pymoo_operators(problem, seeding="none"))
        return algorithm.setup(problem, termination=("n_gen", 15), seed=3).run().pop.get("X")

    assert np.array_equal(population(), population())


@pytest.mark.parametrize(
    "build",
    [
        lambda sampling: DE(pop_size=20, sampling=sampling),
        lambda sampling: BRKGA(n_elites=5, n_offsprings=12, n_mutants=3, sampling=sampling),
        lambda sampling: PSO(pop_size=20, sampling=sampling),
    ],
)
def test_real_valued_algorithms_keep_their_seeds_on_keys(build, melbourne):
    problem = MRSRPProblem(melbourne, encoding="keys")
    result = minimize(problem, build(pymoo_operators(problem)["sampling"]), ("n_gen", 10), seed=1)
    assert problem.decode(result.X).objective == result.F[0] <= mr.solve(melbourne, "greedy").objective


def test_cma_es_runs_on_keys():
    problem = MRSRPProblem(case("paper-n8-v4"), encoding="keys")
    result = minimize(problem, CMAES(x0=np.full(8, 0.5), sigma=0.3), ("n_eval", 200), seed=1)
    assert problem.decode(result.X).objective == result.F[0]


@pytest.mark.parametrize("crossover", [OrderCrossover(), EdgeRecombinationCrossover()])
@pytest.mark.parametrize("encoding", ["delimited", "priority", "split"])
def test_pymoos_own_permutation_operators_work(crossover, encoding):
    problem = MRSRPProblem(case("paper-n8-v4"), encoding=encoding)
    stock = GA(pop_size=20, sampling=PermutationRandomSampling(), crossover=crossover, mutation=InversionMutation())
    for result in (
        minimize(problem, stock, ("n_gen", 5), seed=1),
        run_ga(problem, crossover=crossover, mutation=InversionMutation()),
    ):
        assert problem.decode(result.X).objective == result.F[0]


def test_forgetting_the_operators_gets_a_clear_error(melbourne):
    with pytest.raises(mr.InputError, match="'keys' encoding"):
        minimize(MRSRPProblem(melbourne), GA(pop_size=10), ("n_gen", 2), seed=1)


def test_the_seeds_are_in_a_full_first_generation(melbourne):
    problem = MRSRPProblem(melbourne)
    plans = [problem.decode(row) for row in run_ga(problem, generations=1).pop.get("X")]
    assert len(plans) == 30
    assert mr.solve(melbourne, "scheduling").plan in plans


@pytest.mark.parametrize("mutation", ["swap", "relocate", "inversion", "scramble"])
def test_a_mutation_probability_of_03_changes_30_percent(mutation, melbourne):
    problem, genes = MRSRPProblem(melbourne), np.tile(np.arange(20), (3000, 1))
    operator = pymoo_operators(problem, mutation=mutation, mutation_probability=0.3)["mutation"]
    children = operator(problem, Population.new("X", genes), random_state=np.random.default_rng(1))
    assert (children.get("X") != genes).any(axis=1).mean() == pytest.approx(0.3, abs=0.025)


def test_a_crossover_probability_of_03_crosses_30_percent(melbourne):
    problem, parents = (
        MRSRPProblem(melbourne),
        Population.new("X", np.array([np.arange(20), np.arange(20)[::-1]])),
    )
    operator = pymoo_operators(problem, crossover="cycle", crossover_probability=0.3)["crossover"]
    children = operator(problem, parents, np.tile([0, 1], (3000, 1)), random_state=np.random.default_rng(1))
    assert (children.get("X")[:3000] != np.arange(20)).any(axis=1).mean() == pytest.approx(0.3, abs=0.025)


@pytest.mark.parametrize("constraints", ["penalty", "adaptive", "explicit", "repair"])
def test_with_nothing_feasible_the_least_violating_plan_comes_back(constraints):
    problem = MRSRPProblem(unservable(), constraints=constraints)
    plan = problem.decode(run_ga(problem, generations=2 if constraints == "repair" else 10).X)
    assert (plan.feasible, plan.violation) == (False, 1)


@pytest.mark.parametrize("constraints", ["penalty", "adaptive", "explicit", "repair"])
@pytest.mark.parametrize("encoding", ["delimited", "priority", "split", "keys"])
def test_every_capacity_handling_reaches_feasibility_from_random_plans(constraints, encoding):
    problem = MRSRPProblem(case("tight-n10-v4"), encoding=encoding, constraints=constraints)
    result = run_ga(problem, generations=5 if constraints == "repair" else 60, seeding="none")
    assert any(problem.decode(row).feasible for row in result.pop.get("X"))


def test_the_penalty_is_in_f_and_nowhere_else(melbourne):
    genes, plan = np.arange(20), mr.Plan.from_tour(melbourne, range(20))
    out = MRSRPProblem(melbourne).evaluate(genes, return_as_dictionary=True)
    assert out["F"][0] == pytest.approx(plan.objective + 100_000 * plan.violation)
    assert out["objectives"][0] == plan.objective
    values, constraints = MRSRPProblem(melbourne, constraints="explicit").evaluate(genes)
    assert (values[0], constraints.sum()) == (plan.objective, plan.violation)


def test_problems_and_operators_cross_to_spawned_processes(melbourne):
    problem = MRSRPProblem(melbourne, PAIR, constraints="repair")
    algorithm = NSGA2(pop_size=10, **pymoo_operators(problem))
    here = minimize(problem, algorithm, ("n_gen", 3), seed=1)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        there = pool.apply_async(minimize, (problem, algorithm, ("n_gen", 3)), {"seed": 1}).get(PATIENCE)
    assert np.array_equal(here.X, there.X)


def test_statistics_count_only_children_that_were_evaluated():
    """The instance has so few plans that many children are dropped as duplicates."""
    always = {"crossover_probability": 1, "mutation_probability": 1}
    result = run_ga(MRSRPProblem(case("paper-n5-v3")), crossover="partially-matched", mutation="swap", **always)
    crossover, mutation = operator_statistics(result)
    assert crossover.uses == mutation.uses == mutation.feasible == result.algorithm.evaluator.n_eval - 30
    assert 0 < crossover.improvements < crossover.uses


def test_adaptive_selection_favours_the_operator_that_improves():
    def wreck(parent, rng):
        return rng.permutation(parent)

    problem = MRSRPProblem(case("paper-n40-v6"))
    settings = {"mutation": [wreck, "ruin-and-recreate"], "seeding": "none", "mutation_probability": 1}
    _, bad, good = operator_statistics(run_ga(problem, 25, adaptive=True, **settings))
    assert good.uses > 1.5 * bad.uses
    _, bad, good = operator_statistics(run_ga(problem, 25, **settings))
    assert good.uses == pytest.approx(bad.uses, rel=0.25)


def test_one_argument_makes_an_algorithm_memetic():
    problem = MRSRPProblem(case("paper-n40-v6"))
    assert run_ga(problem, 3, local_search=True).F[0] < 0.995 * run_ga(problem, 3).F[0]


def test_diversity_is_the_mean_share_of_differing_arcs():
    problem = MRSRPProblem(case("paper-n4-v2"))
    assert problem.diversity([[0, 1, 4, 2, 3], [2, 3, 4, 0, 1]]) == 0
    assert problem.diversity([[0, 1, 4, 2, 3], [0, 1, 4, 3, 2]]) == 0.5


def test_the_default_crossover_inserts_only_where_it_can_follow_the_objective(melbourne):
    class Doubled(MRSRPProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["F"] = 2 * out["F"]

    problems = MRSRPProblem(melbourne, "makespan"), MRSRPProblem(melbourne, lambda plan: 1.0), Doubled(melbourne)
    chosen = [operator_statistics(GA(**pymoo_operators(problem)))[0].name for problem in problems]
    assert chosen == ["best-cost-route", "partially-matched", "partially-matched"]
