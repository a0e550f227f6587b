"""Independent answers: a plain evaluator that reads only the instance's named parts, and brute force."""

import itertools
import math
import statistics
from types import SimpleNamespace

from tests import own_rules


def travel_time(instance, profile, origin, target):
    """Between two indices into the centres followed by the points."""
    travel = instance.travel[profile] if profile else next(iter(instance.travel.values()))
    if travel.matrix is not None:
        return float(travel.matrix[origin][target])
    places = [*instance.centres, *instance.points]
    a, b = places[origin], places[target]
    if a.x is not None:
        return math.dist((a.x, a.y), (b.x, b.y)) * travel.detour / travel.speed
    chord = math.dist(_on_unit_sphere(a), _on_unit_sphere(b))
    return 2 * 6371.0088 * math.asin(chord / 2) * travel.detour / travel.speed


def _on_unit_sphere(place):
    lat, lon = math.radians(place.lat), math.radians(place.lon)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def _data(instance):
    columns = {"severity": [point.severity for point in instance.points]}
    for parts in (instance.points, instance.vehicles):
        for name in {name for part in parts for name in part.data}:
            columns[name] = [part.data.get(name, math.nan) for part in parts]
    return SimpleNamespace(**columns)


def _ruled(instance, kind, **fields):
    """A rule is run as plain Python. It must be one of `tests/own_rules.py`, where it is looked up by its name."""
    rule = getattr(instance.timing, kind)
    if rule is None:
        return fields[kind]
    return getattr(own_rules, rule.name)(SimpleNamespace(**fields), _data(instance))


def _left_to_fallback(instance, routes):
    optional = [i for i, point in enumerate(instance.points) if point.fallback is not None]
    return [i for i in optional if not any(i in route for route in routes)]


def evaluate(instance, routes, visits=None, scenario=None):
    """(weighted completion, processing time, flow time, makespan) and the units over any limit.

    A closed road takes no time here. The list `visits` gets (vehicle, point, leg, start, completion) of each stop.
    A point that is on no route counts at its fallback, if it has one. A `scenario` is its factors of travel and work.
    """
    teams = [resource.name for resource in instance.resources if not resource.expendable]
    centres = [centre.name for centre in instance.centres]
    drawn = {name: {} for name in centres}
    weighted = processing = flow = makespan = violation = 0.0
    for v, (vehicle, route) in enumerate(zip(instance.vehicles, routes, strict=True)):
        load = {}
        for resource in instance.resources:
            demands = [instance.points[i].demand.get(resource.name, 0) for i in route]
            demands += [vehicle.team.get(resource.name, 0)] if len(route) else []
            load[resource.name] = taken = sum(demands) if resource.expendable else max(demands, default=0)
            drawn[vehicle.centre][resource.name] = drawn[vehicle.centre].get(resource.name, 0) + taken
            violation += max(0, taken - vehicle.capacity.get(resource.name, math.inf))
        clock, here = vehicle.release, centres.index(vehicle.centre)
        for position, i in enumerate(route):
            point = instance.points[i]
            work = 0.0
            for t in teams:
                spare = load[t] - point.demand.get(t, 0)
                work = max(work, point.processing.get(t, 0) - point.reduction.get(t, 0) * spare)
            leg = travel_time(instance, vehicle.profile, here, len(centres) + i)
            if leg == math.inf:
                leg, violation = 0.0, violation + 1
            if scenario is not None:
                on_leg = scenario[0][i] if scenario[0].ndim == 1 else scenario[0][here][len(centres) + i]
                leg, work = leg * on_leg, work * scenario[1][i]
            leg = _ruled(instance, "travel", vehicle=v, point=i, departure=clock, travel=leg)
            start, work = max(clock + leg, point.earliest), work * vehicle.work_factor
            work = _ruled(instance, "work", vehicle=v, point=i, position=position, start=start, work=work)
            clock = start + work
            if visits is not None:
                visits.append((v, i, leg, start, clock))
            here = len(centres) + i
            weighted += point.severity * clock
            processing += work
            flow += clock
            makespan = max(makespan, clock)
    for point in (instance.points[i] for i in _left_to_fallback(instance, routes)):
        weighted, flow = weighted + point.severity * point.fallback, flow + point.fallback
    for centre in instance.centres:
        for name, taken in drawn[centre.name].items():
            violation += max(0, taken - centre.stock.get(name, math.inf))
    return (weighted, processing, flow, makespan), violation


