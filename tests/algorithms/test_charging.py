"""A budget of evaluations counts all the work of the local search, whoever calls it."""

import pytest

import mrsrp_evo as mr
from mrsrp_evo.operators import local_search, on_plans
from mrsrp_evo.search._searcher import Searcher
from tests.cases import case


@on_plans
def searching(plan, rng):
    return local_search(plan, rng)


@pytest.fixture
def steps(monkeypatch):
    """All the steps that any searcher is asked for."""
    done, anneal, repair = [], Searcher.anneal, Searcher.repair

    def counted(method):
        def call(self, *arguments, **keywords):
            before = self.steps
            method(self, *arguments, **keywords)
            done.append(self.steps - before)

        return call

    monkeypatch.setattr(Searcher, "anneal", counted(anneal))
    monkeypatch.setattr(Searcher, "repair", counted(repair))
    return done


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("memetic", {}),
        *(
            (method, {"population": 20} | extra)
            for method in ("ga-pymoo", "ga-deap")
            for extra in ({"local_search": True}, {"constraints": "repair"}, {"mutation": searching})
        ),
    ],
)
def test_the_work_done_is_the_work_reported(method, settings, steps):
    result = mr.solve(case("tight-n60-v9"), method, evaluations=3000, seeding="none", **settings)
    assert result.evaluations == 3000
    assert 0.5 < sum(steps) / 60 / 3000 < 1.02


def test_the_last_local_search_of_a_run_is_not_lost():
    plain, searched = (
        mr.solve(case("paper-n40-v6"), "ga-pymoo", population=20, evaluations=300, seeding="none", local_search=search)
        for search in (False, True)
    )
    assert searched.objective < 0.95 * plain.objective


def test_insertions_are_charged():
    settings = {"population": 20, "generations": 5, "mutation": "swap"}
    plain, inserting = (
        mr.solve(case("paper-n40-v6"), "ga-deap", crossover=name, **settings) for name in ("order", "best-cost-route")
    )
    assert plain.evaluations == 20 + 4 * 6 < inserting.evaluations


def test_seeding_that_weighs_on_the_budget_is_named(melbourne):
    assert "budget does not count" in mr.solve(melbourne, "ga-pymoo", evaluations=100).notes[0]
    assert mr.solve(melbourne, "ga-pymoo", evaluations=100, seeding="none", population=10).notes == ()
