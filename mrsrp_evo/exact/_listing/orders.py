"""Other orders of a route's stops: those that cost little more than the best, and that no other order beats."""

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, kernel
from mrsrp_evo.exact._goal import FLOW, TRAVEL, WEIGHTED
from mrsrp_evo.exact._listing.pareto import NONE, keep_trail, new_trails
from mrsrp_evo.exact._master.routes import END, Paths
from mrsrp_evo.exact._pricing.subsets import solved_subsets, step_cost
from mrsrp_evo.exact._pricing.timing import Crew
from mrsrp_evo.model import _walk


@kernel
def other_orders(crew: Crew, path: Paths, team: Floats, mix: Floats, tracked: Ints, slack: float, room: int) -> Paths:
    """Those within `slack` of the best for the mix, compared on the `tracked` figures; none if the `room` is short."""
    arrays, vehicle, count = crew.arrays, crew.vehicle, 0
    while path[count] != END:
        count += 1
    places, work = np.empty(count + 1, np.int64), np.empty(count)
    for k in range(count):
        places[k], work[k] = path[k], _walk.processing_time(arrays, path[k], team) * crew.work_factor
    places[count], severity = len(arrays.severity) + arrays.centre[vehicle], np.empty(len(arrays.severity))
    for point in range(len(severity)):
        severity[point] = mix[WEIGHTED] * arrays.severity[point] + mix[FLOW]
    travel, sets = arrays.travel[arrays.profile[vehicle]], 1 << count
    table = solved_subsets(travel, places, severity, work, mix[TRAVEL], np.ones(sets, np.bool_))
    # A node is the set that still waits and the last stop. Nodes are met in the order of their numbers of stops.
    trails, lists, added = new_trails(room, len(tracked)), np.full(sets * (count + 1), NONE), np.zeros(len(mix))
    nodes, made, met, done = np.empty(room, np.int64), 1, 1, 0
    nodes[0] = sets * (count + 1) - 1
    lists[nodes[0]] = 0
    while nodes[done]:
        (waiting, here), weight, waiters = divmod(nodes[done], count + 1), 0.0, 0
        for k in range(count):
            weight, waiters = weight + (waiting >> k & 1) * arrays.severity[places[k]], waiters + (waiting >> k & 1)
        for k in range(count):
            if not waiting >> k & 1:
                continue
            left, leg, trail = waiting ^ 1 << k, table.travel[k, here], lists[nodes[done]]
            dearer = step_cost(table, waiting, here, k) + table.rest[left, k] - table.rest[waiting, here]
            added[WEIGHTED], added[FLOW], added[TRAVEL] = weight * (leg + work[k]), waiters * (leg + work[k]), leg
            node = left * (count + 1) + k if left else 0
            while trail != NONE and dearer <= slack:
                if made == room:
                    return np.empty((0, len(path)), np.int16)
                trails.excess[made], trails.parent[made], trails.step[made] = trails.excess[trail] + dearer, trail, k
                for f in range(len(tracked)):
                    trails.figures[made, f] = trails.figures[trail, f] + added[tracked[f]]
                if trails.excess[made] <= slack:
                    nodes[met], met = node, met + (lists[node] == NONE)
                    made += keep_trail(trails, lists, node, made)[0]
                trail = trails.next[trail]
        done += 1
    whole, trail = 0, lists[0]
    while trail != NONE:
        nodes[whole], whole, trail = trail, whole + 1, trails.next[trail]
    paths = np.full((whole, len(path)), END, np.int16)
    for row in range(whole):
        trail = nodes[row]
        for place in range(count - 1, -1, -1):
            paths[row, place], trail = places[trails.step[trail]], trails.parent[trail]
    return paths
