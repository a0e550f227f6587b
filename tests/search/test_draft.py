import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from numba.core.errors import TypingError

import mrsrp_evo as mr
from mrsrp_evo.search import Draft
from tests import reference
from tests.cases import case, extended_instances, seeds
from tests.own_objectives import EVERY


def routes_of(draft):
    return [draft.route(v).tolist() for v in range(draft.n_vehicles)]


def random_segment(draft, rng):
    vehicle = int(rng.integers(draft.n_vehicles))
    return vehicle, *sorted(rng.integers(draft.size(vehicle) + 1, size=2).tolist()), bool(rng.integers(2))


@settings(max_examples=150)
@given(extended_instances(8, 4), st.sampled_from(list(EVERY)), st.sampled_from([None, None, *EVERY]), seeds)
def test_every_price_is_what_then_happens_and_the_plain_evaluator_agrees(instance, name, bounded, seed):
    rng, at_most = np.random.default_rng(seed), {EVERY[bounded]: 30} if bounded else None
    draft = Draft(mr.Plan.from_tour(instance, rng.permutation(instance.tour_length)), EVERY[name], at_most)
    start, marked = routes_of(draft), draft.mark()

    def figures():
        now, true = np.array([draft.cost, draft.violation]), reference.figures(instance, routes_of(draft))
        # The plain evaluator gives a closed road no time, and has no stand-in for a missing point.
        on_open_roads = all(draft.completion_of(i) < instance._closed_time for route in routes_of(draft) for i in route)
        if on_open_roads and not ("spread" in (name, bounded) and len(draft.missing)):
            over = max(0, true[bounded] - 30) if bounded else 0
            assert now == pytest.approx([true[name], true["violation"] + over], abs=1e-6)
        return now

    def near(expected):
        return pytest.approx(expected, abs=1e-6 + 1e-10 * np.abs(before).max())

    for _ in range(12):
        before = figures()
        one, other = random_segment(draft, rng), random_segment(draft, rng)
        if one[0] != other[0] or one[2] <= other[1] or other[2] <= one[1]:
            added = draft.price_move(one, other)
            draft.move(one, other)
            assert figures() - before == near(added)
        before, point = figures(), int(rng.integers(instance.n_points))
        if draft.vehicle_of(point) >= 0:
            added = draft.removal_costs()[point]
            draft.remove([point])
            assert figures()[0] - before[0] == near(added)
        if rng.random() < 0.7:
            before, options = figures(), draft.insertions(point)
            assert len(options.vehicle) == instance.tour_length + 1 - len(draft.missing)
            k = rng.integers(len(options.vehicle))
            draft.insert(point, options.vehicle[k], options.position[k])
            assert (draft.vehicle_of(point), draft.position_of(point)) == (options.vehicle[k], options.position[k])
            assert figures() - before == near([options.added_cost[k], options.added_violation[k]])
    draft.complete(rng)
    before, plan = figures(), draft.plan()
    assert before == near([plan.value(EVERY[name]), plan.violation])
    draft.undo(marked)
    assert routes_of(draft) == start


@pytest.fixture
def draft(melbourne):
    return Draft(mr.solve(melbourne, "scheduling").plan)


def test_marks_nest_and_hold_partial_plans(draft):
    whole, cost = draft.mark(), draft.cost
    draft.remove([3, 7])
    draft.mark()
    draft.complete()
    draft.remove(range(17))
    assert draft.cost == 0
    draft.undo()
    assert draft.missing.tolist() == [3, 7]
    with pytest.raises(mr.InputError, match="lacks 2 points"):
        draft.plan()
    draft.undo(whole)
    assert (draft.cost, draft.tour().tolist()) == (cost, whole.tolist())


def test_a_copy_is_independent(draft):
    draft.remove(3)
    twin, before = copy.deepcopy(draft), routes_of(draft)
    twin.remove([4, 5])
    twin.complete()
    assert routes_of(draft) == before
    assert twin.cost == pytest.approx(twin.plan().objective)
    with pytest.raises(mr.InputError, match="another process"):
        pickle.dumps(draft)


