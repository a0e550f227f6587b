"""Instances for tests: the benchmark library's, and small random ones of every shape."""

import csv
import dataclasses
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import mrsrp_evo as mr
from mrsrp_evo.io._bundled import instance_path
from tests import own_rules

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"

with (ROOT / "problems" / "reference.csv").open() as file:
    REFERENCE = {row["instance"]: float(row["objective"]) for row in csv.DictReader(file)}


def case_path(name):
    return instance_path(name)


def case(name):
    return mr.load(case_path(name))


def random_instance(seed, points, vehicles, teams=2, supplies=1, limited=True):
    """Asymmetric travel that breaks the triangle inequality, two profiles, releases, and some zeros."""
    rng = np.random.default_rng(seed)
    centres = int(rng.integers(1, 3))

    def sometimes_zero(high, *shape):
        return rng.uniform(0, high, shape).round(2) * (rng.random(shape) > 0.15)

    def limit(rows, columns, low, high):
        values = np.ceil(rng.uniform(low, high, (rows, columns)))
        return np.where(rng.random(values.shape) < (0.75 if limited else 0), values, np.inf)

    return mr.Instance.from_arrays(
        severity=sometimes_zero(6, points),
        travel=sometimes_zero(20, 2, centres + points, centres + points),
        vehicle_centre=rng.integers(centres, size=vehicles),
        vehicle_profile=rng.integers(2, size=vehicles),
        release=sometimes_zero(10, vehicles),
        supply_demand=rng.integers(0, 10, (points, supplies)),
        team_demand=rng.integers(0, 7, (points, teams)),
        processing=sometimes_zero(30, points, teams),
        reduction=sometimes_zero(5, points, teams),
        supply_capacity=limit(vehicles, supplies, 5 + 4 * points / vehicles, 9 + 8 * points / vehicles),
        team_capacity=limit(vehicles, teams, 4, 8),
        supply_stock=limit(centres, supplies, 5 * points / centres, 9 * points / centres),
        team_stock=limit(centres, teams, 5, 6 + 5 * vehicles / centres),
    )


seeds = st.integers(0, 2**32 - 1)


def instances(max_points=12, max_vehicles=5):
    """A strategy that includes no teams, no supplies, one vehicle, and more vehicles than points."""
    sizes = st.integers(1, max_points), st.integers(1, max_vehicles), st.integers(0, 3), st.integers(0, 2)
    return st.builds(random_instance, seeds, *sizes, st.booleans())


def extended(instance, seed, closed=0.0):
    """With a due time on most points, and that share of the roads closed."""
    rng = np.random.default_rng(seed)
    due = np.where(rng.random(instance.n_points) < 0.8, rng.uniform(0, 60, instance.n_points), np.nan)
    due[0] = 20
    matrices = {name: np.asarray(travel.matrix) for name, travel in instance.travel.items()}
    travel = {name: mr.Travel(np.where(rng.random(m.shape) < closed, np.inf, m)) for name, m in matrices.items()}
    return instance.with_data(due=due).replace(travel=travel)


def extended_instances(max_points=5, max_vehicles=3):
    return st.builds(extended, instances(max_points, max_vehicles), seeds, st.sampled_from([0, 0, 0.1, 0.4]))


FEATURES = ("earliest", "fallback", "work_factor", "team", "work", "travel")


def enriched(instance, seed, features=FEATURES):
    """With those features, of which `work` and `travel` are the rules of `tests/own_rules.py`, and with due times.

    The first point or vehicle has each, and most others do. With one seed in three, every point has a fallback.
    """
    rng, optional = np.random.default_rng(seed), 1 if seed % 3 == 0 else 0.6
    teams = [resource.name for resource in instance.resources if not resource.expendable]

    def changed(part, first, **drawn):
        chances = {name: optional if name == "fallback" else 0.7 for name in drawn}
        chosen = [name for name in drawn if (rng.random() < chances[name] or first) and name in features]
        return dataclasses.replace(part, **{name: drawn[name] for name in chosen})

    def time(high):
        return round(rng.uniform(1, high), 2)

    points = [changed(p, not i, earliest=time(50), fallback=time(90)) for i, p in enumerate(instance.points)]
    vehicles = [
        changed(vehicle, not v, work_factor=time(7) / 4, team={name: rng.integers(1, 6) for name in teams})
        for v, vehicle in enumerate(instance.vehicles)
    ]
    rules = {"work": own_rules.tiring, "travel": own_rules.rush_hour}
    instance = instance.replace(points=points, vehicles=vehicles).with_data(due=[time(70) for _ in points])
    return instance.with_timing(**{kind: rule for kind, rule in rules.items() if kind in features})


def rich_instance(seed, points, vehicles, features=FEATURES, **shape):
    return enriched(random_instance(seed, points, vehicles, **shape), seed, features)


def rich_instances(max_points=5, max_vehicles=3, features=FEATURES):
    """A strategy of any one of the features, or any several."""
    chosen = st.sets(st.sampled_from(features), min_size=1) | st.just(features)
    return st.builds(enriched, instances(max_points, max_vehicles), seeds, chosen)


def unservable():
    """Seven units of demand for six of capacity: the least violation is 1."""
    travel = np.arange(36).reshape(6, 6) % 7
    return mr.Instance.from_arrays(
        severity=[1, 2, 3, 4, 5],
        travel=travel,
        vehicle_centre=[0, 0],
        supply_demand=[1, 1, 1, 2, 2],
        supply_capacity=[3, 3],
    )


def until(optimum):
    """A callback that ends a run at the optimum, beyond which it could only spend time."""
    return lambda best: optimum is not None and best.feasible and best.objective <= optimum + 1e-12 * abs(optimum)


def short_of_stock(seed=1, points=14, optional=14, features=FEATURES):
    """With supplies for about half of the points, of which the first `optional` have a late fallback."""
    instance = rich_instance(seed, points, 3, features, limited=False)
    supply = instance.resource_columns[-1]
    stock = {supply: instance.arrays.demand[:, -1].sum() // 2}
    return instance.replace(
        centres=[dataclasses.replace(centre, stock=stock) for centre in instance.centres],
        vehicles=[dataclasses.replace(vehicle, centre=instance.centres[0].name) for vehicle in instance.vehicles],
        points=[dataclasses.replace(p, fallback=900 if i < optional else None) for i, p in enumerate(instance.points)],
    )
