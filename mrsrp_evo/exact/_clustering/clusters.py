"""The first half of the paper's Algorithm 6: a first allocation, and its routes merged into clusters."""

import heapq

import numpy as np

from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._fleet import on_board, tolerant, work_factors

# Some vehicles, which share the points that the first allocation gave them.
Cluster = tuple[int, ...]


def first_allocation(instance: Instance) -> list[list[int]]:
    """The vehicles take turns; each adds the point most related to its last stop that it has room for.

    Relatedness is severity over travel plus processing time. The paper normalises both; dividing each by its
    largest value changes no choice. Points that fit nowhere go where they exceed the limits least.
    """
    arrays, n, m = instance._arrays, instance.n_points, instance.n_vehicles
    is_team = np.arange(arrays.demand.shape[1]) < arrays.processing.shape[1]
    nominal, factors = arrays.processing.max(axis=1, initial=0.0), work_factors(arrays)
    least = np.pad(on_board(arrays), [(0, 0), (0, int((~is_team).sum()))])
    capacity, stock = tolerant(arrays.capacity), tolerant(arrays.stock)
    load = np.zeros_like(capacity)
    routes: list[list[int]] = [[] for _ in range(m)]
    waiting = np.arange(n)

    def growth(vehicles: int | slice, points: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """What the loads would grow by, and by how many units they would then be over a limit."""
        held, demand = load[vehicles], np.maximum(arrays.demand[points], least[vehicles])
        more = np.where(is_team, np.maximum(0.0, demand - held), demand)
        room = np.minimum(capacity[vehicles] - held, stock[arrays.centre[vehicles]])
        return more, np.maximum(0.0, more - np.maximum(0.0, room)).sum(axis=1)

    def assign(vehicle: int, point: int, more: np.ndarray) -> None:
        routes[vehicle].append(int(point))
        load[vehicle] += more
        stock[arrays.centre[vehicle]] -= more

    turns = list(range(m))
    while turns and len(waiting):
        v = turns.pop(0)
        more, excess = growth(v, waiting)
        if excess.min() == 0:
            here = routes[v][-1] if routes[v] else n + arrays.centre[v]
            time = arrays.travel[arrays.profile[v], here, waiting] + nominal[waiting] * factors[v]
            relatedness = arrays.severity[waiting] / np.maximum(time, 1e-100)
            best = np.argmax(np.where(excess == 0, relatedness, -1.0))
            assign(v, waiting[best], more[best])
            waiting = np.delete(waiting, best)
            turns.append(v)
    for point in waiting.tolist():
        more, excess = growth(slice(None), point)
        assign(int(excess.argmin()), point, more[excess.argmin()])
    return routes


def merged(plan: Plan) -> dict[Cluster, tuple[Cluster, ...]]:
    """Each cluster's parts, in the order made: each vehicle, then always the two of least weighted completion."""
    severity = plan.instance._arrays.severity
    parts: dict[Cluster, tuple[Cluster, ...]] = {(vehicle,): () for vehicle in range(len(plan.routes))}
    costs = [sum(severity[stop.point] * stop.completion for stop in stops) for stops in plan.schedule]
    unmerged = sorted(zip(costs, range(len(parts)), parts, strict=True))
    while len(unmerged) > 1:
        (cost, _, one), (other_cost, _, other) = heapq.heappop(unmerged), heapq.heappop(unmerged)
        both = tuple(sorted(one + other))
        heapq.heappush(unmerged, (cost + other_cost, len(parts), both))
        parts[both] = one, other
    return parts


def cluster_plan(plan: Plan, vehicles: Cluster) -> tuple[Plan, list[int]]:
    """These vehicles' routes as a plan of an instance of their own, and where its points are in the whole.

    Its stock is what the other vehicles leave, so any feasible plan of it can replace these routes.
    """
    arrays, chosen = plan.instance._all_arrays, list(vehicles)
    n, teams = arrays.processing.shape
    points = [point for vehicle in vehicles for point in plan.routes[vehicle]]
    loads = np.array([list(load.values()) for load in plan.loads]).reshape(arrays.capacity.shape)
    loads[chosen] = 0
    stock = arrays.stock.copy()
    np.subtract.at(stock, arrays.centre, loads)
    centres, homes = np.unique(arrays.centre[chosen], return_inverse=True)
    profiles, kinds = np.unique(arrays.profile[chosen], return_inverse=True)
    stock, nodes = np.maximum(0.0, stock[centres]), np.append(n + centres, points)
    part = Instance.from_arrays(
        severity=arrays.severity[points],
        travel=arrays.travel[np.ix_(profiles, nodes, nodes)],
        vehicle_centre=homes,
        vehicle_profile=kinds,
        release=arrays.release[chosen],
        work_factor=work_factors(arrays)[chosen],
        team=on_board(arrays)[chosen],
        team_demand=arrays.demand[points, :teams],
        supply_demand=arrays.demand[points, teams:],
        processing=arrays.processing[points],
        reduction=arrays.reduction[points],
        team_capacity=arrays.capacity[chosen, :teams],
        supply_capacity=arrays.capacity[chosen, teams:],
        team_stock=stock[:, :teams],
        supply_stock=stock[:, teams:],
    )
    local = {point: index for index, point in enumerate(points)}
    return Plan(part, [[local[point] for point in plan.routes[vehicle]] for vehicle in vehicles]), points
