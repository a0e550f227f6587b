"""What pymoo's tutorials teach must give right answers here too."""

import dataclasses
import pickle

import cloudpickle
import numpy as np
import pytest
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rnsga2 import RNSGA2
from pymoo.algorithms.moo.rnsga3 import RNSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.algorithms.moo.unsga3 import UNSGA3
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.evaluator import Evaluator
from pymoo.core.termination import TerminateIfAll, TerminateIfAny, Termination
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.static import StaticProblem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.util.ref_dirs import get_reference_directions

import mrsrp_evo as mr
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.problems import MRSRPProblem, operator_statistics, pymoo_operators
from tests.cases import case
from tests.problems.subclasses import LIMIT, Curfew, Doubled, late_and_timely

PAIR = ["weighted_completion", "processing_time"]
DIRECTIONS = get_reference_directions("das-dennis", 2, n_partitions=11)
STOCK = {
    "nsga2": lambda operators: NSGA2(pop_size=12, **operators),
    "nsga3": lambda operators: NSGA3(DIRECTIONS, **operators),
    "unsga3": lambda operators: UNSGA3(DIRECTIONS, **operators),
    "rnsga2": lambda operators: RNSGA2(np.array([[4000.0, 300]]), pop_size=12, **operators),
    "rnsga3": lambda operators: RNSGA3(np.array([[4000.0, 300]]), 10, **operators),
    "sms-emoa": lambda operators: SMSEMOA(pop_size=12, **operators),
    "spea2": lambda operators: SPEA2(pop_size=12, **operators),
    "ctaea": lambda operators: CTAEA(DIRECTIONS, **operators),
    "rvea": lambda operators: RVEA(DIRECTIONS, **operators),
}


def ga(problem, size=20, **arguments):
    return GA(pop_size=size, **pymoo_operators(problem, **arguments))


def ask_and_tell(problem, algorithm, generations, seed=1):
    """With nothing passed back but F and G, as in pymoo's tutorial."""
    algorithm.setup(problem, termination=("n_gen", generations), seed=seed)
    while algorithm.has_next():
        children = algorithm.ask()
        out = problem.evaluate(children.get("X"), return_as_dictionary=True)
        Evaluator().eval(StaticProblem(problem, **{key: out[key] for key in "FG" if key in out}), children)
        algorithm.tell(infills=children)
    return algorithm.result()


@pytest.mark.parametrize("objectives", [PAIR[:1], PAIR])
@pytest.mark.parametrize("seed", range(1, 6))
def test_an_adaptive_penalty_returns_only_feasible_plans(objectives, seed, melbourne):
    problem = MRSRPProblem(melbourne, objectives, constraints="adaptive")
    algorithm = (GA if len(objectives) == 1 else NSGA2)(pop_size=30, **pymoo_operators(problem))
    result = minimize(problem, algorithm, ("n_gen", 30), seed=seed)
    plans = [problem.decode(row) for row in np.atleast_2d(result.X)]
    assert all(plan.feasible for plan in plans)
    assert np.atleast_2d(result.F)[:, 0].tolist() == [plan.objective for plan in plans]


def test_the_default_penalty_returns_a_feasible_plan_where_it_is_too_weak(melbourne):
    dear = melbourne.replace(points=[dataclasses.replace(p, severity=1e9 * p.severity) for p in melbourne.points])
    problem = MRSRPProblem(dear)
    result = minimize(problem, ga(problem), ("n_gen", 20), seed=1)
    assert result.pop[0].get("violation") > 0
    assert problem.decode(result.X).feasible


@pytest.mark.parametrize("constraints", ["penalty", "adaptive", "explicit", "repair"])
def test_ask_and_tell_is_minimize(constraints):
    problem = MRSRPProblem(case("tight-n10-v4"), constraints=constraints)
    told = ask_and_tell(problem, ga(problem, adaptive=True), 8)
    whole = minimize(problem, ga(problem, adaptive=True), ("n_gen", 8), seed=1)
    assert np.array_equal(told.pop.get("X"), whole.pop.get("X"))
    assert np.array_equal(told.X, whole.X)


def test_an_adaptive_penalty_that_meets_no_algorithm_says_so(melbourne):
    with pytest.warns(mr.InputWarning, match="cannot adapt"):
        MRSRPProblem(melbourne, constraints="adaptive").evaluate(np.arange(20))


