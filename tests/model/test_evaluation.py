import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from tests import reference
from tests.cases import case, instances, seeds

TABLE_8 = [[16, 15, 12, 3, 14], [9, 6, 13, 7], [1, 5, 17, 4], [11, 10, 2, 8]]


def assert_agrees_with_reference(instance, seed):
    tours = np.random.default_rng(seed).permuted(np.tile(np.arange(instance.tour_length), (5, 1)), axis=1)
    evaluation = instance.evaluate(tours)
    for tour, objectives, violation in zip(tours, evaluation.objectives, evaluation.violation, strict=True):
        plan = mr.Plan.from_tour(instance, tour)
        expected, expected_violation = reference.evaluate(instance, plan.routes)
        assert objectives == pytest.approx(expected)
        assert violation == pytest.approx(expected_violation)
        assert list(plan.objectives.values()) == objectives.tolist()
        assert sum(broken.excess for broken in plan.violations) == pytest.approx(expected_violation)


@settings(max_examples=200)
@given(instances(), seeds)
def test_kernel_agrees_with_the_plain_evaluator(instance, seed):
    assert_agrees_with_reference(instance, seed)


@pytest.mark.parametrize("name", ["melbourne", "field-n15-v5", "tight-n60-v9"])
def test_kernel_agrees_on_maps_and_matrices(name):
    assert_agrees_with_reference(case(name), 1)


def test_worked_example():
    plan = mr.Plan.from_names(case("paper-n2-v1"), {"V1": ["P1", "P2"]})
    assert plan.objective == pytest.approx(561.8021, abs=5e-5)
    assert [stop.completion for stop in plan.schedule[0]] == pytest.approx([63.68, 119.27])


def test_table_8_breaks_only_moorabbins_stock_of_surgeons(melbourne):
    plan = mr.Plan(melbourne, [[hospital - 1 for hospital in route] for route in TABLE_8])
    assert plan.objective == pytest.approx(760.66, abs=0.005)
    assert [(v.owner, v.resource, v.excess) for v in plan.violations] == [("Moorabbin Airport", "surgeons", 10)]
    assert not plan.feasible


def test_rounding_noise_does_not_break_a_limit():
    instance = mr.Instance.from_arrays(
        severity=[1, 1],
        travel=np.ones((3, 3)),
        vehicle_centre=[0],
        supply_demand=[0.1, 0.2],
        supply_capacity=[0.3],
    )
    assert mr.Plan(instance, [[0, 1]]).feasible


@pytest.mark.parametrize("tour", [[0, 0], [0, 2], [-1, 0], [0.5, 1], [0], [[0, 1], [0]], [np.nan, 0]])
def test_a_broken_chromosome_never_reaches_the_kernel(tour):
    with pytest.raises(mr.InputError):
        case("paper-n2-v1").evaluate(tour)
