"""The parts of the proof whose large cases brute force does not reach."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from mrsrp_evo.exact._bounding.disjunctions import Disjunctions
from mrsrp_evo.exact._master.bits import as_bits
from mrsrp_evo.exact._master.cuts import member_cuts, team_cut
from mrsrp_evo.exact._master.master import Duals
from mrsrp_evo.exact._master.routes import as_paths, blank_routes, joined, obeying
from mrsrp_evo.exact._master.values import Valuation
from mrsrp_evo.exact._pricing.timing import crew_of, evaluated
from tests.cases import seeds
from tests.exact.tiny import pricer_of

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
def test_weights_and_values_follow_their_definition_beyond_one_word_of_cuts(seed):
    rng, width = np.random.default_rng(seed), POINTS + GROUPS
    cuts = member_cuts(rng.random((70, width)) < 0.3, rng.choice([1, 0.5], 70), False, 2)
    of_points = (rng.random((70, width)) < 0.5) & (np.arange(width) < POINTS)
    cuts = cuts.joined(member_cuts(of_points, rng.random(70), True, 2))
    for _ in range(3):
        cuts = cuts.joined(
            team_cut(width, rng.integers(GROUPS, size=6), rng.integers(3, size=(6, 2)) * 1.0, rng.random(6))
        )
    paths = [rng.permutation(POINTS)[: rng.integers(1, 7)].tolist() for _ in range(12)]
    routes = blank_routes(0, as_paths(paths), 2)._replace(load=rng.integers(1, 3, (12, 2)) * 1.0)
    routes = routes._replace(group=np.sort(rng.integers(GROUPS, size=12)))
    rows = zip(routes.group, paths, routes.load, strict=True)
    expected = np.array([[plain_weight(cuts, c, *row) for c in range(cuts.size)] for row in rows])
    duals = rng.uniform(-0.1, 1, cuts.size).clip(0)
    assert cuts.weights(routes, POINTS) == pytest.approx(expected)
    valuation = Valuation(np.zeros(POINTS), np.zeros((GROUPS, 2)), duals, cuts, as_bits(cuts.members.T))
    assert valuation.of(routes) == pytest.approx(expected @ duals)


def routes_of(plan):
    used = [(v, as_paths([route])) for v, route in enumerate(plan.routes) if route]
    return joined([evaluated(crew_of(plan.instance._arrays, v), v, paths) for v, paths in used])


@pytest.mark.parametrize("source", [Disjunctions.for_pricing, Disjunctions.for_pool])
def test_every_branching_keeps_each_plan_in_one_child_and_loses_the_solution(source):
    instance = mr.generate(kind="field", points=POINTS, vehicles=GROUPS, centres=2, seed=1)
    pricer, rng = pricer_of(instance), np.random.default_rng(1)
    master, root = pricer.master, pricer.root
    plans = (routes_of(mr.Plan.from_tour(instance, rng.permutation(instance.tour_length))) for _ in range(400))
    plans = [routes for routes in plans if obeying(routes, root).all()][:20]
    master.routes = joined(plans[:4])
    master.shares = np.full(master.routes.size, 1 / 4)
    duals = Duals(np.ones(POINTS), *[np.zeros(0)] * 3)
    questions = source(Disjunctions(instance._arrays, np.arange(GROUPS)), master, root, duals)
    assert len(plans) == 20
    for kind, (fraction, _, branch) in questions.items():
        assert (fraction > 1e-6).any(), kind
        for cell in np.argwhere(fraction > 1e-6).tolist():
            children = branch(*cell)
            assert not any(obeying(master.routes, child).all() for child in children), kind
            assert all(any(obeying(plan, child).all() for child in children) for plan in plans), kind