def test_neighbours_are_the_nearest_points(draft):
    assert draft.neighbours(4).tolist() == np.argsort(draft.arrays.travel[0, 4, :17])[1:].tolist()


def test_completion_keeps_limits_unless_they_are_free():
    draft, violations = Draft(mr.solve(case("field-n60-v9"), "scheduling").plan), []
    for penalty in (None, 0):
        draft.remove(range(0, 60, 6))
        draft.complete(np.random.default_rng(1), penalty)
        violations.append(draft.violation)
        draft.undo()
    assert violations[0] < violations[1]


@pytest.mark.parametrize(
    "misuse",
    [
        lambda d: d.remove([17]),
        lambda d: d.remove([2, -1]),
        lambda d: d.remove([2, 2]),
        lambda d: d.remove([2, 3]),
        lambda d: d.remove([1.5]),
        lambda d: d.remove([10**30]),
        lambda d: d.remove(None),
        lambda d: d.insertions(2),
        lambda d: d.insertions(10**30),
        lambda d: d.insert(2, 0, 0),
        lambda d: d.insert(3, 4, 0),
        lambda d: d.insert(3, 0, 17),
        lambda d: d.insert(3, 0, -1),
        lambda d: d.insert(3, 0, 0.5),
        lambda d: d.route(-1),
        lambda d: d.vehicle_of("3"),
        lambda d: d.neighbours(17),
        lambda d: d.move((0, 0, 9), (1, 0, 0)),
        lambda d: d.move((0, 2, 1), (1, 0, 0)),
        lambda d: d.move((0, 0, 2), (0, 1, 3)),
        lambda d: d.price_move((4, 0, 0), (0, 0, 0)),
        lambda d: d.price_move((0, 0), (0, 0, 0)),
        lambda d: d.undo([0, 0, 17, 18, 19]),
        lambda d: d.undo([0, 1]),
        lambda d: d.undo([17, 18, 19, 20]),
        lambda d: d.complete(penalty=-1),
    ],
)
def test_a_bad_index_is_an_error_and_changes_nothing(misuse, draft):
    draft.remove([3])
    before = routes_of(draft), draft.cost
    with pytest.raises(mr.InputError):
        misuse(draft)
    assert (routes_of(draft), draft.cost, draft.missing.tolist()) == (*before, [3])


def use_everything(draft, rng, vehicle):
    start, worst = draft.mark(), np.argmin(draft.removal_costs())
    draft.remove([worst, draft.neighbours(worst)[0]])
    options = draft.insertions(draft.missing[0])
    k = np.argmin(options.added_cost + 100 * options.added_violation)
    draft.insert(draft.missing[0], options.vehicle[k], options.position[k])
    draft.complete(rng)
    cost, violation = draft.price_move((vehicle, 0, 2, True), (1, 1, 1))
    draft.move((vehicle, 0, 2, True), (1, 1, 1))
    point = draft.route(1)[0]
    place = draft.vehicle_of(point) + draft.position_of(point) + draft.size(1) + draft.n_points + draft.n_vehicles
    seen = cost, violation, draft.cost, draft.violation, draft.completion_of(point), place, draft.arrays.severity[point]
    draft.undo()
    draft.remove(3)
    draft.complete(penalty=5)
    changed = draft.tour()
    draft.undo(start)
    return seen, changed, draft


def test_a_numba_function_gets_what_python_gets(draft):
    compiled = njit(use_everything)
    (seen, changed, same), plain = (
        way(draft.copy(), np.random.default_rng(1), 0) for way in (compiled, use_everything)
    )
    assert (seen, changed.tolist()) == (plain[0], plain[1].tolist())
    assert same.plan() == draft.plan()
    with pytest.raises(mr.InputError, match="a vehicle must be an index"):
        compiled(draft, np.random.default_rng(1), 99)
    with pytest.raises(TypingError, match="whole number"):
        njit(lambda draft: draft.route(0.5))(draft)
