"""A user's pymoo or DEAP method is reported on as a built-in one is."""

import numpy as np
import pytest
from deap import algorithms, tools
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.fronts import coverage
from mrsrp_evo.problems import deap_toolbox, operator_statistics, pymoo_operators
from mrsrp_evo.runs._front_history import front_steps, note_front
from tests import reference

INSTANCE = mr.load("melbourne")


def feasible_values(plans):
    return sorted([plan.objective, plan.objectives["processing_time"]] for plan in plans if plan.feasible)


def evaluate(toolbox, individuals):
    for individual in individuals:
        individual.fitness.values = toolbox.evaluate(individual)
    return individuals


def pymoo_nsga2(problem, run):
    result = minimize(problem, NSGA2(pop_size=12, **pymoo_operators(problem)), run.termination, seed=1)
    return result, result.pop.get("X")


def pymoo_moead(problem, run):
    directions = np.array([[k / 11, 1 - k / 11] for k in range(12)])
    result = minimize(problem, MOEAD(directions, 4, **pymoo_operators(problem)), ("n_gen", 5), seed=1)
    return result, result.pop.get("X")


def ask_and_tell(problem, run):
    algorithm = NSGA2(pop_size=12, **pymoo_operators(problem)).setup(problem, seed=1)
    for _ in range(5):
        algorithm.tell(algorithm.evaluator.eval(problem, algorithm.ask()))
    return algorithm, algorithm.pop.get("X")


def deap_simple(problem, run):
    toolbox = deap_toolbox(problem)
    toolbox.register("select", tools.selTournament, tournsize=2)
    return toolbox, algorithms.eaSimple(toolbox.population(n=12), toolbox, 0.9, 0.5, 5, verbose=False)[0]


def deap_comma(problem, run):
    toolbox = deap_toolbox(problem, crossover="order", mutation="swap", seeding=1.0)
    return toolbox, algorithms.eaMuCommaLambda(toolbox.population(12), toolbox, 8, 12, 0.2, 0.2, 5, verbose=False)[0]


def deap_loop(problem, run, select=None, tell=False):
    toolbox = deap_toolbox(problem)
    toolbox.register("select", tools.selNSGA2)
    population = evaluate(toolbox, toolbox.population(12))
    for _ in range(6):
        children = evaluate(toolbox, algorithms.varAnd(population, toolbox, 0.9, 0.5))
        population = (select or toolbox.select)(population + children, 12)
        run.end_generation(population if tell else None)
    return toolbox, population


def deap_telling(problem, run):
    return deap_loop(problem, run, tools.selNSGA2, tell=True)


@pytest.mark.parametrize(
    "script", [pymoo_nsga2, pymoo_moead, ask_and_tell, deap_simple, deap_comma, deap_loop, deap_telling]
)
def test_the_details_are_those_of_the_scripts_own_population(script):
    seen = {}

    def method(run):
        seen["problem"] = run.problem()
        seen["source"], seen["population"] = script(seen["problem"], run)

    details = mr.front(INSTANCE, method, evaluations=3000, generations=8).details
    expected = feasible_values(map(seen["problem"].decode, seen["population"]))
    assert expected
    assert sorted(details["final_population"]) == expected
    assert details["diversity"][-1][1] == pytest.approx(seen["problem"].diversity(seen["population"]))
    assert len(details["diversity"]) >= 4
    assert details["operators"] == [vars(each) for each in operator_statistics(seen["source"])]
    assert sum(each["uses"] for each in details["operators"]) > 0


def test_a_pymoo_script_gets_the_very_figures_of_the_built_in_method():
    operators = {"crossover": "order", "mutation": "swap"}

    def method(run):
        problem = run.problem(constraints="explicit")
        minimize(problem, NSGA2(pop_size=12, **pymoo_operators(problem, **operators)), run.termination, seed=run.seed)

    own = mr.front(INSTANCE, method, evaluations=125)
    built_in = mr.front(INSTANCE, "nsga2-pymoo", evaluations=125, population=12, **operators)
    assert own.details.keys() == built_in.details.keys()
    for key in ("diversity", "final_population"):
        assert own.details[key] == built_in.details[key]


def test_a_population_that_is_out_of_sight_is_not_reported():
    result = mr.front(INSTANCE, lambda run: deap_loop(run.problem(), run, tools.selNSGA2) and None, evaluations=9000)
    assert "operators" in result.details
    assert not result.details.keys() & {"final_population", "diversity"}


@pytest.mark.parametrize("evaluations", [5, 50, 77])
@pytest.mark.parametrize("method", ["nsga2-pymoo", "nsga2-deap", "moead", "own"])
def test_the_final_population_holds_nothing_from_past_the_budget(method, evaluations):
    def own(run, population):
        toolbox = deap_toolbox(run.problem(), crossover="order", mutation="swap")
        members = toolbox.population(population)
        algorithms.eaMuPlusLambda(members, toolbox, population, 30, 0.5, 0.5, 20, verbose=False)

    result = mr.front(INSTANCE, own if method == "own" else method, evaluations=evaluations, population=12)
    assert 0 < len(result.details["final_population"]) <= 12
    assert coverage(result.front, result.details["final_population"]) == 1


def test_any_method_can_name_its_population_and_keeps_its_own_details():
    tours = np.array([mr.solve(INSTANCE, "scheduling").plan.tour, np.arange(INSTANCE.tour_length)])

    def method(run):
        run.evaluate(tours)
        run.end_generation(tours)
        run.details["diversity"] = "mine"

    result = mr.front(INSTANCE, method)
    verdicts = [reference.evaluate(INSTANCE, mr.Plan.from_tour(INSTANCE, tour).routes) for tour in tours]
    assert [bool(violation) for _, violation in verdicts] == [False, True]
    assert result.details["final_population"] == [pytest.approx(verdicts[0][0][:2])]
    assert (result.details["diversity"], result.evaluations) == ("mine", 2)


def test_restarts_add_up_and_memetic_has_its_statistics():
    uses = []

    def method(run):
        for _ in range(2):
            result = minimize(run.problem(), Memetic(), ("n_eval", 500), seed=1)
            uses.append(sum(each.uses for each in operator_statistics(result)))

    operators = mr.solve(INSTANCE, method).details["operators"]
    assert sum(each["uses"] for each in operators) == sum(uses) > 0
    assert len({(each["name"], each["kind"]) for each in operators}) == len(operators)


def test_a_gain_is_dated_when_it_was_made_however_long_the_run_goes_on():
    history, fronts = [], [np.array([[9.0 - k, 1.0]]) for k in range(4)]
    for evaluations, front in zip((100, 101, 5000, 5001), fronts, strict=True):
        note_front(history, (evaluations, 0.0, front))
    moments, steps = front_steps(history, (10**6, 9.0, fronts[-1]))
    assert (moments[:, 0].tolist(), [step[0, 0] for step in steps]) == ([101, 5001], [8, 6])
    assert front_steps(history[:1], (10**6, 9.0, fronts[-1]))[0][:, 0].tolist() == [101, 10**6]


@pytest.mark.parametrize(
    ("script", "generations", "ignored"),
    [
        (deap_simple, 6, True),
        (deap_comma, 6, True),
        (ask_and_tell, 5, True),
        (pymoo_nsga2, 3, False),
        (deap_loop, 3, False),
    ],
)
def test_generations_are_reported_and_a_limit_that_counted_none_is_noted(script, generations, ignored):
    result = mr.front(INSTANCE, lambda run: script(run.problem(), run) and None, generations=3)
    assert result.generations == generations
    assert any("generations had no effect" in note for note in result.notes) == ignored
