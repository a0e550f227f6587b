"""Random instances that are shaped like relief work: each is an ordinary map with one hard feature.

Each is drawn together with a *witness*, a plan that its limits and closed roads are made to admit.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.model import Centre, Instance, Plan, Point, Resource, Travel, Vehicle

SHAPES = ("towns", "flood", "roads", "skills", "scarce", "triage", "waves", "few", "conflict")
RICH_SHAPES = ("windows", "shortage")  # these go beyond the paper's model
FULL_TEAM, LARGE_TEAM, SKILLS, CARRIED_SKILLS = 8, 24, 6, 3
# At a tightness of 0, the supplies' spare share; at 1, the share of full teams that a centre lacks.
SPARE, SHORT = 0.4, 0.18
# At a tightness of 1, the share of the demand that a shortage's stock cannot meet.
UNMET = 0.6


class _Sketch:
    """An ordinary map, for a feature to change.

    Centres come before points in `spots`. The last column of `demand` is the supply, and the others are teams.
    """

    def __init__(self, rng: np.random.Generator, centres: int, points: int, vehicles: int, teams: int) -> None:
        members = rng.integers(1, FULL_TEAM + 1, (2, points, teams)).min(axis=0)
        self.spots: Floats = rng.uniform(0, 100, (centres + points, 2)).round(1)
        self.severity: Floats = rng.uniform(1, 6, points).round(2)
        self.demand: Floats = np.c_[members, rng.integers(5, 60, points)].astype(float)
        self.processing: Floats = rng.uniform(10, 30, (points, teams)).round(2)
        self.reduction: Floats = rng.uniform(0.5, 1.5, (points, teams)).round(2)
        self.homes: Ints = np.arange(vehicles) % centres
        self.profiles: Ints = np.arange(vehicles) // centres % 2
        self.speeds = {"light": 1.0, "heavy": 0.7} if vehicles > centres else {"light": 1.0}
        self.release: Floats = np.zeros(vehicles)
        self.teams: Floats = np.full((vehicles, teams), float(FULL_TEAM))  # the largest that each can carry
        self.reaches = np.ones((vehicles, points), bool)
        self.spare = SPARE


def shaped(
    name: str, shape: str, sizes: tuple[int, int, int], tightness: float, rng: np.random.Generator
) -> tuple[Instance, list[list[int]]]:
    """The instance, of so many centres, points and vehicles, and its witness's routes."""
    centres = sizes[0]
    case = _Sketch(rng, *sizes, SKILLS if shape == "skills" else 2)
    if shape in _FEATURES:
        _FEATURES[shape](case, rng)
    routes, capacity, stock = _limits(case, centres, tightness)
    teams = [f"r{t + 1}" for t in range(case.teams.shape[1])]
    columns, profiles, spots = [*teams, "e1"], list(case.speeds), [{"x": x, "y": y} for x, y in case.spots.tolist()]

    def named(row: Floats, kept: NDArray[np.bool_]) -> dict[str, float]:
        return {column: value for column, value, keep in zip(columns, row.tolist(), kept, strict=False) if keep}

    fleet = zip(case.homes, case.profiles, case.release, capacity, strict=True)
    work = zip(case.demand, case.processing, case.reduction, strict=True)
    instance = Instance(
        name=name,
        resources=[Resource(column, column == "e1") for column in columns],
        centres=[Centre(f"C{k + 1}", named(row, row < np.inf), **spots[k]) for k, row in enumerate(stock)],
        vehicles=[
            Vehicle(f"V{v + 1}", f"C{home + 1}", profiles[profile], release, named(row, row < np.inf))
            for v, (home, profile, release, row) in enumerate(fleet)
        ],
        points=[
            Point(f"P{i + 1}", case.severity[i], *[named(row, rows[0] > 0) for row in rows], **spots[centres + i])
            for i, rows in enumerate(work)
        ],
        travel={profile: Travel(speed=speed) for profile, speed in case.speeds.items()},
    )
    if shape in ("flood", "roads"):
        instance = instance.replace(travel=instance.travel | _closed(instance, case, routes, shape, rng))  # type: ignore[operator]
    if shape == "windows":
        return _with_windows(_nearest_first(instance, routes), rng)
    if shape == "shortage":
        return _with_shortage(_nearest_first(instance, routes), tightness, rng)
    return instance, routes


