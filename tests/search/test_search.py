from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

import mrsrp_evo as mr
from mrsrp_evo._base.stream import new_stream, random_bits
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.operators import local_search, repair
from mrsrp_evo.search._kernels.moves import apply_move, price_move
from mrsrp_evo.search._kernels.neighbourhoods import MOVES, NO_MOVE, propose, recipes_for, usual_recipes
from mrsrp_evo.search._kernels.recreate import NO_VEHICLE, recreate
from mrsrp_evo.search._searcher import Searcher
from mrsrp_evo.search._tuning import MOVE_SHARES
from tests import reference
from tests.cases import case, enriched, extended_instances, instances, rich_instances, seeds
from tests.own_objectives import BUILT_IN

NAMES = [*BUILT_IN, "unserved"]


@njit(_nrt=False)
def make_random_move(state, candidates, stream):
    move, one, other = propose(state, candidates, random_bits(stream), stream)
    if move == NO_MOVE:
        return move, 0.0, one, other
    predicted = price_move(state, one, other, np.inf)
    apply_move(state, one, other)
    return move, predicted, one, other


@njit(_nrt=False)
def predict_insertions(state, candidates, bench, count, stream):
    recreate(state, candidates, bench, count, NO_VEHICLE, False, stream)
    return state.totals[0].cost


def aimed_searcher(instance, rng):
    """A searcher on a random plan, and its penalised cost by the plain evaluator."""
    searcher, weights, deadline = Searcher(instance, Objectives(NAMES)), rng.random(7), rng.uniform(0, 80)
    searcher.scalarisation.weigh(weights, {3: deadline})
    searcher.calibrate(rng.permutation(instance.tour_length))
    searcher.state.penalty[:] = 7

    def true_cost(penalty=7):
        routes = mr.Plan.from_tour(instance, searcher.current).routes
        values, violation = reference.evaluate(instance, routes)
        alone = [[route if k == v else () for k, route in enumerate(routes)] for v in range(len(routes))]
        late = sum(max(0, reference.evaluate(instance, one)[0][3] - deadline) for one in alone)
        others = [reference.figures(instance, routes)[name] for name in NAMES[4:]]
        return np.dot(weights, [*values[:3], late, *others]) + penalty * violation

    return searcher, true_cost


def check_moves(instance, seed, count, moves=MOVES):
    rng = np.random.default_rng(seed)
    (searcher, true_cost), stream, made = aimed_searcher(instance, rng), new_stream(rng), []
    searcher.candidates = searcher.candidates._replace(recipes=recipes_for(np.isin(MOVES, moves)))
    before = true_cost()
    for _ in range(count):
        sizes = searcher.state.route["size"].tolist()
        move, predicted, *segments = make_random_move(searcher.state, searcher.candidates, stream)
        if move != NO_MOVE:
            assert predicted == pytest.approx(true_cost() - before, abs=1e-6)
            before = true_cost()
            made.append((*segments, sizes))
    return made


@settings(max_examples=100)
@given(instances() | rich_instances(12, 5), seeds)
def test_each_moves_predicted_cost_is_its_true_cost(instance, seed):
    check_moves(instance, seed, 60)


@given(
    extended_instances(12, 4) | st.builds(enriched, extended_instances(12, 4), seeds),
    seeds,
    st.sampled_from(["weighted_completion", "weighted_tardiness"]),
)
def test_closed_roads_are_counted_as_the_model_counts_them(instance, seed, objective):
    rng, searcher = np.random.default_rng(seed), Searcher(instance, Objectives(objective))
    searcher.calibrate(rng.permutation(instance.tour_length))
    s, stream = searcher.state, new_stream(rng)
    s.penalty[:] = s.totals["closed_penalty"] = 7
    s.totals["cliff"] = np.inf  # beyond it, a price is softened on purpose

    def true_cost():
        plan = mr.Plan.from_tour(instance, searcher.current)
        assert s.totals["closed"] == sum(broken.kind == "closed" for broken in plan.violations)
        return plan.value(objective) + 7 * plan.violation

    for _ in range(30):
        before, predicted = true_cost(), make_random_move(s, searcher.candidates, stream)[1]
        assert predicted == pytest.approx(true_cost() - before, abs=1e-5)
    searcher.shake(rng)
    s.penalty[:] = 7
    assert searcher.penalised_cost == pytest.approx(true_cost())


