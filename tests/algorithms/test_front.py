import csv

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.fronts import coverage, indicators
from mrsrp_evo.model import OBJECTIVES
from tests import reference
from tests.cases import ROOT, case, unservable

METHODS = ["memetic", "nsga2-pymoo", "nsga2-deap", "nsga3", "sms-emoa", "moead"]
SECOND_OBJECTIVES = ["processing_time", "flow_time"]


def pareto(rows):
    kept = []
    for row in sorted({tuple(round(value, 6) for value in row) for row in rows}):
        if not any(all(a <= b for a, b in zip(other, row, strict=True)) for other in kept):
            kept.append(row)
    return np.array(kept)


@pytest.mark.parametrize("second", SECOND_OBJECTIVES)
def test_both_exact_fronts_of_the_8_point_case_are_found(second):
    with (ROOT / "problems" / "paper-n8-v4.fronts.csv").open() as file:
        exact = [[float(row[1]), float(row[2])] for row in csv.reader(file) if row[0] == second]
    front = mr.front(case("paper-n8-v4"), objectives=["weighted_completion", second], evaluations=400_000).front
    assert front.values == pytest.approx(np.array(exact), abs=1e-4)


@pytest.mark.parametrize(("kind", "seed"), [("tight", 1), ("tight", 2), ("field", 3), ("field", 4)])
def test_fronts_equal_enumeration_where_capacities_bind(kind, seed):
    instance = mr.generate(points=6, vehicles=3, centres=1, kind=kind, tightness=0.3, seed=seed)
    feasible = np.array(reference.feasible_values(instance))
    assert len(feasible) < 20_160 / 2
    for columns in ([0, 1], [0, 2], [1, 3], [0, 1, 2], [3, 2, 0]):
        front = mr.front(instance, objectives=[OBJECTIVES[k] for k in columns], evaluations=150_000).front
        assert pareto(front.values) == pytest.approx(pareto(feasible[:, columns]))


@pytest.mark.parametrize("second", SECOND_OBJECTIVES)
def test_melbournes_front_starts_at_the_optimum(second, melbourne):
    front = mr.front(melbourne, objectives=f"weighted_completion,{second}").front
    assert front.values[0, 0] == pytest.approx(784.0128, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("objectives", [OBJECTIVES[:2], OBJECTIVES[1:]])
def test_plans_are_feasible_mutually_non_dominated_and_repeatable(method, objectives, melbourne):
    first, again = (mr.front(melbourne, method, objectives=objectives, evaluations=600) for _ in range(2))
    evaluated = [reference.evaluate(melbourne, plan.routes) for plan in first.front]
    assert all(violation == 0 for _, violation in evaluated)
    assert len(pareto([values[OBJECTIVES.index(name)] for name in objectives] for values, _ in evaluated)) == len(
        evaluated
    )
    assert first.front.plans == again.front.plans
    assert first.evaluations == 600


@pytest.mark.parametrize("second", SECOND_OBJECTIVES)
def test_memetic_covers_nsga2(second):
    instance, objectives = case("paper-n100-v18"), ["weighted_completion", second]
    ours = mr.front(instance, objectives=objectives, evaluations=30_000).front
    theirs = mr.front(instance, "nsga2-pymoo", objectives=objectives, evaluations=10_000).front
    assert coverage(ours, theirs) >= 0.95
    assert np.greater(*(score.hypervolume for score in indicators([ours, theirs])))


def test_the_archive_is_thinned_only_past_its_size_and_says_so():
    result = mr.front(
        case("paper-n40-v6"), objectives="weighted_completion,flow_time", evaluations=10_000, archive_size=20
    )
    assert 10 < len(result.front) <= 20
    assert "thinned" in result.notes[0]


def test_two_workers_repeat(melbourne):
    first, again = (mr.front(melbourne, evaluations=20_000, workers=2).front for _ in range(2))
    assert first.plans == again.plans


def test_a_front_of_one_point_is_explained():
    result = mr.front(case("paper-n2-v1"), evaluations=500)
    assert len(result.front) == 1
    assert result.front.knee() == result.front.plans[0]
    assert "one point" in result.notes[0]


@pytest.mark.parametrize("method", METHODS)
def test_with_nothing_feasible_the_least_violating_plan_is_marked(method):
    front = mr.front(unservable(), method, evaluations=400).front
    assert [plan.violation for plan in front] == [1]
    assert front.to_dict()["feasible"] is False


@pytest.mark.parametrize(
    ("objectives", "message"),
    [
        ("weighted_completion,flowtime", "Did you mean 'flow_time'"),
        ("makespan,makespan", "repeated"),
        ("makespan", "two to 10"),
        ([lambda plan: 1 for _ in range(11)], "two to 10"),
    ],
)
def test_bad_objectives_are_refused(objectives, message, melbourne):
    with pytest.raises(mr.InputError, match=message):
        mr.front(melbourne, objectives=objectives)