def _nearest_first(instance: Instance, routes: list[list[int]]) -> Plan:
    """The witness in a sensible order, so that times which are drawn around its own are not all loose."""
    arrays, ordered = instance.arrays, []
    for v, route in enumerate(routes):
        path, left = [instance.n_points + arrays.centre[v]], list(route)
        while left:
            path.append(left.pop(arrays.travel[arrays.profile[v], path[-1], left].argmin()))
        ordered.append(path[1:])
    return Plan(instance, ordered)


def _with_windows(witness: Plan, rng: np.random.Generator) -> tuple[Instance, list[list[int]]]:
    """Each window holds the witness's work there, with the time of one to three of its stops to spare."""
    instance, trace = witness.instance, witness._trace
    slack = (trace.leg + trace.processing).mean() * rng.uniform(1, 3, instance.n_points)
    opens = (trace.start - slack * rng.random(instance.n_points)).clip(min=0)
    points = [replace(point, earliest=time) for point, time in zip(instance.points, np.floor(opens), strict=True)]
    due = np.ceil(opens + slack + trace.processing)
    return instance.replace(points=points).with_data(due=due), list(map(list, witness.routes))


def _with_shortage(whole: Plan, tightness: float, rng: np.random.Generator) -> tuple[Instance, list[list[int]]]:
    """Other help comes later than any of the `whole` plan's. The witness is what the stock covers of that plan."""
    instance, arrays = whole.instance, whole.instance.arrays
    late = np.ceil(whole.objectives["makespan"] * rng.uniform(1.2, 2, instance.n_points))
    instance = instance.replace(points=[replace(p, fallback=t) for p, t in zip(instance.points, late, strict=True)])
    if not tightness:
        return instance, list(map(list, whole.routes))
    share = np.floor(arrays.demand[:, -1].sum() * (1 - UNMET * tightness) / instance.n_vehicles)
    fleets = np.bincount(arrays.centre, minlength=len(instance.centres))
    centres = [
        replace(c, stock={**c.stock, "e1": share * size}) for c, size in zip(instance.centres, fleets, strict=True)
    ]
    routes = [list(route[: (arrays.demand[list(route), -1].cumsum() <= share).sum()]) for route in whole.routes]
    return instance.replace(centres=centres), routes


