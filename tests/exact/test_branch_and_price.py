"""The method `exact` where it uses no MILP."""

import pytest

import mrsrp_evo as mr
from mrsrp_evo.algorithms import _exact
from tests.cases import REFERENCE, case


def test_melbourne_is_proven(melbourne):
    result = mr.solve(melbourne, "exact", seconds=600)
    assert (result.details["status"], result.details["formulation"]) == ("optimal", "routes")
    assert result.objective == pytest.approx(784.0128, abs=1e-4)


def test_the_search_finds_the_optimum_itself_and_reports_its_bound():
    seen = []
    result = mr.solve(case("paper-n20-v3"), "exact", seconds=600, warm_start=False, callback=seen.append)
    assert result.details["status"] == "optimal"
    assert seen[0].objective > result.objective == pytest.approx(REFERENCE["paper-n20-v3"], abs=1e-4)
    assert 0.9 * result.objective < seen[-1].lower_bound <= result.objective


def test_a_gap_ends_the_search_without_a_claim_of_optimality(melbourne):
    result = mr.solve(melbourne, "exact", seconds=600, gap=0.05)
    assert result.details["status"] == "feasible"
    assert 1e-6 < result.gap <= 0.05 + 1e-9
    assert result.lower_bound <= REFERENCE["melbourne"]


def test_infeasibility_is_proven(overdrawn):
    assert mr.solve(overdrawn, "exact", formulation="routes").details["status"] == "infeasible"


def test_a_named_solver_gets_the_milp(melbourne):
    for instance, chosen, formulation in (melbourne, {"solver": "HiGHS"}, "arcs"), (case("paper-n8-v4"), {}, "sets"):
        result = mr.solve(instance, "exact", gap=0.9, **chosen)
        assert result.details["formulation"] == formulation
        assert 0.1 * result.objective <= result.lower_bound <= REFERENCE[instance.name] + 1e-4


def test_a_second_start_hands_its_plan_to_the_proof(monkeypatch):
    """The first start is too short to find the optimum, and the second comes before the proof has priced anything."""
    for name, value in {"MOST_EVALUATIONS": 1, "SECOND_START": 0, "SECOND_EFFORT": 50_000}.items():
        monkeypatch.setattr(_exact, name, value)
    result = mr.solve(case("paper-n20-v3"), "exact", seconds=600, gap=0.5)
    assert result.objective == pytest.approx(REFERENCE["paper-n20-v3"], abs=1e-4)
    assert result.gap > 1e-3
