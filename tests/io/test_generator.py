import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.io._shapes import RICH_SHAPES, SHAPES, shaped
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


@pytest.mark.parametrize("shape", SHAPES + RICH_SHAPES)
@settings(max_examples=15)
@given(
    sizes=st.tuples(st.integers(1, 5), st.integers(1, 60), st.integers(1, 12)),
    tightness=st.sampled_from([0, 0.5, 1]),
    seed=st.integers(0, 99),
)
def test_every_shape_admits_its_witness(shape, sizes, tightness, seed):
    instance, routes = shaped("case", shape, sizes, tightness, np.random.default_rng(seed))
    witness = mr.Plan(instance, routes)
    assert (witness.violations, witness.value("weighted_tardiness")) == ([], 0)


def test_windows_bind_and_a_shortage_leaves_points_out():
    windows, shortage = (mr.generate(points=60, kind=kind) for kind in RICH_SHAPES)
    blind = windows.replace(points=[dataclasses.replace(point, earliest=0) for point in windows.points])
    plan = mr.Plan(windows, mr.solve(blind, "scheduling").plan.routes)
    assert plan.value("weighted_tardiness") > 0
    assert sum(stop["waiting"] > 0 for stop in plan.records()) > 5
    assert shortage.arrays.stock[:, -1].sum() / shortage.arrays.demand[:, -1].sum() == pytest.approx(0.7, abs=0.01)
    assert shortage.obstacles() == []


def test_each_shape_has_its_feature():
    towns, flood, roads, skills, scarce, triage, waves, few, _ = (
        mr.generate(points=200, kind=k).arrays for k in SHAPES
    )
    assert np.median(np.sort(towns.travel[0])[:, 10]) < 0.1 * np.median(towns.travel[0])
    assert (np.isinf(flood.travel[1, :200]).sum(axis=1) > 200).mean() == 0.2
    assert np.isinf(roads.travel).mean() == pytest.approx(0.1, abs=0.01)
    assert (skills.capacity[:, None] >= skills.demand).all(axis=2).mean() < 0.5
    assert scarce.capacity[:, -1].sum() / scarce.demand[:, -1].sum() < 1.02
    assert scarce.stock[:, 0].sum() < 0.85 * scarce.capacity[:, 0].sum()
    assert (set(triage.severity), set(waves.release), len(few.centre)) == ({1, 10, 100, 1000}, {0, 100, 200}, 3)


@pytest.mark.parametrize(("points", "seed"), [(15, 1), (15, 2), (25, 3), (60, 4), (150, 5)])
def test_processing_time_spans_15_percent_along_a_conflicts_front(points, seed):
    work = mr.front(mr.generate(points=points, kind="conflict", seed=seed), evaluations=10_000).front.values[:, 1]
    assert work.min() < 0.85 * work.max()
