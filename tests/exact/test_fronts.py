"""Proofs for any of the objectives that add up over routes: optima, bounds and whole fronts, against brute force."""

import csv
import functools
import itertools
import json
import math

import moocore
import numpy as np
import pytest
from matplotlib.figure import Figure

import mrsrp_evo as mr
from mrsrp_evo.cli import main
from mrsrp_evo.exact import _start, bound, load_bound
from mrsrp_evo.exact._bounding import gaps, pool
from mrsrp_evo.exact._goal import ADDITIVE
from mrsrp_evo.exact._listing import pareto, plans
from mrsrp_evo.exact._pricing import pricer, subsets
from mrsrp_evo.fronts import indicators
from mrsrp_evo.plots import plot_fronts
from mrsrp_evo.studies import run_study
from tests import reference
from tests.cases import ROOT, SAMPLES, case, case_path
from tests.exact.tiny import awkward, generated

# Each makes small instances take a way that otherwise needs large ones.
DETOURS = {
    "all sets": [(pareto, "FIRST_ROOM", 2), (plans, "FIRST_ORDERS", 2), (pool, "FIRST_LISTED", 2)],
    "branching": [(pool, "QUICK_WORK", 10), (pool, "LISTING_WORK", 12), (pool, "FIRST_LISTED", 1)],
    "pricing": [(subsets, "MOST_POINTS", 0)],
    "labels": [(subsets, "MOST_POINTS", 0), (pricer, "DEPTH_FIRST_EFFORT", 1), (gaps, "EARLY_ROOM", 1)],
    "no listing": [(subsets, "MOST_POINTS", 0), (pool, "can_divide", lambda *_: False)],
}


