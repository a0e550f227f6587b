"""The heuristics under waiting, fallbacks, unequal vehicles and timing rules, against plain constructions."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from mrsrp_evo.heuristics import _constructive as constructive
from mrsrp_evo.heuristics._rules import Rule
from mrsrp_evo.heuristics._seeding import heuristic_tours
from tests import reference
from tests.appending import next_stop, scheduled, with_stop
from tests.cases import random_instance, rich_instance, rich_instances, short_of_stock
from tests.heuristics.test_methods import HEURISTICS

TERMINALS = ("clock", "travel", "wait", "start", "work", "earliest", "fallback", "work_factor", "team", "growth")


@settings(max_examples=60)
@given(rich_instances(8, 4))
def test_greedy_plans_and_reports_without_the_speed_up(instance):
    slow = instance.replace(points=[dataclasses.replace(point, reduction={}) for point in instance.points])
    order = sorted(range(instance.n_points), key=lambda i: -instance.points[i].severity)
    plan = mr.Plan(instance, scheduled(slow, order, lambda stop: stop.clock + stop.travel))
    assert mr.Plan.from_tour(instance, constructive.greedy_draft(instance)) == plan
    if plan.feasible:
        nominal = mr.solve(instance, "greedy").details["nominal_objective"]
        assert nominal == pytest.approx(reference.evaluate(slow, plan.routes)[0][0])


@settings(max_examples=60)
@given(rich_instances(6, 3))
def test_a_rule_sees_real_times_and_leaves_what_is_never_offered(instance):
    rng, routes = np.random.default_rng(1), [[] for _ in instance.vehicles]

    def offered():
        waiting = sorted(set(range(instance.n_points)).difference(*routes))
        stops = {(v, i): next_stop(instance, routes, v, i) for v in range(len(routes)) for i in waiting}
        least = min((stop.excess for stop in stops.values() if stop.allowed), default=0)
        return {pair: stop for pair, stop in stops.items() if stop.allowed and stop.excess == least}

    def weighted(routes):
        reference.evaluate(instance, routes, visits := [])
        return sum(instance.points[i].severity * done for _, i, *_, done in visits)

    def at_random(pairs):
        expected, scores = offered(), rng.random(len(pairs))
        assert list(zip(pairs.vehicle, pairs.point, strict=True)) == list(expected)
        for key in TERMINALS:
            assert getattr(pairs, key) == pytest.approx([getattr(stop, key) for stop in expected.values()]), key
        assert pairs.added == pytest.approx(
            [weighted(with_stop(routes, *pair)) - weighted(routes) for pair in expected]
        )
        routes[pairs.vehicle[scores.argmin()]].append(pairs.point[scores.argmin()])
        return scores

    assert mr.Plan.from_tour(instance, Rule(at_random, instance).draft()) == mr.Plan(instance, routes)
    assert not offered()


def test_data_are_terminals_and_keep_the_names_of_the_newer_ones():
    instance = random_instance(3, 5, 3, limited=False).with_data(earliest=[5, 4, 3, 2, 1])
    instance = instance.with_vehicle_data(rate=[20, 0, 20])
    assert mr.dispatch(instance, lambda earliest, rate: earliest + rate).routes == ((), (4, 3, 2, 1, 0), ())


@pytest.mark.parametrize("optional", [14, 10])
@pytest.mark.parametrize("method", [*HEURISTICS, "dispatch"])
def test_too_little_stock_leaves_points_to_their_fallback(method, optional):
    instance, repeats = short_of_stock(optional=optional), {"repeats": 20} if method[0] in "23m" else {}
    result = mr.solve(instance, method, **repeats)
    values, violation = reference.evaluate(instance, result.plan.routes)
    assert (result.objective, violation) == (pytest.approx(values[0]), 0)
    assert 0 < len(result.plan.unserved) < 12
    assert optional < 14 or not result.notes  # it needed no repair


def test_monte_carlo_draws_only_vehicles_that_beat_the_fallback():
    instance = rich_instance(3, 10, 4, ("fallback", "earliest", "work_factor"))
    for tour in constructive.monte_carlo_drafts(instance, 50, 1.0, np.random.default_rng(1)):
        plan = mr.Plan.from_tour(instance, tour)
        assert plan.feasible
        assert all(stop.completion <= instance.points[stop.point].fallback for stops in plan.schedule for stop in stops)


def test_the_seeds_are_feasible_and_one_serves_all_that_it_can():
    rng, plenty = np.random.default_rng(1), rich_instance(3, 14, 2, limited=False)
    assert not short_of_stock().evaluate(heuristic_tours(short_of_stock(), None, rng)).violation.any()
    left = [len(mr.Plan.from_tour(plenty, tour).unserved) for tour in heuristic_tours(plenty, None, rng)]
    assert min(left) == 0 < left[0]


def test_a_seed_takes_the_points_as_they_open():
    instance = mr.Instance.from_arrays(
        severity=[3, 2, 1], travel=np.ones((4, 4)), vehicle_centre=[0], earliest=[9, 5, 0]
    )
    assert [2, 1, 0] in heuristic_tours(instance, 3, np.random.default_rng(1)).tolist()
