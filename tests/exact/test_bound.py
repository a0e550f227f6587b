import functools
import itertools
import json
import math
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from mrsrp_evo.exact import bound, load_bound
from mrsrp_evo.exact._bounding import column_generation, gaps, pool, tighten, tree
from mrsrp_evo.exact._bounding.bound import bound_run, prove
from mrsrp_evo.exact._bounding.global_bounds import GlobalBounds
from mrsrp_evo.exact._pricing import labels, ng_routes, pricer
from mrsrp_evo.exact._quick import as_jobs, quick_bound
from mrsrp_evo.exact._reporting import OutOfTime
from tests import reference
from tests.cases import REFERENCE, SAMPLES, case, random_instance
from tests.exact.tiny import limited_run, tiny_instances

# reference.csv is rounded to four places.
ROUNDING = 5e-5


def after(polls):
    """A stop request that does not depend on the machine's speed."""
    asked = itertools.count()
    return lambda: next(asked) >= polls


def proven_within(name, gap):
    """The bound at the moment it first comes within `gap` of the reference."""
    run = bound_run(case(name), 600, None, 1, lambda: (run.lower_bound or 0) >= REFERENCE[name] * (1 - gap))
    prove(run)
    return run.lower_bound


def worst_start(instance):
    return mr.Plan.from_tour(instance, np.arange(instance.tour_length))


def proven_from_a_poor_plan(instance, gap=0.0):
    """An optimal plan would end the search at the optimum, and so hide a bound that goes on to overshoot."""
    run = limited_run(instance)
    run.record(worst_start(instance).tour)
    with suppress(OutOfTime):
        tighten.search(GlobalBounds(run, gap))
    return run.lower_bound or 0.0


@settings(max_examples=80)
@given(tiny_instances)
def test_the_bound_rises_to_the_brute_force_optimum_and_no_further(instance):
    """It only ever rises, so this covers every moment at which it could be stopped."""
    best = reference.optimum(instance)
    best = math.inf if best is None else best
    assert best * (1 - 1e-5) <= proven_from_a_poor_plan(instance) <= best


@settings(max_examples=120)
@given(tiny_instances)
def test_the_instant_bound_never_exceeds_the_optimum(instance):
    best = reference.optimum(instance)
    assert 0 <= quick_bound(as_jobs(instance.arrays)) <= (math.inf if best is None else best)


def rooms(branch, root):
    sizes = {"EARLY_ROOM": 1, "BRANCH_ROOM": branch, "SMALLEST_POOL": 1, "LARGEST_POOL": root, "GROWTH": 2}
    return [(gaps, *size) for size in sizes.items()]


def no_cut(arrays, groups, master, by_legs):
    return master.cuts.only(np.zeros(master.cuts.size, bool))


# Each makes small instances take a way that otherwise needs large ones.
DETOURS = {
    "none": [],
    "labels": [(pricer, "DEPTH_FIRST_EFFORT", 1), (ng_routes, "FIRST_NEIGHBOURS", 1), (tighten, "LONG_ROUTE", 0)],
    "no pool": [*rooms(branch=4, root=1), (pricer, "DEPTH_FIRST_EFFORT", 1)],
    "late pools": [*rooms(branch=40, root=10), (pricer, "MAX_RANGES", 2)],
    "widening": [*rooms(branch=40, root=10_000), (pool, "SHORTLIST", 4), (pool, "PART", 16)],
    "uncut pools": [(tree, "broken_cuts", no_cut), (pool, "broken_cuts", no_cut), (pool, "FIRST_ROUTES", 5)],
    "truncated": [(column_generation, "FIRST_EFFORT", 2), (pricer, "DEPTH_FIRST_EFFORT", 3)],
    "crowded": [(column_generation, "FIRST_EFFORT", 2), (pricer, "DEPTH_FIRST_EFFORT", 1), (labels, "CROWDED", 1)],
}


@pytest.mark.parametrize("detour", list(DETOURS)[1:])
@settings(max_examples=40)
@given(tiny_instances)
def test_every_way_of_the_search_ends_at_the_brute_force_optimum(detour, instance):
    best = reference.optimum(instance)
    best = math.inf if best is None else best
    with pytest.MonkeyPatch.context() as patch:
        for change in DETOURS[detour]:
            patch.setattr(*change)
        assert best * (1 - 1e-5) <= proven_from_a_poor_plan(instance) <= best


