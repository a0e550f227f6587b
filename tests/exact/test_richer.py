"""Proofs with unserved points and unequal vehicles, against brute force, and what they refuse."""

import dataclasses
import functools
import itertools
import math

import highspy
import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.cli import main
from mrsrp_evo.exact import _start, bound, write_model
from mrsrp_evo.exact._goal import ADDITIVE, ALONE, Goal
from mrsrp_evo.exact._quick import instant_bound
from mrsrp_evo.studies import run_study
from tests import reference
from tests.cases import enriched, random_instance, rich_instance
from tests.exact import test_bound, test_fronts
from tests.exact.tiny import PROVABLE, varied

pytestmark = pytest.mark.filterwarnings("ignore:.*(0 on one side of its diagonal|counts the unserved points)")

# Each feature alone, each pair, and all three twice as often.
CHOICES = [*itertools.combinations(PROVABLE, 1), *itertools.combinations(PROVABLE, 2), PROVABLE, PROVABLE]
SIZES = (2, 3), (3, 2), (3, 3), (4, 1), (4, 2), (4, 2)


def changed(instance, seed):
    return (varied if seed % 5 else enriched)(instance, seed, CHOICES[seed % len(CHOICES)])


@functools.cache
def small(seed, sizes=SIZES):
    """An instance, and the least value of each objective."""
    instance = test_fronts.drawn(seed, sizes, changed)[0]
    every = reference.feasible_figures(instance)
    return instance, {name: min((figures[name] for figures in every), default=math.inf) for name in ADDITIVE}


def assert_proven(result, best):
    assert result.details["status"] == ("optimal" if best < math.inf else "infeasible")
    if best < math.inf:
        assert result.objective == pytest.approx(best, rel=1e-6)


@pytest.fixture
def poor_starts(monkeypatch):
    monkeypatch.setattr(_start, "repaired", lambda run, tour: tour)
    monkeypatch.setattr(_start, "STEPS_PER_POINT", 1)


@pytest.mark.usefixtures("poor_starts")
@pytest.mark.parametrize(
    ("detour", "check", "seeds"),
    [
        ("all sets", test_fronts.check_front, range(24)),
        ("branching", test_fronts.check_front, range(24, 32)),
        ("pricing", test_fronts.check_front, range(32, 40)),
        ("labels", test_fronts.check_front, range(44, 48)),
        ("all sets", test_fronts.check_optimum, range(48, 56)),
        ("pricing", test_fronts.check_optimum, range(56, 64)),
        ("no listing", test_fronts.check_optimum, range(64, 72)),
    ],
)
def test_optima_and_fronts_under_ceilings_agree_with_brute_force(detour, check, seeds, monkeypatch):
    for change in test_fronts.DETOURS[detour]:
        monkeypatch.setattr(*change)
    for seed in seeds:
        check(seed, sizes=SIZES, change=changed)


def test_the_instant_bound_never_exceeds_an_optimum():
    for instance, least in map(small, range(40)):
        for mix, name in zip(ALONE, ADDITIVE, strict=True):
            assert 0 <= instant_bound(instance, Goal(mix)) <= least[name]


def test_fallbacks_that_never_pay_leave_the_instant_bound_as_it_is():
    instance = mr.generate(points=30, vehicles=3)
    late = instance.replace(points=[dataclasses.replace(point, fallback=1e6) for point in instance.points])
    assert instant_bound(late) == pytest.approx(instant_bound(instance))


@pytest.mark.parametrize("formulation", ["auto", "arcs"])
def test_the_milps_agree_with_brute_force(formulation):
    for instance, least in map(small, range(16)):
        result = mr.solve(instance, "exact", formulation=formulation, warm_start=False)
        assert_proven(result, least["weighted_completion"])


@functools.cache
def with_its_optimum(seed):
    """Beyond brute force, where cuts and branches are needed; the MILP gives the optimum."""
    instance = varied([random_instance(seed, 8, 3), test_bound.packed(seed)][seed % 2], seed, PROVABLE)
    result = mr.solve(instance, "exact", formulation="sets", warm_start=False)
    return instance, result.objective if result.feasible else math.inf


@pytest.mark.parametrize("detour", test_bound.DETOURS)
def test_cuts_and_branches_lose_no_plan(detour, monkeypatch):
    for change in test_bound.DETOURS[detour] + test_fronts.DETOURS["no listing"]:
        monkeypatch.setattr(*change)
    for instance, best in map(with_its_optimum, range(2)):
        assert best * (1 - 1e-5) <= test_bound.proven_from_a_poor_plan(instance) <= best


def test_a_written_model_has_the_optimum(tmp_path):
    instance, highs = rich_instance(1, 4, 2, PROVABLE), highspy.Highs()
    write_model(instance, tmp_path / "model.lp")
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(reference.optimum(instance), rel=1e-4)


def test_clustering_follows_unequal_vehicles():
    for seed in range(3):
        instance = rich_instance(seed, 4, 2, ("work_factor", "team"), limited=False)
        assert_proven(mr.solve(instance, "clustering", gap=0), reference.optimum(instance))


@pytest.mark.parametrize(("feature", "named"), [("earliest",) * 2, ("work", "timing rules")])
@pytest.mark.parametrize(
    "call",
    [
        lambda instance: mr.solve(instance, "exact"),
        lambda instance: mr.solve(instance, "exact", objective="vehicles", at_most={"flow_time": 50}),
        lambda instance: mr.solve(instance, "clustering"),
        lambda instance: mr.front(instance, "exact"),
        bound,
    ],
)
def test_what_would_make_a_proof_wrong_is_refused_by_name(feature, named, call):
    with pytest.raises(mr.InputError, match=named):
        call(rich_instance(1, 3, 2, [feature]))


def test_clustering_refuses_a_fallback():
    with pytest.raises(mr.InputError, match="fallback"):
        mr.solve(rich_instance(1, 3, 2, ["fallback"]), "clustering")


@pytest.mark.parametrize("command", [["bound"], ["milp", "--out", "model.lp"], ["solve", "--bound"]])
def test_the_commands_refuse_before_any_work(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rich_instance(1, 3, 2, ["earliest"]).save("waiting.json")
    with pytest.raises(SystemExit) as ending:
        main([*command, "waiting.json"])
    printed = capsys.readouterr()
    assert (ending.value.code, printed.out) == (2, "")
    assert "with earliest" in printed.err


def test_waiting_does_not_stop_a_proof_that_it_cannot_change():
    instance, pair = rich_instance(1, 4, 2, ["earliest", *PROVABLE]), ["unserved", "processing_time"]
    result = mr.front(instance, "exact", objectives=pair, warm_start=False)
    assert result.details["status"] == "optimal"
    assert result.front.values == pytest.approx(np.array(reference.front(instance, pair)))


def test_a_study_goes_on_without_the_bounds_that_cannot_be_proven(tmp_path):
    waiting, unequal = (rich_instance(1, 4, 2, [name]).replace(name=name) for name in ("earliest", "work_factor"))
    study = {"instances": [waiting, unequal], "algorithms": [{"method": "scheduling"}]}
    bounds = {run.instance: run.lower_bound for run in run_study(study, tmp_path, report=False)}
    assert bounds == {"earliest": None, "work_factor": instant_bound(unequal)}
