"""What the constructive rules see of one more stop, worked out with the plain evaluator."""

import math
from types import SimpleNamespace

from tests import reference


def with_stop(routes, v, i):
    return [*routes[:v], [*routes[v], i], *routes[v + 1 :]]


def next_stop(instance, routes, v, i):
    """Point i at the end of route v, timed before a larger team speeds up the earlier stops. No road is closed."""
    vehicle, point, route, visits = instance.vehicles[v], instance.points[i], routes[v], []
    _, violation = reference.evaluate(instance, routes, visits)
    clock = [vehicle.release, *(done for w, *_, done in visits if w == v)][-1]
    centres = [centre.name for centre in instance.centres]
    here = len(centres) + route[-1] if route else centres.index(vehicle.centre)
    usual = reference.travel_time(instance, vehicle.profile, here, len(centres) + i)
    travel = reference._ruled(instance, "travel", vehicle=v, point=i, departure=clock, travel=usual)
    start, work, team, growth = max(clock + travel, point.earliest), 0.0, 0.0, 0.0
    for t in (resource.name for resource in instance.resources if not resource.expendable):
        had = max([vehicle.team.get(t, 0), *(instance.points[j].demand.get(t, 0) for j in route)])
        spare = had - point.demand.get(t, 0)
        work = max(work, point.processing.get(t, 0) - point.reduction.get(t, 0) * max(0, spare))
        team, growth = team + had, growth + max(0, -spare)
    stop = {"vehicle": v, "point": i, "position": len(route), "start": start, "work": work * vehicle.work_factor}
    work = reference._ruled(instance, "work", **stop)
    excess = reference.evaluate(instance, with_stop(routes, v, i))[1] - violation
    fallback = math.inf if point.fallback is None else point.fallback
    times = {"clock": clock, "travel": travel, "wait": start - clock - travel, "start": start, "work": work}
    given = {"earliest": point.earliest, "fallback": fallback, "work_factor": vehicle.work_factor}
    allowed = fallback == math.inf or (not excess and start + work <= fallback)
    return SimpleNamespace(**times, **given, team=team, growth=growth, excess=excess, allowed=allowed)


def scheduled(instance, order, rank=lambda stop: stop.start + stop.work):
    """The routes of list scheduling."""
    routes = [[] for _ in instance.vehicles]
    for i in order:
        stops = [next_stop(instance, routes, v, i) for v in range(len(routes))]
        if options := [(stop.excess, round(rank(stop), 7), v) for v, stop in enumerate(stops) if stop.allowed]:
            routes[min(options)[2]].append(i)
    return routes
