import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mrsrp_evo as mr
from tests import reference
from tests.cases import seeds


def test_scenario_10_follows_table_4():
    instance = mr.generate(10, seed=3)
    arrays = instance.arrays
    assert (len(instance.centres), instance.n_points, instance.n_vehicles) == (15, 500, 50)
    assert (arrays.processing.mean(), arrays.processing.std()) == pytest.approx((50, 15), rel=0.08)
    assert arrays.reduction.mean() == pytest.approx(0.9, abs=0.005)
    assert arrays.demand.min(axis=0).tolist() == [1, 1, 20, 20]
    assert arrays.demand.max(axis=0).tolist() == [10, 10, 50, 50]
    assert len(np.unique(arrays.severity)) > 100
    assert not np.array_equal(arrays.travel[0], arrays.travel[0].T)
    assert np.isinf(arrays.capacity).all()


def test_the_seed_decides_the_instance():
    assert mr.generate(1, kind="field", seed=4) == mr.generate(1, kind="field", seed=4)
    assert mr.generate(1, seed=4).fingerprint != mr.generate(1, seed=5).fingerprint


@given(st.integers(1, 5), st.integers(1, 3), st.integers(1, 4), st.sampled_from([0.3, 0.5, 1.0]), seeds)
def test_a_feasible_plan_always_exists(points, vehicles, centres, tightness, seed):
    instance = mr.generate(
        points=points, vehicles=vehicles, centres=centres, kind="tight", tightness=tightness, seed=seed
    )
    assert reference.optimum(instance) is not None


@pytest.mark.parametrize("kind", ["tight", "field"])
def test_limits_bind(kind):
    limited = mr.generate(5, kind=kind)
    unlimited_plan = mr.solve(mr.generate(5, kind=kind, tightness=0), "scheduling").plan
    assert not mr.Plan(limited, unlimited_plan.routes).feasible


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"scenario": 11},
        {"scenario": 1, "points": 5},
        {"points": 0},
        {"points": 10**7},
        {"scenario": 1, "tightness": 2},
    ],
)
def test_bad_sizes_are_refused(arguments):
    with pytest.raises(mr.InputError):
        mr.generate(**arguments)
