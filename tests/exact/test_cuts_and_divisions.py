"""The parts of the proof whose large cases brute force does not reach."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from mrsrp_evo.exact._bounding.divisions import Divisions
from mrsrp_evo.exact._bounding.relaxation import Relaxation
from mrsrp_evo.exact._master.cuts import member_cuts, team_cut
from mrsrp_evo.exact._master.routes import joined, obeying, routes_from
from tests.cases import seeds

POINTS, GROUPS = 9, 4


def plain_weight(cuts, c, group, path, team):
    inside = cuts.members[c]
    if cuts.by_legs[c]:
        return cuts.step[c] * sum(inside[i] and inside[j] for i, j in itertools.pairwise(path))
    reached = (cuts.cut == c) & (cuts.group == group) & (cuts.team <= team).all(axis=1)
    members = inside[[*path, POINTS + group]].sum()
    return max(min(1, cuts.step[c] * (members - 1)), 0, *cuts.weight[reached])


@settings(max_examples=20)
@given(seeds)
def test_weights_and_fines_follow_their_definition_beyond_one_word_of_cuts(seed):
    rng, width = np.random.default_rng(seed), POINTS + GROUPS
    cuts = member_cuts(rng.random((70, width)) < 0.3, rng.choice([1, 0.5], 70), False, 2)
    of_points = (rng.random((70, width)) < 0.5) & (np.arange(width) < POINTS)
    cuts = cuts.joined(member_cuts(of_points, rng.random(70), True, 2))
    for _ in range(3):
        cuts = cuts.joined(
            team_cut(width, rng.integers(GROUPS, size=6), rng.integers(3, size=(6, 2)) * 1.0, rng.random(6))
        )
    paths = [rng.permutation(POINTS)[: rng.integers(1, 7)].tolist() for _ in range(12)]
    routes = routes_from(0, paths, np.zeros(12), rng.integers(1, 3, (12, 2)))
    routes = routes._replace(group=np.sort(rng.integers(GROUPS, size=12)))
    rows = zip(routes.group, paths, routes.load, strict=True)
    expected = np.array([[plain_weight(cuts, c, *row) for c in range(cuts.size)] for row in rows])
    penalty = rng.uniform(-0.1, 1, cuts.size).clip(0)
    assert cuts.weights(routes, POINTS) == pytest.approx(expected)
    assert cuts.fines(routes, POINTS, penalty) == pytest.approx(expected @ penalty)


def routes_of(plan):
    loads = [list(load.values()) for load in plan.loads]
    return joined([routes_from(v, [route], [0], [loads[v]]) for v, route in enumerate(plan.routes) if route])


@pytest.mark.parametrize("listed", [False, True])
def test_every_division_keeps_each_plan_in_one_half_and_loses_the_mix(listed):
    instance = mr.generate(kind="field", points=POINTS, vehicles=GROUPS, centres=2, seed=1)
    groups, rng = [[v] for v in range(GROUPS)], np.random.default_rng(1)
    relaxation = Relaxation(instance, groups, 1.0, 1.0, lambda: None, true_routes=True)
    master, rules = relaxation.master, relaxation.pricing.open_rules
    plans = (routes_of(mr.Plan.from_tour(instance, rng.permutation(instance.tour_length))) for _ in range(400))
    plans = [routes for routes in plans if obeying(routes, rules).all()][:20]
    master.routes = joined(plans[:4])
    master.shares = np.full(master.routes.size, 1 / 4)
    questions = Divisions(instance._arrays, groups, np.arange(GROUPS)).of(master, rules, np.ones(POINTS), listed)
    assert len(plans) == 20
    for kind, (doubt, _, halves) in questions.items():
        assert (doubt > 1e-6).any(), kind
        for cell in np.argwhere(doubt > 1e-6).tolist():
            division = halves(*cell)
            assert not any(obeying(master.routes, half).all() for half in division), kind
            assert all(any(obeying(plan, half).all() for half in division) for plan in plans), kind
