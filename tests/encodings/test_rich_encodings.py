"""Encodings and operators under waiting, fallbacks, unequal vehicles and timing rules."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.encodings import Encoding
from mrsrp_evo.operators import analyse, check_operator
from mrsrp_evo.operators._catalogue import CATALOGUE
from mrsrp_evo.problems import MRSRPProblem
from tests import reference
from tests.appending import next_stop, scheduled
from tests.cases import ROOT, enriched, extended, random_instance, rich_instance, rich_instances, seeds, short_of_stock

TWO_PART = f"{ROOT}/examples/plugins/two_part.py:TwoPart"
ENCODINGS = ["delimited", "priority", "split", "keys"]


def shuffled(length, seed):
    return np.random.default_rng(seed).permutation(length).tolist()


@given(rich_instances(8, 4), st.sampled_from(["delimited", "keys", TWO_PART]), seeds)
def test_complete_encodings_give_every_plan_back(instance, encoding, seed):
    problem, tour = MRSRPProblem(instance, encoding=encoding), shuffled(instance.tour_length, seed)
    plan = mr.Plan.from_tour(instance, tour)
    assert problem.decode(problem.encode(plan)) == plan
    assert problem.decode(problem._encoding.encode(np.array([tour]))[0]) == plan


def test_the_last_interval_of_keys_leaves_a_point_unserved_if_it_may_be():
    instance = mr.Instance.from_arrays(
        severity=[1] * 4, travel=np.ones((5, 5)), vehicle_centre=[0, 0], fallback=[9, 9, None, 9]
    )
    plan = MRSRPProblem(instance, encoding="keys").decode([0.3, 0.7, 0.9, 0.6])
    assert (plan.routes, plan.unserved) == (((0,), (3, 2)), (1,))


@settings(max_examples=100)
@given(rich_instances(8, 4), seeds)
def test_priority_is_the_plain_scheduling_rule(instance, seed):
    problem, order = MRSRPProblem(instance, encoding="priority"), shuffled(instance.n_points, seed)
    plan = problem.decode(order)
    assert plan == mr.Plan(instance, scheduled(instance, order))
    assert sorted(problem.encode(plan)) == sorted(order)


def test_priority_recovers_most_plans_with_their_unserved_points():
    problems = [MRSRPProblem(rich_instance(3 * seed, 8, 2, limited=False), encoding="priority") for seed in range(30)]
    plans = [problem.decode(shuffled(8, 1)) for problem in problems]
    assert sum(bool(plan.unserved) for plan in plans) > 25
    assert sum(problem.decode(problem.encode(plan)) == plan for problem, plan in zip(problems, plans, strict=True)) > 25


def spares_enough(instance, routes, i, later):
    """Whether the stock in all has enough for this point, beside those served and the later ones that must be."""
    arrays, supplies = instance.arrays, np.s_[instance.arrays.processing.shape[1] :]
    taking = [i, *itertools.chain(*routes), *(j for j in later if instance.points[j].fallback is None)]
    short = arrays.demand[taking].sum(axis=0) > arrays.stock[list(set(arrays.centre))].sum(axis=0)
    return instance.points[i].fallback is None or not (short & (arrays.demand[i] > 0))[supplies].any()


def driven(instance, order, cuts):
    routes = [[] for _ in instance.vehicles]
    for v, (start, end) in enumerate(itertools.pairwise((0, *cuts, len(order)))):
        for at, i in enumerate(order[start:end], start + 1):
            if next_stop(instance, routes, v, i).allowed and spares_enough(instance, routes, i, order[at:]):
                routes[v].append(i)
    return routes


@settings(max_examples=100)
@given(rich_instances(7, 3), seeds, st.booleans())
def test_split_is_the_best_of_all_cuts_unless_stock_binds(instance, seed, unlimited):
    if unlimited:
        instance = instance.replace(centres=[mr.Centre(centre.name) for centre in instance.centres])
    order = shuffled(instance.n_points, seed)
    cuts = itertools.combinations_with_replacement(range(len(order) + 1), instance.n_vehicles - 1)
    every = [driven(instance, order, each) for each in cuts]
    plan = MRSRPProblem(instance, encoding="split").decode(order)
    assert list(map(list, plan.routes)) in every
    best = min((over, values[0]) for values, over in (reference.evaluate(instance, routes) for routes in every))
    assert not unlimited or (plan.violation, plan.objective) == pytest.approx(best)


@pytest.mark.parametrize("encoding", ["priority", "split"])
def test_where_every_point_has_a_fallback_every_order_is_feasible(encoding):
    closed = [enriched(extended(random_instance(seed, 12, 3), seed, closed=0.3), 3 * seed) for seed in range(5)]
    for instance in (short_of_stock(), *closed):
        problem = MRSRPProblem(instance, encoding=encoding)
        plans = [problem.decode(shuffled(instance.n_points, seed)) for seed in range(10)]
        assert all(plan.feasible and plan.unserved for plan in plans)
        nobody = [[] for _ in instance.vehicles]
        assert all(plan.objective <= reference.evaluate(instance, nobody)[0][0] + 1e-6 for plan in plans)
        assert instance in closed or all(any(plan.routes) for plan in plans)


def test_split_keeps_supplies_for_the_points_that_must_be_served():
    problem = MRSRPProblem(short_of_stock(optional=10), encoding="split")
    assert all(problem.decode(shuffled(14, seed)).feasible for seed in range(20))


def test_the_order_of_the_unserved_makes_no_other_plan():
    problem = MRSRPProblem(rich_instance(3, 4, 2))
    tours = np.array([[0, 4, 1, 5, 2, 3], [0, 5, 3, 2, 4, 1], [0, 4, 5, 1, 2, 3]])
    first, same, other = problem._encoding.identities(tours)
    assert first == same != other
    assert (problem.diversity(tours[:2]), problem.diversity(tours[1:])) == (0, 1 / 4)


def test_an_own_encoding_is_told_of_the_separator_that_it_lacks():
    class Short(Encoding):
        def decode(self, chromosomes):
            return chromosomes

    with pytest.raises(mr.InputError, match=r"one more separator for the unserved points.*5 genes"):
        MRSRPProblem(rich_instance(3, 4, 1), encoding=Short).decode([0, 1, 2, 3])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_operator_gives_valid_children(encoding):
    for instance in (rich_instance(1, 9, 3), rich_instance(3, 1, 1), short_of_stock(optional=10)):
        for kind, entries in CATALOGUE.items():
            for name in (name for name, entry in entries.items() if encoding in entry.encodings):
                check_operator(name, kind, encoding=encoding, instance=instance, trials=3)


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind, entries in CATALOGUE.items() for name in entries])
def test_an_operator_both_serves_and_leaves_points(kind, name):
    instance, rng, changes = rich_instance(3, 10, 2, limited=False), np.random.default_rng(1), []
    problem = MRSRPProblem(instance, encoding=CATALOGUE[kind][name].encodings[0])
    for _ in range(30):
        parents = problem._encoding.random(1 + (kind == "crossover"), rng)
        child = np.atleast_2d(problem.operator(name)(*parents, rng))[0]
        changes.append((problem.decode(parents[0]), problem.decode(child)))
    if name.endswith("-node"):  # these work within a route, and never waste their move on the unserved
        assert all(
            a.unserved == b.unserved and (a != b) == (max(map(len, a.routes)) > int(name[0])) for a, b in changes
        )
    else:
        assert any(set(a.unserved) - set(b.unserved) for a, b in changes)
        assert any(set(b.unserved) - set(a.unserved) for a, b in changes)


def test_reordering_the_unserved_is_no_step_in_an_analysis():
    def reordered(parent, rng):
        return np.r_[parent[:4], parent[:3:-1]]

    problem = MRSRPProblem(rich_instance(3, 6, 1), ["weighted_completion", "unserved"])
    (record,) = analyse(problem, mutation=reordered, parents=[[0, 1, 2, 6, 3, 4, 5]], samples=5).records()
    assert [record[key] for key in ("legs", "vehicles", "positions", "order", "step")] == [1, 1, 1, 1, 0]
    assert record["loci"] == 5 / 7
    assert len(analyse(problem, parents="local-optima", samples=5).records()) == 17
