import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem
from tests import reference
from tests.cases import case, instances, seeds


def random_plan(instance, seed):
    return mr.Plan.from_tour(instance, np.random.default_rng(seed).permutation(instance.tour_length))


@given(instances(), st.sampled_from(["delimited", "keys"]), seeds)
def test_complete_encodings_give_every_plan_back(instance, encoding, seed):
    problem, plan = MRSRPProblem(instance, encoding=encoding), random_plan(instance, seed)
    assert problem.decode(problem.encode(plan)) == plan


@given(instances(), st.sampled_from(["priority", "split"]), seeds)
def test_partial_encodings_take_any_plan(instance, encoding, seed):
    chromosome = MRSRPProblem(instance, encoding=encoding).encode(random_plan(instance, seed))
    assert sorted(chromosome) == list(range(instance.n_points))


@settings(max_examples=150)
@given(instances(max_points=7, max_vehicles=4), seeds)
def test_split_is_the_best_of_all_cuts(instance, seed):
    instance = instance.replace(centres=[mr.Centre(centre.name) for centre in instance.centres])
    n, order = instance.n_points, np.random.default_rng(seed).permutation(instance.n_points).tolist()
    every_cut = (
        reference.evaluate(instance, [order[a:b] for a, b in itertools.pairwise((0, *cuts, n))])
        for cuts in itertools.combinations_with_replacement(range(n + 1), instance.n_vehicles - 1)
    )
    plan = MRSRPProblem(instance, encoding="split").decode(order)
    assert (plan.violation, plan.objective) == pytest.approx(min((over, values[0]) for values, over in every_cut))


@pytest.mark.parametrize("name", ["paper-n20-v3", "paper-n100-v18"])
def test_priority_gives_back_the_scheduling_rules_plan(name):
    problem, plan = MRSRPProblem(case(name), encoding="priority"), mr.solve(case(name), "scheduling").plan
    assert problem.decode(problem.encode(plan)) == plan


def test_keys_outside_the_bounds_go_to_the_first_and_last_vehicle():
    plan = MRSRPProblem(case("paper-n4-v2"), encoding="keys").decode([-3.0, 7.0, 0.2, 0.6])
    assert plan.routes == ((0, 2), (3, 1))


@pytest.mark.parametrize("m", [2, 3, 4, 7, 10, 12])
def test_keys_on_and_beside_a_border_follow_the_formula(m):
    borders = np.arange(m + 1) / m
    keys = np.r_[borders, np.nextafter(borders, 0), np.nextafter(borders, 1), borders]
    travel = np.ones((len(keys) + 1,) * 2)
    instance = mr.Instance.from_arrays(severity=[1] * len(keys), travel=travel, vehicle_centre=[0] * m)
    rising = sorted(range(len(keys)), key=keys.__getitem__)
    expected = [tuple(i for i in rising if min(int(keys[i] * m), m - 1) == v) for v in range(m)]
    assert list(MRSRPProblem(instance, encoding="keys").decode(keys).routes) == expected


def test_a_plan_for_another_instance_is_refused(melbourne):
    with pytest.raises(mr.InputError, match="another instance"):
        MRSRPProblem(melbourne).encode(random_plan(case("melbourne-unpooled"), 1))
