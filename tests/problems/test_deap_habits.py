"""What DEAP's tutorials teach must give right answers here too."""

import array
import pickle
import random
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from deap import algorithms, base, creator, tools

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, operator_statistics
from tests.cases import case
from tests.problems.subclasses import LIMIT, Curfew, Doubled, late_and_timely
from tests.waiting import PATIENCE

THREE = ["weighted_completion", "processing_time", "makespan"]
pytestmark = pytest.mark.filterwarnings("ignore:A class named")


def evolve(toolbox, population, generations=15, **arguments):
    size = len(population)
    return algorithms.eaMuPlusLambda(
        population, toolbox, size, size, 0.6, 0.3, generations, verbose=False, **arguments
    )[0]


def created(count, kind=list, weight=-1.0):
    creator.create("Cost", base.Fitness, weights=(weight,) * count)
    creator.create("Genes", kind, fitness=creator.Cost, **({"typecode": "i"} if kind is array.array else {}))
    return creator.Genes


def feasible_share(problem, population):
    return np.mean([problem.decode(member).feasible for member in population])


@pytest.mark.parametrize("constraints", ["penalty", "adaptive", "explicit", "repair"])
@pytest.mark.parametrize(("count", "kind"), [(1, list), (2, array.array), (3, np.ndarray)])
def test_creators_individuals_evolve_as_ours_do(constraints, count, kind):
    problem, ends = MRSRPProblem(case("tight-n10-v4"), THREE[:count], constraints=constraints), []
    for wrap in (lambda member: member, created(count, kind)):
        toolbox = deap_toolbox(problem, seed=1)
        population = evolve(toolbox, [wrap(member) for member in toolbox.population(n=12)], 6)
        ends.append(([list(member) for member in population], [s.feasible for s in operator_statistics(toolbox)]))
    assert ends[0] == ends[1]


@pytest.mark.parametrize(
    "select",
    [
        lambda pool, k: tools.selNSGA3(pool, k, tools.uniform_reference_points(2, 12)),
        lambda pool, k: tools.selNSGA2(pool, k, nd="log"),
        tools.selSPEA2,
        tools.selLexicase,
    ],
)
def test_explicit_constraints_count_in_every_selection(select, melbourne):
    problem = MRSRPProblem(melbourne, THREE[:2], constraints="explicit")
    toolbox = deap_toolbox(problem, seed=1)
    toolbox.register("select", select)
    assert feasible_share(problem, evolve(toolbox, toolbox.population(n=20), 20)) > 0.8


@pytest.mark.parametrize("our_map", [True, False])
@pytest.mark.parametrize("replaced", [True, False])
def test_explicit_constraints_count_under_the_users_own_evaluate(our_map, replaced, melbourne):
    problem = MRSRPProblem(melbourne, constraints="explicit")
    toolbox = deap_toolbox(problem, seed=1)
    first = (lambda genes: [problem.decode(genes).objective]) if replaced else toolbox.evaluate
    toolbox.register("evaluate", lambda genes: (first(genes)[0] + problem.decode(genes).objectives["makespan"],))
    if not our_map:
        toolbox.register("map", map)
    assert feasible_share(problem, evolve(toolbox, toolbox.population(n=20))) == 1


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_adaptive_penalty_lets_infeasible_plans_breed_and_keeps_them_from_the_hall_of_fame(seed, melbourne):
    problem, fame, shares = MRSRPProblem(melbourne, constraints="adaptive"), tools.HallOfFame(3), []
    toolbox = deap_toolbox(problem, seed=seed, eliminate_duplicates=True)
    population = toolbox.population(n=20)
    for _ in range(10):
        population = evolve(toolbox, population, 5, halloffame=fame)
        shares.append(feasible_share(problem, population))
    assert min(shares[3:]) < 0.7
    assert feasible_share(problem, fame) == 1


