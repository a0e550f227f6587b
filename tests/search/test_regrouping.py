import numpy as np
import pytest
from hypothesis import given

import mrsrp_evo as mr
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.search._regrouping import regroup
from mrsrp_evo.search._searcher import Searcher
from tests.cases import ROOT, case, extended_instances, seeds

PAIR = Objectives(["weighted_completion", "processing_time"])


def regrouped(instance, objectives, steps, seed=1):
    start = mr.solve(instance, "scheduling").plan
    searcher = Searcher(instance, objectives)
    searcher.calibrate(start.tour)
    values = objectives.score(instance, start.tour[None]).values
    tours = regroup(searcher, values, [start.tour], steps, np.random.default_rng(seed), None)
    return values[0], objectives.score(instance, np.array(tours)), searcher.steps


def test_from_one_plan_it_finds_the_whole_front_that_enumeration_gave():
    rows = [line.split(",") for line in (ROOT / "problems" / "paper-n8-v4.fronts.csv").read_text().splitlines()]
    exact = sorted({(float(row[1]), float(row[2])) for row in rows if row[0] == "processing_time"})
    assert regrouped(case("paper-n8-v4"), PAIR, 1_000_000)[1].values == pytest.approx(np.array(exact), abs=1e-4)


@given(extended_instances(9, 4), seeds)
def test_it_returns_a_feasible_front_that_covers_its_start(instance, seed):
    if mr.solve(instance, "scheduling").feasible:
        objectives = PAIR if seed % 2 else Objectives(["processing_time", "flow_time"])
        start, found, steps = regrouped(instance, objectives, 5000, seed)
        assert not found.violation.any()
        assert len(non_dominated(found.values)) == len(found.values)
        assert (found.values <= start * (1 + 1e-9)).all(axis=1).any()
        assert steps < 6000


def test_the_default_front_of_melbourne_is_complete(melbourne):
    assert len(mr.front(melbourne).front) == 37
