"""A lack of memory ends a proof as a time limit does."""

import highspy
import pytest

import mrsrp_evo as mr
from mrsrp_evo.exact import bound
from mrsrp_evo.exact._bounding.tree import Tree
from mrsrp_evo.exact._listing.plans import Listing
from mrsrp_evo.exact._milp.solving import Milp
from mrsrp_evo.exact._pricing.pricer import Pricer
from tests.cases import case


def exhausted(*_, **__):
    raise MemoryError


FAILURES = {
    "pricing": (Pricer, "price", exhausted),
    "tree": (Tree, "search", exhausted),
    "HiGHS": (highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kMemoryLimit),
}


@pytest.mark.parametrize("failure", FAILURES)
def test_the_plan_and_the_bound_so_far_remain(failure, monkeypatch):
    monkeypatch.setattr(*FAILURES[failure])
    instance = mr.generate(kind="tight", points=11, vehicles=4)
    result = mr.solve(instance, "exact", formulation="routes", warm_start=False)
    with pytest.warns(mr.InputWarning, match="not enough memory"):
        proven = bound(instance)
    assert (result.feasible, result.details["status"], result.details["ended_by"]) == (True, "feasible", "memory")
    for outcome in result, proven:
        assert outcome.interrupted
        assert 0 < outcome.lower_bound < result.objective


def test_a_milp_that_does_not_fit_leaves_the_first_plan(monkeypatch):
    monkeypatch.setattr(Milp, "solve", exhausted)
    result = mr.solve(case("paper-n8-v4"), "exact")
    assert 0 < result.lower_bound < result.objective
    assert "not enough memory" in result.notes[-1]


def test_a_front_keeps_its_plans_and_what_is_proven(monkeypatch):
    monkeypatch.setattr(Listing, "plans", exhausted)
    result = mr.front(case("paper-n8-v4"), "exact")
    assert (result.details["status"], result.feasible) == ("feasible", True)
    assert 0 < result.details["missing_hypervolume"] < result.details["hypervolume"]
    assert "not enough memory" in result.notes[-1]
