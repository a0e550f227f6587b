import pytest

import mrsrp_evo as mr
from tests.algorithms.test_own_methods import sampling
from tests.cases import case

METHODS = ["memetic", "ga-pymoo", "ga-deap", "monte-carlo", sampling]
ENDLESS = 10**9


@pytest.mark.parametrize("method", METHODS)
def test_the_callback_hears_of_each_new_best(method):
    heard = []
    result = mr.solve(case("paper-n20-v3"), method, evaluations=3000, callback=heard.append)
    assert [(p.evaluations, p.objective) for p in heard] == [(h.evaluations, h.objective) for h in result.history]
    assert [p.plan.objective for p in heard] == pytest.approx([p.objective for p in heard])


@pytest.mark.parametrize("method", METHODS)
def test_a_callback_a_target_and_a_stall_each_end_the_run(method):
    instance = case("paper-n8-v4")
    assert mr.solve(instance, method, evaluations=ENDLESS, callback=lambda _: True).interrupted
    reached = mr.solve(instance, method, evaluations=ENDLESS, target=2600)
    assert (reached.objective <= 2600, reached.details["ended_by"]) == (True, "target")
    stalled = mr.solve(instance, method, evaluations=ENDLESS, stall=1500)
    assert stalled.details["ended_by"] == "stall"
    assert stalled.evaluations - stalled.history[-1].evaluations >= 1500
    endless = {"evaluations": ENDLESS} | ({"repeats": ENDLESS} if method == "monte-carlo" else {})
    assert mr.solve(instance, method, stall_seconds=0.02, **endless).details["ended_by"] == "stall"


def test_an_infeasible_plan_reaches_no_target(melbourne):
    assert mr.solve(melbourne, evaluations=300, target=1e9, at_most={"makespan": 1}).evaluations == 300


@pytest.mark.parametrize("method", ["memetic", "nsga2-pymoo"])
def test_a_front_tells_of_its_growth_and_stalls(method):
    heard = []
    result = mr.front(case("paper-n5-v3"), method, evaluations=ENDLESS, stall=1000, callback=heard.append)
    assert sorted(heard[-1].values.tolist()) == result.front.values.tolist()
    assert result.details["ended_by"] == "stall"


@pytest.mark.parametrize("bad", [{"target": "low"}, {"stall": 0}, {"stall_seconds": 0}, {"callback": 3}])
def test_bad_ways_to_stop_are_refused(bad, melbourne):
    with pytest.raises(mr.InputError, match=next(iter(bad))):
        mr.solve(melbourne, **bad)
