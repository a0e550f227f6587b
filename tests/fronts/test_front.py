import csv

import moocore
import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.fronts import coverage, indicators, save_moocore
from mrsrp_evo.fronts._archive import Archive

VALUES = [[10, 0], [0, 100], [2, 30], [6, 20]]


@pytest.fixture
def front(melbourne):
    plans = [mr.Plan.from_tour(melbourne, np.roll(np.arange(20), -shift)) for shift in range(4)]
    return mr.Front(["cost", "=risk"], plans, VALUES)


def values_of(front, plan):
    return front.values[front.plans.index(plan)].tolist()


def test_choosing_a_plan(front):
    assert [values_of(front, plan) for plan in front.extremes().values()] == [[0, 100], [10, 0]]
    assert values_of(front, front.knee()) == [2, 30]
    assert values_of(front, front.weighted([1, 5])) == values_of(front, front.weighted({"=risk": 1})) == [10, 0]
    assert values_of(front, front.best("cost", at_most={"=risk": 20})) == [6, 20]


def test_an_impossible_choice_says_what_is_possible(front):
    with pytest.raises(mr.InputError, match=r"the least is 0\.0000"):
        front.best("cost", at_most={"=risk": -1})
    with pytest.raises(mr.InputError, match="Did you mean 'cost'"):
        front.best("costs")
    with pytest.raises(mr.InputError, match="2 weights"):
        front.weighted([0, 0])


def test_a_chosen_plan_saves_as_an_ordinary_plan(front, melbourne, tmp_path):
    front.knee().save(tmp_path / "plan.json")
    assert mr.load_plan(tmp_path / "plan.json", melbourne) == front.knee()


def test_indicators_match_values_worked_by_hand():
    """Scaled, the sets are {(0, 1), (0.5, 0.5), (1, 0)} and {(0.5, 1)}."""
    full, single = indicators([[[0, 40], [5, 30], [10, 20]], [[5, 40]]])
    assert vars(full) == pytest.approx({"hypervolume": 0.05 + 0.3 + 0.11, "igd_plus": 0, "epsilon": 0})
    assert vars(single) == pytest.approx({"hypervolume": 0.06, "igd_plus": (0.5 + 0.5 + 1) / 3, "epsilon": 1})


def test_infeasible_plans_earn_nothing(front):
    assert not any(plan.feasible for plan in front)
    assert indicators([front, VALUES])[0].hypervolume == coverage(front, VALUES) == 0


def test_moocore_reads_the_export(tmp_path):
    save_moocore([VALUES, [[0.1, 1 / 3]]], tmp_path / "fronts.txt")
    expected = [[*row, 1] for row in VALUES] + [[0.1, 1 / 3, 2]]
    assert moocore.read_datasets(str(tmp_path / "fronts.txt")).tolist() == expected


def test_the_csv_keeps_names_as_text_and_marks_infeasible_plans(front, tmp_path):
    front.save_csv(tmp_path / "front.csv")
    rows = list(csv.reader((tmp_path / "front.csv").read_text().splitlines()))
    assert rows[:2] == [["plan", "cost", "'=risk", "feasible"], ["1", "0.0", "100.0", "false"]]


def test_the_archive_takes_rounding_noise_for_a_tie():
    archive = Archive(2)
    archive.add(np.array([[1, 0.1 + 0.2], [2, 0.3]]), np.zeros((2, 1), int))
    assert archive.values[:, 0].tolist() == [1]


def test_thinning_keeps_the_extremes_and_the_sparse_part():
    first = np.r_[np.linspace(0, 1, 200), 5, 10]
    archive = Archive(2, size=10)
    archive.add(np.column_stack([first, -first]), np.zeros((202, 1), int))
    assert len(archive.tours) == 10
    assert {0, 5, 10} <= set(archive.values[:, 0])


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), -float("inf"), None])
def test_a_value_that_is_not_finite_is_refused(tmp_path, bad):
    good, spoilt = [[1, 2], [2, 1]], [[1, 3], [2, bad]]
    for call, which in [
        (lambda: indicators([good, spoilt]), "front 2"),
        (lambda: indicators([good], spoilt), "the reference front"),
        (lambda: coverage(spoilt, good), "front 1"),
        (lambda: save_moocore([spoilt], tmp_path / "sets.txt"), "front 1"),
    ]:
        with pytest.raises(mr.InputError, match=rf"{which} has the point \[2.0, .*must be finite"):
            call()
