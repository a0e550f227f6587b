import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import mrsrp_evo as mr
from mrsrp_evo.model._distances import ASPECTS, Layouts
from tests.cases import instances, random_instance, rich_instances, seeds


def traits(plan, by):
    """The value of each point, or of each pair that shares a route."""
    found = {}
    for v, (vehicle, route) in enumerate(zip(plan.instance.vehicles, plan.routes, strict=True)):
        found |= {
            "legs": dict(zip(route, (vehicle.centre, *route), strict=False)),
            "vehicles": dict.fromkeys(route, v),
            "positions": {point: rank for rank, point in enumerate(route)},
            "order": {frozenset(pair): pair for pair in itertools.combinations(route, 2)},
        }[by]
    return found | dict.fromkeys(plan.unserved if by != "order" else (), "unserved")


@settings(max_examples=100)
@given(instances() | rich_instances(12, 3, features=("fallback",)), seeds)
def test_distance_and_inheritance_are_as_defined(instance, seed):
    rng = np.random.default_rng(seed)
    tours = [rng.permutation(instance.tour_length) for _ in range(3)]
    plans = a, b, c = [mr.Plan.from_tour(instance, tour) for tour in tours]
    child, *parents = (Layouts.of(instance, tour[None]) for tour in tours)
    for by in ASPECTS:
        x, y, z = (traits(plan, by) for plan in plans)
        differing = [x.get(key) != y.get(key) for key in x | y]
        assert a.distance(b, by) == b.distance(a, by) == pytest.approx(np.mean(differing or 0))
        assert a.distance(a, by) == 0
        assert a.distance(c, by) <= a.distance(b, by) + b.distance(c, by) + 1e-12
        kept = [value in (y.get(key), z.get(key)) for key, value in x.items()]
        assert child.inherited(parents, by) == pytest.approx(np.mean(kept or 1))


def test_one_route_has_the_distances_of_hamming_and_kendall():
    instance = random_instance(1, 4, 1)
    plan, swapped, backwards = (mr.Plan(instance, [route]) for route in ([0, 1, 2, 3], [1, 0, 2, 3], [3, 2, 1, 0]))
    assert [plan.distance(swapped, by) for by in ASPECTS] == pytest.approx([3 / 4, 0, 2 / 4, 1 / 6])
    assert [plan.distance(backwards, by) for by in ASPECTS] == [1, 0, 1, 1]
    assert plan.distance(swapped) == 2 / 4


def test_what_cannot_be_compared_is_refused():
    plan, other = (mr.Plan(random_instance(seed, 2, 1), [[0, 1]]) for seed in (1, 2))
    for arguments, message in [((other,), "another instance"), (([0, 1],), "another Plan"), ((plan, "leg"), "'legs'")]:
        with pytest.raises(mr.InputError, match=message):
            plan.distance(*arguments)