def tied(seed, points, vehicles):
    """Small whole numbers, so that many plans tie, with zeros, closed roads, twins and scarce teams."""
    rng = np.random.default_rng(seed)
    travel = rng.integers(0, 4, (points + 2, points + 2)).astype(float)
    travel[rng.random(travel.shape) < rng.choice([0, 0.3])] = np.inf
    np.fill_diagonal(travel, 0)
    return mr.Instance.from_arrays(
        severity=rng.integers(0, 4, points),
        travel=travel,
        vehicle_centre=rng.integers(2, size=vehicles),
        release=rng.integers(2, size=vehicles) * rng.integers(4),
        team_demand=rng.integers(0, 4, (points, 2)),
        processing=rng.integers(0, 6, (points, 2)),
        reduction=rng.integers(0, 3, (points, 2)),
        supply_demand=rng.integers(0, 3, points),
        supply_capacity=rng.integers(points // 2, 2 * points, vehicles),
        supply_stock=rng.integers(points // 2, 2 * points, 2),
        team_stock=rng.integers(3, 7, (2, 2)),
    )


def drawn(seed, sizes=((2, 3), (3, 2), (3, 3), (4, 2), (4, 2), (4, 3), (5, 1), (5, 2)), change=None):
    """An instance, two objectives, ceilings for one case in two, and the figures of the plans that are feasible."""
    rng = np.random.default_rng(seed)
    kind, size = rng.choice(["tight", "field", "scarce", "roads", "skills", "waves"]), sizes[rng.integers(len(sizes))]
    instance = [awkward(seed, *size), tied(seed, *size), generated(str(kind), seed, *size)][seed % 3]
    instance = change(instance, seed) if change else instance
    every, at_most = reference.feasible_figures(instance), {}
    names = [name for name in ADDITIVE if name != "unserved" or "fallback" in instance._extensions]
    pairs = list(itertools.permutations(names, 2))
    for name in rng.choice(names, rng.choice([0, 0, 1, 2]), replace=False).tolist():
        values = sorted(figures[name] for figures in every) or [5.0]
        at_most[name] = values[int(len(values) * rng.random() ** 2)] * rng.choice([1, 1, 1, 0.97])
    every = [f for f in every if all(f[name] <= most + 1e-9 * max(1, most) for name, most in at_most.items())]
    return instance, pairs[rng.integers(len(pairs))], at_most, every


def matched(points, by):
    """Whether for each of the points, one is as good to a relative 1e-6."""
    return (np.reshape(by, (1, -1, 2)) <= np.reshape(points, (-1, 1, 2)) * (1 + 1e-6) + 1e-12).all(axis=2).any(axis=1)


def check_front(seed, **how):
    instance, pair, at_most, every = drawn(seed, **how)
    result = mr.front(instance, "exact", objectives=pair, at_most=at_most, seconds=600, warm_start=False)
    assert result.details["status"] == ("optimal" if every else "infeasible"), seed
    assert result.feasible == bool(every), seed
    if every:
        values = np.array([[figures[name] for name in pair] for figures in every])
        assert matched(values, result.front.values).all(), seed
        assert matched(result.front.values, values).all(), seed
        assert result.details["missing_hypervolume"] == 0, seed


def check_optimum(seed, **how):
    instance, (name, _), at_most, every = drawn(seed, **how)
    best = min((figures[name] for figures in every), default=math.inf)
    request = {"objective": name, "at_most": at_most, "seconds": 600}
    result = mr.solve(instance, "exact", **request, warm_start=False, formulation="routes")
    assert result.details["status"] == ("optimal" if every else "infeasible"), seed
    if every:
        assert result.objective == pytest.approx(best, rel=1e-6, abs=1e-12), seed
    assert best * (1 - 1e-6) - 1e-12 <= bound(instance, **request).lower_bound <= best * (1 + 1e-12) + 1e-12, seed


@pytest.mark.parametrize(
    ("detour", "check", "seeds"),
    [
        ("all sets", check_front, range(110)),
        ("branching", check_front, range(110, 130)),
        ("pricing", check_front, range(130, 150)),
        ("labels", check_front, range(150, 160)),
        ("all sets", check_optimum, range(160, 185)),
        ("pricing", check_optimum, range(185, 192)),
        ("no listing", check_optimum, range(192, 200)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*0 on one side of its diagonal")
def test_proofs_agree_with_brute_force(detour, check, seeds, monkeypatch):
    """From poor plans, often infeasible ones, so that the proofs must find everything themselves."""
    monkeypatch.setattr(_start, "repaired", lambda run, tour: tour)
    monkeypatch.setattr(_start, "STEPS_PER_POINT", 1)
    for change in DETOURS[detour]:
        monkeypatch.setattr(*change)
    for seed in seeds:
        check(seed)


def enumerated(second):
    rows = csv.DictReader((ROOT / "problems" / "paper-n8-v4.fronts.csv").read_text().splitlines())
    return np.array(
        [[row["weighted_completion"], row["value"]] for row in rows if row["second_objective"] == second], float
    )


@pytest.mark.parametrize(("second", "detour"), [("processing_time", "all sets"), ("flow_time", "pricing")])
def test_the_enumerated_fronts_are_found_from_nothing(second, detour, monkeypatch):
    for change in DETOURS[detour]:
        monkeypatch.setattr(*change)
    request = {"objectives": ["weighted_completion", second], "seconds": 600, "warm_start": False}
    assert mr.front(case("paper-n8-v4"), "exact", **request).front.values == pytest.approx(enumerated(second), abs=1e-4)


def test_melbourne_has_its_37_points(melbourne):
    result = mr.front(melbourne, "exact", seconds=600)
    assert (result.details["status"], len(result.front)) == ("optimal", 37)
    assert result.details["proven"] == [[0, None]]
    assert result.front.values[0] == pytest.approx([784.0128, 96.498], abs=1e-3)


def stopped_at(step):
    """A proof that its callback ends after so many steps."""
    steps = itertools.count()

    def callback(progress):
        return progress.missing_hypervolume is not None and next(steps) >= step

    return mr.front(case("paper-n8-v4"), "exact", seconds=600, warm_start=False, callback=callback)


@pytest.mark.parametrize("step", range(3))
def test_an_unfinished_proof_limits_what_is_missing(step):
    result, exact = stopped_at(step), enumerated("processing_time")
    values, details = result.front.values, result.details
    assert (details["status"], result.interrupted) == ("feasible", True)
    low, span = values.min(axis=0), np.where(len(values) > 1, np.ptp(values, axis=0), 1)
    missing = moocore.hypervolume((exact + 1e-4 - low) / span, ref=[1.1, 1.1]) - details["hypervolume"]
    assert details["hypervolume"] == pytest.approx(indicators([result.front])[0].hypervolume)
    assert missing <= details["missing_hypervolume"] > 0
    proven = [point for point in exact if any(a <= point[0] < (b or np.inf) - 1e-3 for a, b in details["proven"])]
    assert matched(np.add(proven, 1e-4), values).all()
    assert bool(details["proven"]) == (step > 0)


def test_the_limit_is_saved_and_drawn_and_no_chosen_plan_claims_it(tmp_path):
    result = stopped_at(2)
    result.save(tmp_path / "front.json")
    front = mr.load_front(tmp_path / "front.json", case("paper-n8-v4"))
    assert front.metadata["missing_hypervolume"] == result.details["missing_hypervolume"]
    assert "status" not in front.knee().metadata
    ax = plot_fronts(front, Figure().subplots(), marks={})
    assert len(ax.collections[0].get_paths()) == len(result.details["open_regions"]) > 0
    front.metadata["open_regions"] = [["a"]]
    with pytest.raises(mr.InputError, match="open_regions"):
        plot_fronts(front, ax, marks={})


@pytest.mark.parametrize(
    ("call", "arguments", "named"),
    [
        (mr.solve, {"objective": "makespan"}, "makespan"),
        (mr.solve, {"at_most": {"makespan": 9}}, "makespan"),
        (mr.solve, {"objective": lambda plan: 0}, "lambda"),
        (mr.solve, {"objective": "flow_time", "formulation": "sets"}, "sets .* flow_time"),
        (mr.solve, {"at_most": {"vehicles": 2}, "solver": "HiGHS"}, "MILP .* ceiling on vehicles"),
        (mr.front, {"objectives": "flow_time,makespan"}, "makespan"),
        (mr.front, {"objectives": "flow_time,vehicles,travel_time"}, "two objectives"),
        (lambda instance, _, **given: bound(instance, **given), {"objective": "makespan"}, "makespan"),
        (lambda instance, _, **given: bound(instance, **given), {"objective": "flow_time,vehicles"}, "one objective"),
    ],
)
def test_what_cannot_be_proven_is_refused_by_name(melbourne, call, arguments, named):
    with pytest.raises(mr.InputError, match=named):
        call(melbourne, "exact", **arguments)


def output_of(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main([str(argument) for argument in arguments])
    assert not ending.value.code
    return capsys.readouterr().out


@functools.cache
def least_travel_with_one_vehicle():
    return min(f["travel_time"] for f in reference.feasible_figures(case("paper-n4-v2")) if f["vehicles"] == 1)


def test_the_commands_say_what_they_prove(tmp_path, capsys):
    path, best = case_path("paper-n4-v2"), least_travel_with_one_vehicle()
    goal = "--objective", "travel_time", "--at-most", "vehicles=1"
    printed = output_of(capsys, "bound", path, *goal, "--out", tmp_path / "bound.json")
    assert f"travel time with vehicles at most 1: {best:.4f}" in printed
    assert json.loads((tmp_path / "bound.json").read_text())["version"] == 2
    assert f"Lower bound {best:.4f}" in output_of(capsys, "solve", path, *goal, "--evaluations", 500, "--bound")
    assert "no point of the front is missing" in output_of(capsys, "front", path, "--method", "exact")
    assert "is missing" in output_of(capsys, "front", path, "--method", "exact", "--seconds", 1e-6)


def test_a_stored_bound_judges_plans_by_its_own_objective_and_ceilings():
    proven, instance = load_bound(SAMPLES / "bound-v2.json"), case("paper-n4-v2")
    assert (proven.objective, proven.at_most) == ("travel_time", {"vehicles": 1})
    plan = mr.Plan(instance, [[0, 1, 2, 3], []])
    assert proven.gap(plan) == pytest.approx(1 - least_travel_with_one_vehicle() / plan.value("travel_time"), abs=1e-6)
    assert proven.gap(mr.Plan(instance, [[0, 1], [2, 3]])) is None
    assert load_bound(SAMPLES / "bound-v1.json").objective == "weighted_completion"


def test_a_study_bounds_its_own_objective_and_takes_no_other_bound_from_a_plan(tmp_path):
    instance = case("paper-n4-v2")
    mr.solve(instance, "exact", at_most={"vehicles": 1}).save(tmp_path / "plan.json")
    entry = {"file": instance, "plan": str(tmp_path / "plan.json")}
    study = {"instances": [entry], "algorithms": [{"method": "memetic"}], "evaluations": 100, "bound": 600}
    (run,) = run_study(
        study | {"objectives": ["travel_time"], "at_most": {"vehicles": 1}}, tmp_path / "study", report=False
    )
    assert run.lower_bound == pytest.approx(least_travel_with_one_vehicle())
