"""Arguments that once passed for something else, and values that once passed for different ones."""

import itertools
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from pymoo.operators.crossover.ox import OrderCrossover

import mrsrp_evo as mr
from mrsrp_evo._base.rounding import without_noise
from mrsrp_evo.algorithms import Memetic
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.model import OBJECTIVES
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, pymoo_operators
from tests import reference


@pytest.mark.parametrize("given", [max, "bandit", "false", 0.5, [True]], ids=str)
def test_a_flag_is_true_or_false(given, melbourne):
    problem = MRSRPProblem(melbourne)
    for call in (
        lambda: pymoo_operators(problem, adaptive=given),
        lambda: deap_toolbox(problem, adaptive=given),
        lambda: deap_toolbox(problem, eliminate_duplicates=given),
        lambda: Memetic(save_history=given),
    ):
        with pytest.raises(mr.InputError, match="must be True or False"):
            call()


@pytest.mark.parametrize(
    "call",
    [
        lambda problem: MRSRPProblem(problem.instance, {"makespan": 0.3, "flow_time": 0.7}),
        lambda problem: MRSRPProblem(problem.instance, None),
        lambda problem: pymoo_operators(problem, plans=3),
        lambda problem: pymoo_operators(problem, mutation=OrderCrossover()),
        lambda problem: Memetic(pop_size=4, population=8),
        lambda problem: mr.solve(problem.instance, lambda run: run.draft(run.seeds(1)[0], weights={1: 5})),
    ],
)
def test_an_argument_of_the_wrong_shape_is_refused(call, melbourne):
    with pytest.raises(mr.InputError):
        call(MRSRPProblem(melbourne))


def test_values_that_are_equal_on_paper_get_one_f(melbourne):
    @mr.per_route
    def busy(route, data):
        return (route.completion - route.start).sum()

    problem = MRSRPProblem(melbourne, [*OBJECTIVES, "travel_time", busy], constraints="explicit")
    # Swaps keep most of a plan, and so often a whole objective.
    tours = np.tile(mr.solve(melbourne, "scheduling").plan.tour, (2000, 1))
    for tour, swaps in zip(tours, np.random.default_rng(1).integers(problem.n_var, size=(2000, 2, 2)), strict=True):
        for pair in swaps:
            tour[pair] = tour[pair[::-1]]
    tours = tours[melbourne.evaluate(tours).violation == 0]
    out, toolbox = problem.evaluate(tours, return_as_dictionary=True), deap_toolbox(problem)
    assert np.array_equal(toolbox.map(toolbox.evaluate, tours.tolist()), out["F"])
    routes = [mr.Plan.from_tour(melbourne, tour).routes for tour in tours]
    plain = np.array([reference.evaluate(melbourne, each)[0] for each in routes])
    assert out["F"][:, :4] == pytest.approx(plain, rel=1e-12)
    noisy, rounded = (np.diff(np.sort(values, axis=0), axis=0) for values in (plain, out["F"]))
    assert ((noisy > 0) & (noisy < 1e-9)).any()
    assert not ((rounded > 0) & (rounded < 1e-9)).any()


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e6, 1e40])
def test_sums_are_equal_exactly_where_their_fractions_are(scale):
    terms, found = [Fraction(tenths, 30) for tenths in (1, 2, 3, 7, 11, 29)], defaultdict(set)
    for chosen in itertools.product(terms, repeat=4):
        found[sum(chosen)].add(sum(float(term) * scale for term in chosen))
    rounded = [set(without_noise(np.array(list(sums)))) for sums in found.values()]
    assert max(map(len, found.values())) > max(map(len, rounded)) == 1
    assert len(set.union(*rounded)) == len(found)


def test_a_large_fixed_cost_hides_no_trade_off():
    assert len(non_dominated(np.array([[0.0, 0.2], [0.1, 0.1], [0.2, 0.0]]) + 5e12)) == 3
