"""Instances small enough for brute force, with the features that break models and bounds."""

import dataclasses
import time

import numpy as np
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.exact._master.master import Limits, Master
from mrsrp_evo.exact._pricing.pricer import Pricer
from mrsrp_evo.runs._run import ActiveRun
from tests.cases import instances, seeds


def limited_run(instance):
    """Its limit leaves time to compile, and ends a search that never would."""
    deadline = time.monotonic() + 600
    return ActiveRun(instance, stop=lambda: time.monotonic() > deadline)


def pricer_of(instance):
    """With each vehicle as a group of its own."""
    groups = [[v] for v in range(instance.n_vehicles)]
    master = Master(instance.n_points, Limits(instance._arrays, groups, supplies=True, capacities=False), 1.0)
    return Pricer(mr.Plan.from_tour(instance, np.arange(instance.tour_length)), groups, master, lambda: None)


def awkward(seed, points, vehicles):
    """Fractional demands, twin vehicles, limits that often cannot be met, odd scales and tables of zeros."""
    rng = np.random.default_rng(seed)
    teams, supplies = rng.integers(0, 5), rng.integers(0, 3)
    hour, weight = rng.choice([1e-4, 1, 1, 1e6], 2)

    def table(high, *shape):
        return rng.uniform(0, high, shape) * (rng.random(shape) < rng.choice([0, 0.6, 1, 1, 1]))

    kinds = rng.integers(2, size=vehicles)
    team_demand, supply_demand = rng.uniform(0, 3, (points, teams)), table(1, points, supplies)
    return mr.Instance.from_arrays(
        severity=weight * table(5, points),
        travel=hour * table(9, 2, points + 2, points + 2),
        vehicle_centre=kinds * rng.integers(2),
        vehicle_profile=kinds,
        release=hour * table(20, 2)[kinds],
        team_demand=team_demand,
        supply_demand=supply_demand,
        processing=hour * table(9, points, teams),
        reduction=hour * table(6, points, teams),
        supply_capacity=(supply_demand.sum(axis=0) * rng.uniform(1, 2, (2, supplies)) / vehicles)[kinds],
        team_stock=team_demand.max(axis=0) * rng.uniform(1, 2.5, (2, teams)),
    )


def generated(kind, seed, points, vehicles):
    return mr.generate(kind=kind, seed=seed, points=points, vehicles=min(points, vehicles))


PROVABLE = ("fallback", "work_factor", "team")


def varied(instance, seed, features):
    """With those features on the instance's own scale. Unlike `enriched`, it often keeps twins and whole numbers."""
    rng, arrays = np.random.default_rng(seed), instance.arrays
    n, teams = arrays.processing.shape
    usual = mr.Plan.from_tour(instance._with_roads_open, rng.permutation(instance.tour_length)).objectives["makespan"]
    times = usual * rng.uniform(0, 1.5, n) * rng.choice([1, 1, 1, 1, 1, 1, 0, 1e4], n)
    times = times.round() if usual > 5 and rng.random() < 0.7 else times
    optional = rng.random(n) < rng.choice([0.4, 0.8, 1])
    optional[0] = True
    # Two kinds of vehicle. Their teams are near some demand, and can be more than any point's.
    factors = rng.choice([0.5, 2, 3, 0.7]), rng.choice([1, 1, 2])
    needs = arrays.demand[rng.integers(n, size=2), :teams]
    sizes = needs * rng.choice([0, 1, 1, 0.75], (2, teams)) + rng.choice([0, 0, 1], (2, teams))
    kinds = np.r_[0, rng.integers(2, size=instance.n_vehicles - 1)]

    def changed(part, **values):
        return dataclasses.replace(part, **{name: value for name, value in values.items() if name in features})

    points = [changed(p, fallback=times[i] if optional[i] else None) for i, p in enumerate(instance.points)]
    vehicles = [
        changed(vehicle, work_factor=factors[k], team=dict(zip(instance.resource_columns, sizes[k], strict=False)))
        for k, vehicle in zip(kinds, instance.vehicles, strict=True)
    ]
    return instance.replace(points=points, vehicles=vehicles)


sizes = st.integers(2, 5), st.integers(1, 3)
tiny_instances = st.one_of(
    instances(max_points=5, max_vehicles=3),
    st.builds(awkward, seeds, *sizes),
    st.builds(generated, st.sampled_from(["paper", "tight", "field"]), seeds, *sizes),
)


def degenerate(seed):
    """Valid, but with the extremes of every table: zeros, tiny and huge numbers side by side, and closed roads."""
    rng = np.random.default_rng(seed)
    points, vehicles, centres = rng.integers(1, 6), rng.integers(1, 4), rng.integers(1, 3)
    teams, supplies = rng.integers(0, 3, 2)
    hour, weight, amount = rng.choice([1e-300, 1e-12, 1e-6, 1, 1, 1, 1, 1, 1e7, 1e14], 3)

    def table(unit, *shape, odd=(0, 0, 1e-15, 1e-9, 1e-5, 1e5, 1e7, 1e9, 1e12, 1e15, 1e15)):
        values = unit * rng.uniform(1, 10, shape).round(1)
        for _ in range(rng.choice([0, 0, 1, 1, 2])):
            values[rng.random(shape) < rng.choice([0.1, 0.3, 0.6, 1])] = rng.choice(odd)
        return values

    def limit(demand, rows):
        values = np.minimum(1e15, demand * rng.choice([0, 0.5, 0.7, 1, 1, 1.5, 1.5, 2], (rows, len(demand))))
        return np.where(rng.random(values.shape) < 0.6, np.inf, values)

    travel = table(hour, 2, centres + points, centres + points)
    travel[rng.random(travel.shape) < rng.choice([0, 0, 0.2, 0.6])] = np.inf
    team_demand, supply_demand = table(amount, points, teams), table(amount, points, supplies)
    return mr.Instance.from_arrays(
        severity=table(weight, points),
        travel=travel,
        vehicle_centre=rng.integers(centres, size=vehicles),
        vehicle_profile=rng.integers(2, size=vehicles) * rng.integers(2),
        release=table(hour, vehicles) * rng.integers(2),
        team_demand=team_demand,
        supply_demand=supply_demand,
        processing=table(hour, points, teams),
        reduction=table(hour / 10, points, teams),
        supply_capacity=limit(supply_demand.sum(axis=0), vehicles),
        supply_stock=limit(supply_demand.sum(axis=0), centres),
        team_stock=limit(team_demand.max(axis=0), centres),
    )