def figures(instance, routes, scenario=None):
    """Every built-in objective and those of `tests/own_objectives.py`, by name, and the `violation`."""
    visits = []
    values, violation = evaluate(instance, routes, visits, scenario)
    left = [(i, instance.points[i]) for i in _left_to_fallback(instance, routes)]
    visits += [(len(routes), i, 0.0, point.fallback, point.fallback) for i, point in left]
    ends = [done for *_, done in visits]
    late = [(instance.points[i], done - instance.points[i].data.get("due", math.inf)) for _, i, _, _, done in visits]
    return dict(zip(("weighted_completion", "processing_time", "flow_time", "makespan"), values, strict=True)) | {
        "travel_time": sum(leg for _, _, leg, _, _ in visits),
        "weighted_tardiness": sum(point.severity * max(0, by) for point, by in late),
        "vehicles": sum(len(route) > 0 for route in routes),
        "unserved": sum(point.severity for _, point in left),
        "late_stops": sum(by > 0 for _, by in late),
        "first_vehicles_squares": sum(start**2 * (1 + (v == 0)) for v, _, _, start, _ in visits),
        "longest_drive": max((sum(leg for w, _, leg, _, _ in visits if w == v) for v, *_ in visits), default=0),
        "spread": statistics.pstdev(ends) if ends else 0,
        "violation": violation,
    }


def simulated(instance, routes, travel, work):
    """The `figures` in each scenario."""
    return [figures(instance, routes, scenario) for scenario in zip(travel, work, strict=True)]


def worst_share(values, share):
    """The mean of that share of the largest values, the last of them in part."""
    weights = [min(1, max(0, share * len(values) - rank)) for rank in range(len(values))]
    return sum(w * value for w, value in zip(weights, sorted(values, reverse=True), strict=True)) / sum(weights)


def all_routes(instance):
    """Every plan, as routes."""
    n, m = instance.n_points, instance.n_vehicles
    optional = [i for i in range(n) if instance.points[i].fallback is not None]
    for count in range(len(optional) + 1):
        for left in itertools.combinations(optional, count):
            for order in itertools.permutations([i for i in range(n) if i not in left]):
                for cuts in itertools.combinations_with_replacement(range(len(order) + 1), m - 1):
                    yield [order[a:b] for a, b in itertools.pairwise((0, *cuts, len(order)))]


def feasible_values(instance):
    """The four objectives of every feasible plan."""
    evaluated = (evaluate(instance, routes) for routes in all_routes(instance))
    return [values for values, violation in evaluated if violation < 1e-9]


def optimum(instance):
    """The least weighted completion, or None when no plan is feasible."""
    return min((values[0] for values in feasible_values(instance)), default=None)


def feasible_figures(instance, at_most=None):
    """The `figures` of every plan that is feasible, and within these ceilings by name."""
    every = (figures(instance, routes) for routes in all_routes(instance))
    limits = {"violation": 0, **(at_most or {})}
    return [each for each in every if all(each[name] <= limit + 1e-9 for name, limit in limits.items())]


def front(instance, names, at_most=None):
    """The values that no feasible plan's dominate, sorted, and rounded to 7 places."""
    kept = []
    for values in sorted({tuple(round(each[k], 7) for k in names) for each in feasible_figures(instance, at_most)}):
        if not any(all(a <= b for a, b in zip(other, values, strict=True)) for other in kept):
            kept.append(values)
    return kept
