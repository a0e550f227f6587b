"""The search follows an objective of any size and steepness, and is heard from however slow that is."""

import numpy as np
import pytest

import mrsrp_evo as mr
from mrsrp_evo.search import Draft

FIELD = mr.generate(points=30, vehicles=4, kind="field", seed=1)
SHAPE = np.zeros(3)  # a fixed cost, a factor, and a rate of growth


@mr.per_route
def shaped(route, data):
    waits = np.expm1(SHAPE[2] * route.completion) if SHAPE[2] else route.completion
    return SHAPE[0] + SHAPE[1] * (data.severity[route.points] * waits).sum()


@pytest.mark.parametrize("shape", [(1e12, 1, 0), (-1e12, 1, 0), (0, 1e300, 0), (0, 1e-300, 0)])
def test_a_fixed_cost_or_a_factor_does_not_spoil_the_search(shape):
    SHAPE[:] = shape
    plan = mr.solve(FIELD, objective=shaped, evaluations=10_000).plan
    assert plan.feasible
    assert plan.objective < 1.015 * mr.solve(FIELD, evaluations=10_000).objective


def test_a_search_for_deprivation_beats_one_for_the_makespan():
    SHAPE[:] = 0, 1, 0.12
    aimed, blind = (
        [shaped(mr.solve(FIELD, objective=goal, evaluations=50_000, seed=seed).plan) for seed in (1, 2, 3)]
        for goal in (shaped, "makespan")
    )
    assert np.median(aimed) < np.median(blind)


def test_an_insertion_into_an_empty_draft_is_priced_as_it_turns_out():
    lateness = mr.per_route(lambda route, data: route.completion[-1] - 1000.0, combine="max")
    draft = Draft(mr.solve(FIELD, "scheduling").plan, at_most={lateness: -990})
    draft.remove(range(30))
    before, options = draft.violation, draft.insertions(5)
    draft.insert(5, options.vehicle[0], options.position[0])
    assert options.added_violation[0] == pytest.approx(draft.violation - before)