@pytest.mark.parametrize("name", STOCK)
@pytest.mark.parametrize("way", ["our sampling", "an array", "all stock", "ask and tell"])
def test_one_seed_gives_one_result_for_every_algorithm_and_sampling(name, way):
    problem = MRSRPProblem(case("tight-n10-v4"), PAIR, constraints="explicit")
    stock = {"sampling": PermutationRandomSampling(), "crossover": OrderCrossover(), "mutation": InversionMutation()}
    array = {"sampling": np.random.default_rng(1).permuted(np.tile(np.arange(13), (12, 1)), axis=1)}

    def population():
        operators = pymoo_operators(problem, seeding="none")
        algorithm = STOCK[name](operators | {"our sampling": {}, "all stock": stock}.get(way, array))
        if way == "ask and tell":
            return ask_and_tell(problem, algorithm, 6).pop.get("X")
        return minimize(problem, algorithm, ("n_gen", 6), seed=1).pop.get("X")

    assert np.array_equal(population(), population())


def test_rveas_result_holds_no_infeasible_plan(melbourne):
    problem = MRSRPProblem(melbourne, PAIR, constraints="explicit")
    result = minimize(problem, STOCK["rvea"](pymoo_operators(problem)), ("n_gen", 3), seed=1)
    assert result.pop.get("violation").any()
    assert all(problem.decode(row).feasible for row in result.X)


@pytest.mark.parametrize("build", [ga, lambda _: Memetic()])
def test_an_algorithm_may_be_set_up_first_or_pickled_in_mid_run(build, melbourne):
    problem = MRSRPProblem(melbourne, constraints="adaptive")
    whole = minimize(problem, build(problem), ("n_gen", 9), seed=1)
    ready = build(problem).setup(problem, termination=("n_gen", 9), seed=1)
    assert np.array_equal(minimize(problem, ready).pop.get("X"), whole.pop.get("X"))
    for _ in range(4):
        ready.next()
    assert np.array_equal(pickle.loads(cloudpickle.dumps(ready)).run().pop.get("X"), whole.pop.get("X"))


def test_operators_follow_the_problem_that_they_are_run_on():
    first, second = (MRSRPProblem(mr.generate(points=n, vehicles=3, kind="field")) for n in (12, 15))
    results = [minimize(second, ga(made, 6, local_search=True), ("n_gen", 3), seed=1) for made in (first, second)]
    assert np.array_equal(*(result.pop.get("X") for result in results))


@pytest.mark.parametrize("kind", ["crossover", "mutation"])
def test_a_probability_reaches_pymoos_own_operator_once(kind, melbourne):
    problem, stock = MRSRPProblem(melbourne), {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    operator = pymoo_operators(problem, **stock, **{f"{kind}_probability": 0.3})[kind]
    parents = PermutationRandomSampling()(problem, 2000, random_state=np.random.default_rng(1))
    before, couples = {row.tobytes() for row in parents.get("X")}, [np.arange(2000).reshape(-1, 2)]
    children = operator(problem, parents, *couples[: kind == "crossover"], random_state=np.random.default_rng(1))
    assert np.mean([row.tobytes() not in before for row in children.get("X")]) == pytest.approx(0.3, abs=0.04)
    assert (stock["crossover"].prob.value, stock["mutation"].prob) == (0.9, 1)


def test_statistics_leave_out_the_operators_that_pymoos_own_replace(melbourne):
    problem = MRSRPProblem(melbourne)
    algorithm = ga(problem, crossover=OrderCrossover(), seeding="none")
    scores = operator_statistics(minimize(problem, algorithm, ("n_gen", 9), seed=1))
    assert [score.name for score in scores] == ["swap", "relocate"]
    assert all(score.improvements for score in scores)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda i: MRSRPProblem(i, constraints="explicit", penalty=5), "penalty has no effect"),
        (lambda i: pymoo_operators(MRSRPProblem(i), mutation="swap", adaptive=True), "adaptive has no effect"),
        (lambda i: mr.solve(i, "ga-deap", evaluations=1, constraints="adaptive", penalty=5), "penalty has no effect"),
        (
            lambda i: pymoo_operators(MRSRPProblem(i), crossover=OrderCrossover(prob=0.4), crossover_probability=0.7),
            "prob=0.4 is replaced",
        ),
    ],
)
def test_a_setting_that_can_have_no_effect_is_named(make, message, melbourne):
    with pytest.warns(mr.InputWarning, match=message):
        make(melbourne)