def packed(seed):
    """Whole numbers, twins, clusters and nearly full vehicles: where capacity cuts and branches on legs are needed."""
    rng = np.random.default_rng(seed)
    spots, demand = (
        rng.uniform(0, 60, (3, 2))[rng.integers(3, size=13)] + rng.normal(0, 4, (13, 2)),
        rng.integers(1, 30, 12),
    )
    return mr.Instance.from_arrays(
        severity=np.ones(12),
        travel=np.linalg.norm(spots[:, None] - spots, axis=2).round(),
        vehicle_centre=[0] * 4,
        supply_demand=demand,
        supply_capacity=[demand.sum() // 4 + 4] * 4,
    )


@functools.cache
def with_its_optimum(seed):
    """Sizes beyond brute force, where the root is fractional; the MILP gives the optimum."""
    generated = mr.generate(kind=["field", "roads"][seed // 3], points=11, vehicles=4, centres=1 + seed % 2, seed=seed)
    instance = [generated, random_instance(seed, 9, 4), packed(seed)][seed % 3]
    result = mr.solve(instance, "exact", formulation="sets", warm_start=False)
    return instance, result.objective if result.feasible else math.inf


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("detour", DETOURS)
def test_cuts_and_branches_lose_no_plan(seed, detour, monkeypatch):
    for change in DETOURS[detour]:
        monkeypatch.setattr(*change)
    instance, best = with_its_optimum(seed)
    assert best * (1 - 1e-5) <= proven_from_a_poor_plan(instance) <= best


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("gap", [0.003, 0.03])
def test_a_tolerated_gap_does_not_lift_the_bound_over_the_optimum(seed, gap):
    instance, best = with_its_optimum(seed)
    assert best * (1 - gap - 1e-5) <= proven_from_a_poor_plan(instance, gap) <= best


@pytest.mark.parametrize("name", REFERENCE)
def test_the_bound_stays_below_every_reference(name):
    proven = bound(case(name), seconds=600, stop=after(60 if "n500" in name else 1500))
    assert 0 < proven.lower_bound <= REFERENCE[name] + ROUNDING


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        ("paper-n8-v4", 0.003),
        ("paper-n20-v3", 0.003),
        ("paper-n40-v6", 0.003),
        ("paper-n100-v18", 0.01),
        ("melbourne", 0.02),
        ("tight-n10-v4", 0.02),
        ("tight-n60-v9", 0.02),
        ("field-n12-v4", 0.02),
        ("field-n15-v5", 0.02),
    ],
)
def test_the_bound_reaches_its_target_gap(name, gap):
    assert REFERENCE[name] * (1 - gap) <= proven_within(name, gap) <= REFERENCE[name] + ROUNDING


def test_a_stop_request_gives_the_bound_so_far_and_one_seed_one_bound(melbourne):
    instant, later, again = (bound(melbourne, stop=after(polls)).lower_bound for polls in (0, 600, 600))
    assert 0 < instant < later == again < REFERENCE["melbourne"]


def test_infeasibility_is_proven_and_saved(overdrawn, tmp_path):
    assert not overdrawn.obstacles()
    proven = bound(overdrawn)
    assert proven.infeasible
    assert proven.gap(worst_start(overdrawn)) is None
    proven.save(tmp_path / "bound.json")
    assert json.loads((tmp_path / "bound.json").read_text())["lower_bound"] is None
    assert load_bound(tmp_path / "bound.json") == proven


def test_the_gap_is_a_share_of_the_plan(tmp_path):
    instance = case("paper-n4-v2")
    plan = worst_start(instance)
    bound(instance).save(tmp_path / "bound.json")
    gap = load_bound(tmp_path / "bound.json").gap(plan)
    assert gap == pytest.approx(1 - REFERENCE["paper-n4-v2"] / plan.objective, abs=1e-6)


def test_a_version_1_file_still_loads():
    proven = load_bound(SAMPLES / "bound-v1.json")
    assert proven.lower_bound == pytest.approx(REFERENCE["paper-n2-v1"], abs=1e-3)
    assert proven.gap(mr.Plan(case("paper-n2-v1"), [[0, 1]])) < 1e-6


@pytest.mark.parametrize(
    "change",
    [
        {"lower_bound": "7"},
        {"lower_bound": None},
        {"lower_bound": -1.0},
        {"version": 3},
        {"instance": 3},
        {"objective": "makespan"},
        {"at_most": {"vehicles": "two"}},
    ],
)
def test_a_damaged_file_is_refused_by_key(tmp_path, change):
    path = tmp_path / "damaged.json"
    path.write_text(json.dumps(json.loads((SAMPLES / "bound-v1.json").read_text()) | change))
    with pytest.raises(mr.InputError, match=f"damaged.json: {next(iter(change))}"):
        load_bound(path)


@pytest.mark.parametrize("arguments", [{"seconds": 0}, {"seconds": None}, {"seed": -1}, {"plan": [[0]]}])
def test_bad_arguments_are_named(melbourne, arguments):
    with pytest.raises(mr.InputError, match=next(iter(arguments))):
        bound(melbourne, **arguments)


def test_another_instance_s_plan_is_refused(melbourne):
    stranger = worst_start(case("paper-n4-v2"))
    with pytest.raises(mr.InputError, match="paper-n4-v2"):
        bound(melbourne, plan=stranger)
    with pytest.raises(mr.InputError, match="paper-n4-v2"):
        bound(melbourne, stop=after(0)).gap(stranger)


def test_importing_the_package_loads_no_solver():
    code = "import sys, mrsrp_evo.exact; sys.exit(bool({'pulp', 'highspy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False, timeout=120).returncode == 0
