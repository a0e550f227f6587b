import pickle
from dataclasses import replace

import numpy as np
import pytest

import mrsrp_evo as mr

TWO_POINTS = {"severity": [1, 2], "travel": np.ones((3, 3)), "vehicle_centre": [0]}


def test_plain_lists_give_the_worked_example():
    instance = mr.Instance.from_arrays(
        severity=[5.17, 1.95],
        travel=[[0, 3.07, 4.01], [3.59, 0, 4.31], [6.52, 4.4, 0]],
        vehicle_centre=[0],
        team_demand=[[1, 10], [7, 6]],
        processing=[[66.07, 60.52], [29.93, 54.88]],
        reduction=[[0.91, 0.91], [0.89, 0.9]],
    )
    assert mr.Plan(instance, [[0, 1]]).objective == pytest.approx(561.8021, abs=5e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"severity": [1, -2]}, r"points\[1\] \('P2'\): severity must not be negative"),
        ({"severity": [1, np.nan]}, "severity must be finite"),
        ({"travel": np.ones((3, 4))}, "matrix must be 3 x 3"),
        ({"travel": np.ones((2, 2))}, "a row per centre"),
        ({"vehicle_centre": [1]}, r"vehicle_centre\[0\]"),
        ({"supply_demand": [1, 2, 3]}, r"supply_demand must have shape \(2, 1\)"),
        ({"team_demand": [[1, 1], [1, 1]], "processing": [1, 1]}, r"processing must have shape \(2, 2\)"),
        ({"release": [1, 2]}, "release"),
    ],
)
def test_bad_arrays_are_named(change, message):
    with pytest.raises(mr.InputError, match=message):
        mr.Instance.from_arrays(**TWO_POINTS | change)


def test_an_instance_shares_nothing_with_its_inputs():
    travel = np.ones((3, 3))
    instance = mr.Instance.from_arrays(**TWO_POINTS | {"travel": travel})
    travel[:] = 9
    assert mr.Plan(instance, [[0, 1]]).objective == 5
    with pytest.raises(ValueError, match="read-only"):
        instance.arrays.severity[0] = 3


def test_replace_checks_the_variant(melbourne):
    with pytest.raises(mr.InputError, match="Did you mean 'Moorabbin Airport'"):
        melbourne.replace(vehicles=[replace(melbourne.vehicles[0], centre="Morabbin Airport")])


def test_a_plan_crosses_to_another_process(melbourne):
    plan = mr.Plan.from_tour(melbourne, range(melbourne.tour_length))
    copy = pickle.loads(pickle.dumps(plan))
    assert copy == plan
    assert copy.objective == plan.objective


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"team_demand": [1, 9], "team_capacity": [5]}, "point 'P2' needs 9 of 'r1'"),
        ({"team_demand": [1, 9], "team_stock": [5]}, "point 'P2' needs 9 of 'r1'"),
        (
            {"supply_demand": [4, 4], "supply_stock": [7]},
            "total demand for 'e1' is 8, but the centres' total stock is 7",
        ),
        ({"supply_demand": [4, 4], "supply_capacity": [7]}, "total capacity is 7"),
    ],
)
def test_obstacles_name_the_cause(limits, cause):
    (reason,) = mr.Instance.from_arrays(**TWO_POINTS, **limits).obstacles()
    assert cause in reason


def test_a_servable_instance_has_no_obstacles(melbourne):
    assert melbourne.obstacles() == []


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ([[0]], "no route serves 'P2'"),
        ([[0, 1, 1]], "served twice"),
        ([[0, 2]], "no point index"),
        ([[0], [1]], "1 routes"),
    ],
)
def test_a_plan_serves_every_point_once(routes, message):
    with pytest.raises(mr.InputError, match=message):
        mr.Plan(mr.Instance.from_arrays(**TWO_POINTS), routes)
