"""Random instances: the paper's scenarios (Bodaghi et al. 2020, Tables 4 and 6) and harder kinds."""

from dataclasses import replace

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, amount, unknown, whole
from mrsrp_evo.io._shapes import RICH_SHAPES, SHAPES, shaped
from mrsrp_evo.model import Centre, Instance, Point, Resource, Travel, Vehicle
from mrsrp_evo.model._limits import check_size

# Centres, points and vehicles of scenarios 1 to 10.
SCENARIOS = (
    (2, 20, 3),
    (2, 20, 4),
    (3, 40, 6),
    (4, 40, 7),
    (4, 60, 9),
    (5, 60, 12),
    (6, 100, 18),
    (7, 100, 20),
    (10, 500, 30),
    (15, 500, 50),
)
PLAIN_KINDS = ("paper", "tight", "field", *SHAPES)  # within the paper's model, so every method takes them
DEFAULT_TIGHTNESS = dict.fromkeys((*PLAIN_KINDS, *RICH_SHAPES), 0.5) | {"paper": 0.0, "scarce": 0.975}
SUPPLIES, TEAMS = ("e1", "e2"), ("r1", "r2")
FULL_TEAM, SMALL_TEAM = 10, 7


def generate(
    scenario: int | None = None,
    *,
    points: int | None = None,
    vehicles: int | None = None,
    centres: int | None = None,
    kind: str = "paper",
    tightness: float | None = None,
    seed: int = 1,
) -> Instance:
    """Draw an instance. It always has a feasible plan, and the same arguments give the same instance.

    Parameters
    ----------
    scenario
        1 to 10, for the sizes of the paper's Table 6. Otherwise give `points`.
    points, vehicles, centres
        By default there is a vehicle for every ten points, or three in all for `few`, and a centre for every
        three vehicles.
    kind
        `paper`: the paper's Table 4. `tight`: the same with limits that bind. `field`: points on a map,
        two vehicle speeds, release times and limits that bind. The other kinds are maps with one hard feature:
        `towns` (clusters), `flood` (points that only aircraft reach), `roads` (closed links), `skills` (vehicles
        that cannot serve most points), `scarce` (nearly full vehicles and short teams), `triage` (severities
        from 1 to 1,000), `waves` (late vehicles), `few` (long routes) and `conflict` (a few large teams that save
        much work, which sets processing time against weighted completion). `windows` has opening times and due times
        that some plan keeps, and `shortage` has too little stock, and a fallback at every point.
    tightness
        From 0 (no limits) to 1 (almost no slack). The default is 0 for `paper`, 0.975 for `scarce`,
        and otherwise 0.5.

    Examples
    --------
    >>> generate(3, seed=7)
    <Instance 'paper-n40-v6-s7': 40 points, 6 vehicles, 3 centres>
    """
    if kind not in list(DEFAULT_TIGHTNESS):
        raise unknown("kind", kind, DEFAULT_TIGHTNESS)
    if kind == "few" and scenario is not None:
        raise InputError("a scenario sets the number of vehicles, so for the kind 'few' give points")
    centres, points, vehicles = _sizes(scenario, centres, points, 3 if vehicles is None and kind == "few" else vehicles)
    tightness = DEFAULT_TIGHTNESS[kind] if tightness is None else amount("tightness", tightness)
    if tightness > 1:
        raise InputError(f"tightness must lie between 0 and 1, got {tightness:g}")
    on_map, is_shape = kind == "field", kind in (*SHAPES, *RICH_SHAPES)
    check_size(points=points, centres=centres, vehicles=vehicles, profiles=1 + (on_map or is_shape))
    rng = np.random.default_rng([whole("seed", seed), centres, points, vehicles])
    suffix = "" if tightness == DEFAULT_TIGHTNESS[kind] else f"-t{tightness:g}"
    name = f"{kind}-n{points}-v{vehicles}{suffix}-s{seed}"
    if is_shape:
        return shaped(name, kind, (centres, points, vehicles), tightness, rng)[0]
    demand = np.hstack([rng.uniform(20, 50, (points, 2)), rng.uniform(1, FULL_TEAM, (points, 2))]).round()
    sites = _points(rng, demand, on_map)
    homes = np.arange(vehicles) % centres
    bases = [Centre(f"C{k + 1}") for k in range(centres)]
    fleet = [Vehicle(f"V{v + 1}", bases[home].name) for v, home in enumerate(homes)]
    if on_map:
        spots = rng.uniform(0, 100, (centres + points, 2)).round(1).tolist()
        bases = [replace(base, x=x, y=y) for base, (x, y) in zip(bases, spots[:centres], strict=True)]
        sites = [replace(site, x=x, y=y) for site, (x, y) in zip(sites, spots[centres:], strict=True)]
        fleet = [
            replace(vehicle, profile=("light", "heavy")[v // centres % 2], release=round(rng.uniform(0, 20), 1))
            for v, vehicle in enumerate(fleet)
        ]
        travel = {"light": Travel(speed=1.0), "heavy": Travel(speed=0.7)}
    else:
        matrix = _positive_normal(rng, 5, 1, (centres + points, centres + points))
        np.fill_diagonal(matrix, 0)
        travel = {"road": Travel(matrix=matrix)}
    if tightness:
        capacity, stock = _limits(rng, demand, homes, centres, tightness)
        fleet = [replace(vehicle, capacity=_named(row)) for vehicle, row in zip(fleet, capacity, strict=True)]
        bases = [replace(base, stock=_named(row)) for base, row in zip(bases, stock, strict=True)]
    return Instance(
        name=name,
        resources=[Resource(resource, resource in SUPPLIES) for resource in SUPPLIES + TEAMS],
        centres=bases,
        vehicles=fleet,
        points=sites,
        travel=travel,
    )


def _sizes(scenario: int | None, centres: int | None, points: int | None, vehicles: int | None) -> tuple[int, int, int]:
    if scenario is not None:
        if (centres, points, vehicles) != (None, None, None):
            raise InputError("give a scenario or sizes, not both")
        if whole("scenario", scenario, minimum=1) > len(SCENARIOS):
            raise InputError(f"scenario must be from 1 to {len(SCENARIOS)}, got {scenario}")
        return SCENARIOS[scenario - 1]
    if points is None:
        raise InputError("give a scenario from 1 to 10, or a number of points")
    points = whole("points", points, minimum=1)
    vehicles = -(-points // 10) if vehicles is None else whole("vehicles", vehicles, minimum=1)
    centres = -(-vehicles // 3) if centres is None else whole("centres", centres, minimum=1)
    return centres, points, vehicles


def _points(rng: np.random.Generator, demand: Floats, on_map: bool) -> list[Point]:
    shape = (len(demand), len(TEAMS))
    severity = rng.uniform(1, 6, len(demand)).round(2)
    processing = _positive_normal(rng, *((20, 6) if on_map else (50, 15)), shape)
    reduction = _positive_normal(rng, *((1.5, 0.3) if on_map else (0.9, 0.02)), shape)
    return [
        Point(f"P{i + 1}", severity[i], _named(row), _named(processing[i], TEAMS), _named(reduction[i], TEAMS))
        for i, row in enumerate(demand)
    ]


def _named(row: Floats, names: tuple[str, ...] = SUPPLIES + TEAMS) -> dict[str, float]:
    return dict(zip(names, row.tolist(), strict=True))


def _positive_normal(rng: np.random.Generator, mean: float, spread: float, shape: tuple[int, int]) -> Floats:
    values = rng.normal(mean, spread, shape).round(2)
    while (redraw := values <= 0).any():
        values[redraw] = rng.normal(mean, spread, redraw.sum()).round(2)
    return values


def _limits(
    rng: np.random.Generator, demand: Floats, homes: Ints, centres: int, tightness: float
) -> tuple[Floats, Floats]:
    """Capacities and stock a little above a fair share, then raised just enough to admit one plan."""
    slack, vehicles = 1 - tightness, len(homes)
    share = demand[:, :2].sum(axis=0) / vehicles
    fleet_size = np.bincount(homes, minlength=centres)[:, None]
    capacity, stock = np.empty((vehicles, 4)), np.empty((centres, 4))
    capacity[:, :2] = np.ceil(share * (1 + slack * rng.uniform(0.2, 0.7, (vehicles, 2))))
    capacity[:, 2:] = np.where(np.arange(vehicles) % 3 == 2, SMALL_TEAM, FULL_TEAM)[:, None]
    stock[:, :2] = np.ceil(share * fleet_size * (1 + slack / 4))
    stock[:, 2:] = np.round(fleet_size * FULL_TEAM * (1 - 0.32 * tightness))
    load = _witness_loads(demand, homes, capacity[:, 2], stock[:, 2])
    drawn = np.zeros_like(stock)
    np.add.at(drawn, homes, load)
    return np.maximum(capacity, load), np.maximum(stock, drawn)


def _witness_loads(demand: Floats, homes: Ints, team_capacity: Floats, team_stock: Floats) -> Floats:
    """Loads of a balanced plan in which each centre sends one large team and shares out the rest."""
    allowed = np.zeros(len(homes))
    for centre, left in enumerate(team_stock):
        members = sorted(np.flatnonzero(homes == centre), key=lambda v: -team_capacity[v])
        for waiting, vehicle in enumerate([*members[:1], *members[:0:-1]]):
            allowed[vehicle] = min(team_capacity[vehicle], left // (len(members) - waiting if waiting else 1))
            left -= allowed[vehicle]
    allowed[0] = FULL_TEAM
    load = np.zeros((len(homes), 4))
    for point in demand[np.argsort(-demand[:, 2:].max(axis=1), kind="stable")]:
        fullness = np.where(allowed >= point[2:].max(), (load[:, :2] + point[:2]).max(axis=1), np.inf)
        chosen = load[np.argmin(fullness)]
        chosen[:2] += point[:2]
        chosen[2:] = np.maximum(chosen[2:], point[2:])
    return load