def _towns(case: _Sketch, rng: np.random.Generator) -> None:
    points = len(case.severity)
    towns = rng.uniform(0, 300, (max(2, points // 30), 2))
    case.spots = (rng.choice(towns, len(case.spots)) + rng.normal(0, 4, case.spots.shape)).round(1)
    case.severity = (1 + 3 * rng.pareto(1.5, points)).clip(max=1000).round(2)
    size = rng.lognormal(-0.4, 0.9, (points, 1))
    case.processing, case.reduction = (case.processing * size).round(2), (case.reduction * size).round(2)


def _flood(case: _Sketch, rng: np.random.Generator) -> None:
    points, vehicles = len(case.severity), len(case.homes)
    flying = np.argsort(np.argsort(case.homes, kind="stable")) % 3 == 0
    case.profiles, case.speeds = (~flying).astype(int), {"air": 3.0, "road": 0.8} if vehicles > 1 else {"air": 3.0}
    from_river = np.abs(case.spots[-points:] @ rng.dirichlet([1, 1]) - 50)
    case.reaches[np.ix_(~flying, np.argsort(from_river, kind="stable")[: points // 5])] = False


def _skills(case: _Sketch, rng: np.random.Generator) -> None:
    points, vehicles = len(case.severity), len(case.homes)
    carried = rng.permuted(np.tile(np.arange(SKILLS) < CARRIED_SKILLS, (vehicles, 1)), axis=1)
    carried[::10] = True
    case.teams *= carried
    # A point needs one or two of some vehicle's skills.
    rank = np.argsort(np.argsort(rng.random((points, SKILLS)) - rng.choice(carried, points), axis=1), axis=1)
    case.demand[:, :-1] *= rank < rng.integers(1, 3, (points, 1))


def _triage(case: _Sketch, rng: np.random.Generator) -> None:
    case.severity = rng.choice([1.0, 10, 100, 1000], len(case.severity), p=[0.5, 0.3, 0.15, 0.05])


def _waves(case: _Sketch, rng: np.random.Generator) -> None:
    """The waves are about a third of a route's time apart."""
    apart = round(10 * len(case.severity) / len(case.homes))
    case.release = apart * (rng.permutation(len(case.homes)) % 3.0)


def _conflict(case: _Sketch, rng: np.random.Generator) -> None:
    """As in Melbourne, a large team saves much work, only some routes can have one, and those have room for more."""
    points, vehicles = len(case.severity), len(case.homes)
    large = rng.permutation(points)[: max(1, vehicles // 2)]
    case.demand[large, :-1] = rng.integers(LARGE_TEAM - 4, LARGE_TEAM + 1, (len(large), 2))
    case.teams[:] = LARGE_TEAM
    case.reduction = (case.processing * rng.uniform(0.025, 0.04, (points, 2))).round(2)
    case.spots, case.spare = (case.spots / 5).round(1), 2.0


_FEATURES = {
    "towns": _towns,
    "flood": _flood,
    "skills": _skills,
    "triage": _triage,
    "waves": _waves,
    "conflict": _conflict,
}


def _limits(case: _Sketch, centres: int, tightness: float) -> tuple[list[list[int]], Floats, Floats]:
    """The witness's routes, the capacities and the stock: a little above a fair share, or what the witness needs."""
    vehicles, team_stock = len(case.homes), np.zeros((centres, case.teams.shape[1]))
    np.add.at(team_stock, case.homes, case.teams)
    team_stock = np.round(team_stock * (1 - SHORT * tightness))
    # In the witness, each centre's first vehicle has a full team, and the others share what is left.
    allowed, left = case.teams.copy(), team_stock.copy()
    for v, home in enumerate(case.homes):
        waiting = np.count_nonzero(case.teams[v:][case.homes[v:] == home], axis=0).clip(min=1)
        allowed[v] = case.teams[v] if v < centres else np.minimum(case.teams[v], left[home] // waiting).clip(min=0)
        left[home] -= allowed[v]
    able = case.reaches & (allowed[:, None] >= case.demand[:, :-1]).all(axis=2)
    routes: list[list[int]] = [[] for _ in range(vehicles)]
    load = np.zeros((vehicles, case.demand.shape[1]))
    for point in np.lexsort((-case.demand[:, -1], able.sum(axis=0))).tolist():
        v = int(np.where(able[:, point], load[:, -1], np.inf).argmin())
        routes[v].append(point)
        load[v] = np.r_[np.maximum(load[v, :-1], case.demand[point, :-1]), load[v, -1] + case.demand[point, -1]]
    if not tightness:
        unlimited = np.where(np.c_[case.teams, np.ones(vehicles)] > 0, np.inf, 0)
        return routes, unlimited, np.full((centres, load.shape[1]), np.inf)
    share = np.ceil(load[:, -1].mean() * (1 + case.spare * (1 - tightness)))
    drawn = np.zeros((centres, load.shape[1]))
    np.add.at(drawn, case.homes, load)
    capacity = np.maximum(np.c_[case.teams, np.full(vehicles, share)], load)
    return routes, capacity, np.maximum(np.c_[team_stock, np.full(centres, np.inf)], drawn)


def _closed(
    instance: Instance, case: _Sketch, routes: list[list[int]], shape: str, rng: np.random.Generator
) -> dict[str, Travel]:
    centres, travel = len(instance.centres), {}
    for profile, name in enumerate(case.speeds):
        fleet = np.flatnonzero(case.profiles == profile)
        cut_off = np.r_[np.zeros(centres, bool), ~case.reaches[fleet[0]]]
        closed = cut_off | cut_off[:, None]
        if shape == "roads":
            closed = np.triu(rng.random(closed.shape) < 0.1)
            closed |= closed.T
        for v in fleet:
            for a, b in pairwise([case.homes[v], *(centres + point for point in routes[v])]):
                closed[a, b] = closed[b, a] = False
        np.fill_diagonal(closed, False)
        if closed.any():
            travel[name] = Travel(np.where(closed, np.inf, instance.travel_matrix(name).round(2)))
    return travel
