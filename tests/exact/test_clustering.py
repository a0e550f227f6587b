import numpy as np
import pytest
from hypothesis import given

import mrsrp_evo as mr
from mrsrp_evo.exact._clustering import method as clustering
from mrsrp_evo.exact._clustering.clusters import cluster_plan, first_allocation, merged
from tests import reference
from tests.cases import REFERENCE, case, instances
from tests.exact.tiny import tiny_instances


def four_points(**more):
    """Severity over travel plus processing: 1/2, 6/4, 4/2 and 3/10."""
    return mr.Instance.from_arrays(severity=[1, 6, 4, 3], travel=np.ones((5, 5)), processing=[1, 3, 1, 9], **more)


def test_vehicles_take_turns_at_the_most_related_point():
    assert first_allocation(four_points(vehicle_centre=[0, 0])) == [[2, 0], [1, 3]]


def test_a_vehicle_passes_over_a_point_that_it_has_no_room_for():
    instance = four_points(vehicle_centre=[0, 0], supply_demand=[1, 1, 5, 1], supply_capacity=[1, 9])
    assert first_allocation(instance) == [[1], [2, 0, 3]]


def test_the_two_cheapest_clusters_merge_first():
    """The routes cost 2, 24, 8 and 30."""
    plan = mr.Plan(four_points(vehicle_centre=[0] * 4), [[0], [1], [2], [3]])
    assert list(merged(plan))[4:] == [(0, 2), (0, 1, 2), (0, 1, 2, 3)]


@given(instances(max_points=5, max_vehicles=4))
def test_a_cluster_s_plans_are_feasible_exactly_when_the_joined_plan_is(instance):
    """So clusters that share a centre share out its stock, and none of it is lost."""
    whole = mr.solve(instance, "scheduling").plan
    vehicles = tuple(range(0, instance.n_vehicles, 2))
    if not (whole.feasible and any(whole.routes[::2])):
        return
    part, points = cluster_plan(whole, vehicles)
    for routes in reference.all_routes(part.instance):
        joined = list(whole.routes)
        joined[::2] = [[points[index] for index in route] for route in routes]
        values, violation = reference.evaluate(instance, joined)
        alone = mr.Plan(part.instance, routes)
        assert alone.feasible == (violation == 0)
        assert values[0] - whole.objective == pytest.approx(alone.objective - part.objective, abs=1e-6)


@given(tiny_instances)
def test_one_cluster_is_the_exact_model(instance):
    best, result = reference.optimum(instance), mr.solve(instance, "clustering", gap=0, seconds=600)
    assert result.feasible == (best is not None)
    assert best is None or result.objective == pytest.approx(best, rel=1e-6)


def test_clusters_are_split_until_they_can_be_solved(monkeypatch):
    monkeypatch.setattr(clustering, "MAX_ARCS", 100)
    instance = case("tight-n10-v4")
    result = mr.solve(instance, "clustering", seconds=600)
    assert 1 < result.details["clusters"] == result.details["solved_clusters"] < instance.n_vehicles
    assert result.feasible
    assert REFERENCE["tight-n10-v4"] - 1e-4 <= result.objective < result.history[0].objective


def test_the_first_allocation_stands_when_no_cluster_has_time():
    result = mr.solve(case("paper-n20-v3"), "clustering", cluster_seconds=1e-9)
    assert [list(route) for route in result.plan.routes] == first_allocation(result.plan.instance)
    assert "3 of 3 clusters did not reach" in result.notes[0]


@pytest.mark.parametrize("name", ["melbourne", "tight-n60-v9"])
def test_cases_with_binding_limits_get_a_feasible_plan(name):
    result = mr.solve(case(name), "clustering", seconds=2)
    assert result.feasible
    assert result.lower_bound <= REFERENCE[name]