def test_an_adaptive_penalty_that_cannot_work_says_so(melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne, constraints="adaptive"), seed=1)
    toolbox.register("select", tools.selBest)
    with pytest.warns(mr.InputWarning, match="own select"):
        evolve(toolbox, toolbox.population(n=10), 4)
    toolbox = deap_toolbox(MRSRPProblem(melbourne, constraints="adaptive"), seed=1)
    toolbox.decorate("evaluate", lambda evaluate: lambda genes: (evaluate(genes)[0] / 2,))
    with pytest.raises(mr.InputError, match="cannot follow your own evaluate"):
        evolve(toolbox, toolbox.population(n=10), 1)


def test_a_fitness_that_maximises_is_named(melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne), seed=1)
    with pytest.warns(mr.InputWarning, match="maximises"):
        evolve(toolbox, list(map(created(1, weight=1.0), toolbox.population(n=4))), 1)


def test_a_subclass_s_own_evaluation_is_the_fitness(melbourne):
    late, timely = late_and_timely(melbourne)
    assert deap_toolbox(Doubled(melbourne)).evaluate(late.tour) == (2 * late.objective,)
    toolbox = deap_toolbox(Curfew(melbourne))
    assert toolbox.evaluate(timely.tour) == (timely.objective,) < toolbox.evaluate(late.tour)
    assert toolbox.evaluate(late.tour).violation == pytest.approx(late.objectives["makespan"] - LIMIT)


def test_a_clone_shares_nothing(melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne), seed=1)
    parent = toolbox.individual()
    parent.strategy, parent.fitness.log = [0.1], [1]
    child = toolbox.clone(parent)
    child.strategy[0], child.fitness.log[0] = 0.2, 2
    assert (parent.strategy, parent.fitness.log) == ([0.1], [1])


def test_the_global_generator_alone_decides_a_run(melbourne):
    problem = MRSRPProblem(melbourne)
    toolbox, starts = deap_toolbox(problem, seeding="none"), []
    for seed in (1, 2, 1):
        random.seed(seed)
        starts.append(toolbox.population(n=10))
    assert starts[0] == starts[2] != starts[1]
    saved = pickle.dumps((starts[0], random.getstate()))
    unbroken = evolve(toolbox, starts[0])
    population, state = pickle.loads(saved)
    random.setstate(state)
    assert evolve(deap_toolbox(problem), population) == unbroken


@pytest.mark.parametrize("encoding", ["delimited", "split"])
def test_threads_repair_as_one_thread_does(encoding):
    instance = mr.generate(points=40, vehicles=5, kind="tight", tightness=0.9)
    toolbox = deap_toolbox(MRSRPProblem(instance, encoding=encoding, constraints="repair"), seed=1, seeding="none")
    population = toolbox.population(n=60)
    with ThreadPool(4) as threads:
        scores = threads.map_async(toolbox.evaluate, population).get(PATIENCE)
    assert scores == list(map(toolbox.evaluate, population))


@pytest.mark.parametrize("count", [1, 2])
def test_duplicates_can_be_judged_by_the_plan(count, melbourne):
    problem, distinct = MRSRPProblem(melbourne, THREE[:count], encoding="keys"), []
    for eliminate in (False, True):
        toolbox = deap_toolbox(problem, seed=1, eliminate_duplicates=eliminate)
        fame = tools.HallOfFame(5, similar=toolbox.same_plan)
        population = evolve(toolbox, toolbox.population(n=20), 30, halloffame=fame)
        distinct.append(len(set(map(problem.decode, population))))
        assert (len(toolbox.unique(population)), len(set(map(problem.decode, fame)))) == (distinct[-1], 5)
    assert distinct[0] < distinct[1] == 20


def test_a_toolbox_counts_its_local_search(melbourne):
    toolbox = deap_toolbox(MRSRPProblem(melbourne), seed=1, local_search=True)
    toolbox.evaluate(*toolbox.mutate(toolbox.individual()))
    assert 201 <= toolbox.evaluations() < 230
