import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox
from tests.cases import case


def first_plans(problem, size, **arguments):
    return [problem.decode(genes) for genes in deap_toolbox(problem, seed=1, **arguments).population(n=size)]


@pytest.mark.parametrize("encoding", ["delimited", "priority", "split", "keys"])
def test_seeding_reaches_the_scheduling_rule_in_every_encoding(encoding):
    instance = case("paper-n40-v6")
    best = min(plan.objective for plan in first_plans(MRSRPProblem(instance, encoding=encoding), 30))
    assert best <= mr.solve(instance, "scheduling").objective


def test_own_plans_come_first_and_nothing_is_there_twice(melbourne):
    own = mr.solve(melbourne, "monte-carlo").plan
    plans = first_plans(MRSRPProblem(melbourne), 101, plans=[own, own])
    assert plans[0] == own
    assert len(set(plans)) == 101
    assert {mr.solve(melbourne, method).plan for method in ("scheduling", "greedy")} <= set(plans)


@pytest.mark.parametrize(
    ("seeding", "expected"), [("none", 0), (None, 0), (False, 0), (True, 10), ("heuristics", 10), (0.5, 20), (1, 40)]
)
def test_the_share_is_a_setting(seeding, expected):
    instance = case("paper-n100-v18")
    plans = first_plans(MRSRPProblem(instance), 40, seeding=seeding)
    # Random cuts leave the routes far more uneven than any heuristic does.
    even = sum(np.median(np.abs(np.array(list(map(len, plan.routes))) - 100 / 18)) < 1.5 for plan in plans)
    assert even == pytest.approx(expected, abs=2)


def test_an_instance_with_few_plans_still_fills_the_population():
    plans = first_plans(MRSRPProblem(case("paper-n2-v1")), 10)
    assert (len(plans), len(set(plans))) == (10, 2)


@pytest.mark.parametrize("seeding", ["random", 1.5, -1, ["plan.json"]])
def test_bad_seeding_is_refused(seeding, melbourne):
    with pytest.raises(mr.InputError, match="expected a Plan" if isinstance(seeding, list) else "a share from 0 to 1"):
        deap_toolbox(MRSRPProblem(melbourne), seeding=seeding)