@pytest.mark.parametrize("encoding", ["delimited", "priority", "split", "keys"])
def test_a_population_holds_each_plan_once_with_twin_vehicles_alike(encoding):
    xy = np.random.default_rng(0).uniform(0, 100, (9, 2))
    fleet = mr.Instance.from_arrays(severity=[1] * 8, travel=np.hypot(*(xy[:, None] - xy).T), vehicle_centre=[0] * 4)
    problem = MRSRPProblem(fleet, encoding=encoding)
    population = minimize(problem, ga(problem), ("n_gen", 25), seed=1).pop.get("X")
    assert len({tuple(sorted(problem.decode(row).routes)) for row in population}) == 20


def test_an_own_objective_may_tell_twin_vehicles_apart():
    twins = mr.Instance.from_arrays(severity=[1], travel=[[0, 1], [1, 0]], vehicle_centre=[0, 0])
    for idle in (0, 1):
        assert mr.solve(twins, "ga-pymoo", objective=lambda p, v=idle: len(p.routes[v]), population=4).objective == 0


@pytest.mark.parametrize(
    ("constraints", "arguments", "least"),
    [("penalty", {"local_search": True}, 200 * 10), ("repair", {"seeding": "none"}, 200)],
)
def test_pymoos_count_of_evaluations_includes_the_search(constraints, arguments, least):
    problem = MRSRPProblem(case("tight-n60-v9"), constraints=constraints)
    result = minimize(problem, ga(problem, 10, **arguments), ("n_gen", 2), seed=1)
    assert result.algorithm.evaluator.n_eval > least


def test_a_subclass_s_constraint_counts_in_a_front(melbourne):
    late, timely = late_and_timely(melbourne)
    assert timely.objectives["makespan"] < LIMIT < late.objectives["makespan"]
    assert Curfew(melbourne, PAIR).front([late.tour, timely.tour]).plans == (timely,)
    with pytest.raises(mr.InputError, match="no plan keeps the constraints of Curfew"):
        Curfew(melbourne, PAIR).front([late.tour])
    with pytest.raises(mr.InputError, match="changes F"):
        Doubled(melbourne, PAIR).front([late.tour])


@pytest.mark.parametrize(
    ("make", "build"), [(Curfew, Memetic), (Doubled, Memetic), (lambda i: Doubled(i, constraints="adaptive"), None)]
)
def test_what_cannot_follow_a_subclass_refuses_it(make, build, melbourne):
    problem = make(melbourne)
    with pytest.raises(mr.InputError, match=r"your (own|changes to) F"):
        minimize(problem, build() if build else ga(problem), ("n_gen", 2), seed=1)


@pytest.mark.parametrize("keyword", ["x0", "sampling", "plan", "wokers"])
def test_memetic_refuses_a_keyword_that_it_would_ignore(keyword, melbourne):
    with pytest.raises(mr.InputError, match=keyword):
        Memetic(**{keyword: 1})
    with pytest.raises(mr.InputError, match=keyword):
        minimize(MRSRPProblem(melbourne), Memetic(), **{keyword: 1})


class AfterEvaluations(Termination):
    def _update(self, algorithm):
        return algorithm.evaluator.n_eval / 90_000


@pytest.mark.parametrize(
    ("termination", "used"),
    [
        (TerminateIfAny(get_termination("n_eval", 2000), get_termination("time", "01:00:00")), 2000),
        (TerminationCollection(get_termination("n_eval", 90_000), get_termination("n_gen", 10**6)), 90_000),
        (TerminateIfAll(get_termination("n_eval", 2000), get_termination("n_eval", 5000)), 5000),
        (DefaultSingleObjectiveTermination(n_max_evals=3000, period=10**6), 3000),
        (AfterEvaluations(), 90_000),
        (None, 80_000),
    ],
)
def test_memetic_keeps_any_termination(termination, used):
    result = minimize(MRSRPProblem(case("paper-n4-v2")), Memetic(), termination, seed=1)
    assert result.algorithm.evaluator.n_eval == pytest.approx(used, rel=0.02)
