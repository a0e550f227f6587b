import multiprocessing

import numpy as np
import pytest
from deap import algorithms, tools

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, operator_statistics
from tests.cases import case, unservable
from tests.waiting import PATIENCE

PAIR = ["weighted_completion", "processing_time"]
HANDLINGS = ["penalty", "adaptive", "explicit", "repair"]


def simple(toolbox, size=30, **arguments):
    return algorithms.eaSimple(toolbox.population(n=size), toolbox, 0.9, 0.3, 10, verbose=False, **arguments)


@pytest.mark.parametrize("constraints", HANDLINGS)
@pytest.mark.parametrize("encoding", ["delimited", "priority", "split", "keys"])
def test_one_seed_gives_one_result_under_tight_capacities(constraints, encoding):
    problem = MRSRPProblem(case("tight-n10-v4"), encoding=encoding, constraints=constraints)
    first, again, other = (simple(deap_toolbox(problem, seed=np.int64(seed)), 10)[0] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("constraints", HANDLINGS)
def test_the_hall_of_fame_keeps_a_plan_as_good_as_the_seeds(constraints, melbourne):
    problem, fame = MRSRPProblem(melbourne, constraints=constraints), tools.HallOfFame(3)
    simple(deap_toolbox(problem, seed=1), halloffame=fame)
    plan = problem.decode(fame[0])
    assert fame[0].fitness.objectives == (plan.objective,)
    assert plan.objective <= mr.solve(melbourne, "greedy").objective
    assert plan.feasible or constraints == "adaptive"


@pytest.mark.parametrize("constraints", ["penalty", "explicit"])
@pytest.mark.parametrize("stock_selection", [False, True])
def test_mu_plus_lambda_fills_a_feasible_pareto_front(constraints, stock_selection, melbourne):
    problem, front = MRSRPProblem(melbourne, PAIR, constraints=constraints), tools.ParetoFront()
    toolbox = deap_toolbox(problem, seed=1)
    if stock_selection:
        toolbox.register("select", tools.selNSGA2)
    algorithms.eaMuPlusLambda(toolbox.population(n=21), toolbox, 21, 21, 0.6, 0.3, 10, halloffame=front, verbose=False)
    assert len(front) > 1
    assert all(problem.decode(individual).feasible for individual in front)


@pytest.mark.parametrize("mate", [tools.cxOrdered, tools.cxPartialyMatched])
def test_deaps_own_crossovers_keep_chromosomes_valid(mate, melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne), seed=1)
    toolbox.register("mate", mate)
    assert all(sorted(individual) == list(range(20)) for individual in simple(toolbox)[0])


@pytest.mark.parametrize("size", [1, 6, 9, 10])
def test_selection_takes_a_population_that_is_no_multiple_of_4(size, melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne, PAIR, constraints="explicit"), seed=1)
    population, _ = simple(toolbox, size)
    assert len(population) == len(toolbox.select_parents(population, size)) == size


def test_explicit_constraints_rank_feasibility_first_even_after_cloning(melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne, constraints="explicit"), seed=1)
    table_8 = [[15, 14, 11, 2, 13], [8, 5, 12, 6], [0, 4, 16, 3], [10, 9, 1, 7]]
    plans = [
        mr.Plan.from_tour(melbourne, range(20)),
        mr.Plan(melbourne, table_8),
        mr.solve(melbourne, "greedy").plan,
    ]
    population = [toolbox.individual(plan) for plan in plans]
    for individual in population:
        individual.fitness.values = toolbox.evaluate(individual)
    assert plans[1].objective < plans[2].objective
    assert tools.selBest(list(map(toolbox.clone, population)), 3) == population[::-1]


def test_a_probability_of_03_changes_30_percent(melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne), seed=1)
    parent = toolbox.individual()
    children = algorithms.varAnd([parent] * 3000, toolbox, 0, 0.3)
    assert np.mean([child != parent for child in children]) == pytest.approx(0.3, abs=0.025)


def test_individuals_and_evaluation_cross_to_spawned_processes(melbourne):
    problem = MRSRPProblem(melbourne, constraints="explicit")
    here, _ = simple(deap_toolbox(problem, seed=1))
    toolbox = deap_toolbox(problem, seed=1)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        toolbox.register("map", lambda *work: pool.map_async(*work).get(PATIENCE))
        there, _ = simple(toolbox)
        (returned,) = toolbox.map(toolbox.clone, there[:1])
    assert here == there
    assert [i.fitness.violation for i in here] == [i.fitness.violation for i in there]
    assert (type(returned), returned.fitness) == (type(here[0]), here[0].fitness)


def test_statistics_leave_out_the_children_that_var_or_discards(melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne), seed=1)
    algorithms.eaMuPlusLambda(toolbox.population(n=20), toolbox, 20, 30, 1.0, 0.0, 5, verbose=False)
    assert operator_statistics(toolbox)[0].uses == 5 * 30


@pytest.mark.parametrize("constraints", ["penalty", "explicit", "repair"])
def test_with_nothing_feasible_the_best_is_the_least_violating(constraints):
    problem = MRSRPProblem(unservable(), constraints=constraints)
    (best,) = tools.selBest(simple(deap_toolbox(problem, seed=1))[0], 1)
    assert best.fitness.violation == problem.decode(best).violation == 1


def test_one_argument_makes_an_algorithm_memetic():
    problem = MRSRPProblem(case("paper-n40-v6"))
    plain, memetic = (
        min(i.fitness.values[0] for i in simple(deap_toolbox(problem, seed=1, local_search=search), 8)[0])
        for search in (False, True)
    )
    assert memetic < 0.995 * plain
