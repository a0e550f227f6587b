"""The pricing's fast paths, held against the model."""

import itertools

import numpy as np
import pytest
from hypothesis import given

import mrsrp_evo as mr
from mrsrp_evo.exact._master.master import Duals
from mrsrp_evo.exact._master.routes import as_paths
from mrsrp_evo.exact._pricing import pricer as pricing
from mrsrp_evo.exact._pricing.completion import empty_bounds, fill_bounds
from mrsrp_evo.exact._pricing.pricer import PricingRequest, RouteKind
from mrsrp_evo.exact._pricing.timing import Stops, crew_of, evaluated
from tests import reference
from tests.cases import extended_instances, instances, seeds
from tests.exact.tiny import pricer_of


@given(instances(), seeds)
def test_a_route_has_the_cost_and_load_that_a_plan_gives_it(instance, seed):
    plan = mr.Plan.from_tour(instance, np.random.default_rng(seed).permutation(instance.tour_length))
    for v, (route, stops, load) in enumerate(zip(plan.routes, plan.schedule, plan.loads, strict=True)):
        routes = evaluated(crew_of(instance._arrays, v), v, as_paths([route]))
        assert routes.cost[0] == pytest.approx(sum(instance.points[s.point].severity * s.completion for s in stops))
        assert routes.load[0] == pytest.approx(list(load.values()))


def random_duals(pricer, seed):
    rng, master = np.random.default_rng(seed), pricer.master
    point, limit = rng.uniform(0, 300, master.points), rng.uniform(0, 3, len(master.limits.amount))
    return Duals(point, limit, np.zeros(len(pricer.groups)), np.zeros(0))


def relax_capacities(pricer, seed):
    """Such duals may change the speed of a search for elementary routes, and never its result."""
    limited = np.isfinite(pricer.room[:, pricer.master.limits.teams :])
    pricer.capacity_duals[:] = np.random.default_rng(seed).uniform(-5, 10, limited.shape).clip(0) * limited


def plain_values(instance, limits, duals):
    """By vehicle and set of points, the least value of a feasible route."""
    least, points, vehicles = {}, range(instance.n_points), range(instance.n_vehicles)
    for v, length in itertools.product(vehicles, points):
        for route in itertools.permutations(points, length + 1):
            (cost, *_), violation = reference.evaluate(instance, [route * (v == w) for w in vehicles])
            if not violation:
                demand = instance.arrays.demand[list(route)]
                load = np.r_[demand[:, : limits.teams].max(axis=0), demand[:, limits.teams :].sum(axis=0)]
                used = limits.members[:, v] * load[limits.resource] / limits.unit
                value, key = cost - duals.point[list(route)].sum() + duals.limit @ used, (v, frozenset(route))
                least[key] = min(value, least.get(key, np.inf))
    return least


# The last leaves nearly all to the labelling algorithm.
@pytest.mark.parametrize(
    ("kind", "depth_first"),
    [(RouteKind.Q, 0), (RouteKind.NG, 0), (RouteKind.ELEMENTARY, 1500), (RouteKind.ELEMENTARY, 1)],
)
@given(extended_instances(), seeds)
def test_pricing_bounds_the_least_value_and_finds_a_gain_if_there_is_one(kind, depth_first, instance, seed):
    pricer = pricer_of(instance)
    duals = random_duals(pricer, seed)
    if kind is RouteKind.ELEMENTARY:
        relax_capacities(pricer, seed)
    least = np.zeros(instance.n_vehicles)
    for (v, _), value in plain_values(instance, pricer.master.limits, duals).items():
        least[v] = min(least[v], value)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pricing, "DEPTH_FIRST_EFFORT", depth_first)
        result = pricer.price(duals, pricer.root, PricingRequest(kind, 10_000, 0.0, False, False))
    assert (result.proven <= least + 1e-7).all()
    if kind is RouteKind.ELEMENTARY:
        assert (result.met >= least - 1e-7).all()
        # Once a range has given a route it may stay loose, so that route need not be the best.
        assert (result.met < -1e-7).tolist() == (least < -1e-7).tolist()


@given(extended_instances(), seeds)
def test_enumeration_gives_the_best_order_of_every_set_within_the_gap_and_no_other(instance, seed):
    pricer, gap = pricer_of(instance), 50.0
    duals = random_duals(pricer, seed)
    relax_capacities(pricer, seed)
    routes = pricer.all_routes(duals, pricer.root, gap, 10_000)[0]
    keys = [(routes.group[row], frozenset(routes.points(row))) for row in range(routes.size)]
    expected = {key: value for key, value in plain_values(instance, pricer.master.limits, duals).items() if value < gap}
    assert len(keys) == len(expected)
    assert dict(zip(keys, pricer.master.valuation(duals).of(routes), strict=True)) == pytest.approx(expected)


def test_a_makespan_that_is_rounded_below_the_release_leaves_time_running_forwards():
    instance = mr.Instance.from_arrays(severity=[1], travel=np.zeros((2, 2)), vehicle_centre=[0], release=[1 / 3])
    assert mr.Plan(instance, [[0]]).objectives["makespan"] < 1 / 3
    pricer = pricer_of(instance)
    pricer.price(random_duals(pricer, 1), pricer.root, PricingRequest(RouteKind.Q, 100, 0.0, False, False))
    assert [table.step > 0 for _, table in pricer.cache.made.values()] == [True]


@given(seeds)
def test_no_completion_bound_exceeds_the_cheapest_way_to_finish(seed):
    """With steps longer than visits, visits of no length, and duals that outlast the table."""
    rng = np.random.default_rng(seed)
    count, step = 5, rng.uniform(0.2, 9)
    severity, work, travel = (rng.uniform(-1, 4, shape).clip(0) for shape in (count, count, (count, count)))
    travel.flags.writeable = False
    leg_dual, every = rng.uniform(-5, 5, (count, count)).clip(0), np.arange(count)
    roads = travel, leg_dual, np.argsort(travel).astype(np.int16), every
    stops = Stops(every, severity, work, rng.uniform(-5, 40, count), rng.integers(4, size=count), *roads)
    table = empty_bounds(6, count, 2, step)
    fill_bounds(stops, table, 0, 6, 3)
    for time, here, length in itertools.product(range(6), range(count), range(count)):
        for path in itertools.permutations(set(range(count)) - {here}, length):
            clock, value, met = time * step, 0.0, 0
            for i, j in itertools.pairwise((here, *path)):
                clock += travel[i, j] + work[j]
                value += severity[j] * clock - stops.dual[j] + leg_dual[i, j]
                met |= stops.meets[j]
            assert table.best[time, here, met] <= value + 1e-9
            if not path or path[0] != table.successor[time, here, met]:
                assert table.second[time, here, met] <= value + 1e-9