def shapes(made):
    """What each move was, judged by its segments alone."""
    for one, other, sizes in made:
        lengths = sorted(part.end - part.first for part in (one, other))
        tails = one.route != other.route and all(part.end > sizes[part.route] for part in (one, other))
        if tails and lengths[0] > 1:
            yield "route-swap" if one.first == other.first == 1 else "tail-exchange"
        elif one.route == other.route and one.backwards and one.end == other.first == other.end:
            yield "reversal"
        elif lengths[0]:
            yield "swap" if lengths == [1, 1] else "segment-exchange"
        else:
            yield "relocate" if lengths[1] == 1 else "segment-relocate"


def test_every_kind_of_move_is_proposed_and_priced_rightly():
    assert set(shapes(check_moves(case("field-n15-v5"), 1, 1500))) == set(MOVES)


@pytest.mark.parametrize("move", MOVES)
def test_a_move_alone_makes_changes_of_its_own_shape(move):
    """Most of them: a segment that meets the end of its route is cut short."""
    made = Counter(shapes(check_moves(mr.generate(points=40, vehicles=3), 1, 150, (move,))))
    assert made[move] > made.total() / 3


def test_the_table_of_recipes_follows_the_shares():
    counts = [np.bincount(row, minlength=len(MOVES)) for row in usual_recipes()["move"]]
    assert np.transpose(counts) / 5.12 == pytest.approx(np.array(list(MOVE_SHARES.values())), abs=0.3)


@settings(max_examples=100)
@given(instances() | rich_instances(12, 5), seeds)
def test_insertions_predicted_cost_is_their_true_cost(instance, seed):
    rng = np.random.default_rng(seed)
    searcher, true_cost = aimed_searcher(instance, rng)
    removed = rng.permutation(instance.n_points)[:5]
    searcher.load(searcher.current[~np.isin(searcher.current, removed)])
    searcher.bench.removed[: len(removed)] = removed
    predicted = predict_insertions(searcher.state, searcher.candidates, searcher.bench, len(removed), new_stream(rng))
    assert predicted == pytest.approx(true_cost(penalty=0), abs=1e-6)


@given(instances(), seeds)
def test_local_search_never_makes_a_plan_worse(instance, seed):
    rng = np.random.default_rng(seed)
    plan = mr.Plan.from_tour(instance, rng.permutation(instance.tour_length))
    better = local_search(plan, rng)
    assert (better.violation, better.objective) <= (plan.violation, plan.objective + 1e-6)


@given(instances(max_points=5, max_vehicles=3), seeds)
def test_repair_succeeds_whenever_a_feasible_plan_exists(instance, seed):
    rng = np.random.default_rng(seed)
    if reference.optimum(instance) is not None:
        assert repair(mr.Plan.from_tour(instance, rng.permutation(instance.tour_length)), rng).feasible


def test_repair_re_divides_a_pooled_team():
    """Both routes hold six stops of the largest demand, so no single move lowers the excess."""
    instance = mr.Instance.from_arrays(
        severity=np.ones(24),
        travel=np.ones((25, 25)),
        vehicle_centre=[0, 0],
        team_demand=[10, 2] * 12,
        team_stock=[12],
        supply_demand=np.ones(24),
        supply_capacity=[12, 12],
    )
    plan = repair(mr.Plan(instance, [range(12), range(12, 24)]), np.random.default_rng(1))
    assert plan.feasible
    assert sorted(load["r1"] for load in plan.loads) == [2, 10]


@pytest.mark.parametrize("name", ["melbourne", "tight-n60-v9", "field-n60-v9", "field-n100-v18", "field-n500-v30"])
def test_repair_makes_random_plans_feasible(name):
    instance, rng = case(name), np.random.default_rng(1)
    assert all(
        repair(mr.Plan.from_tour(instance, rng.permutation(instance.tour_length)), rng).feasible for _ in range(3)
    )
