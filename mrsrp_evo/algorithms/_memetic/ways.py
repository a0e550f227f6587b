"""The solver's own crossovers and mutations. Each is a `Way`."""

from collections.abc import Sequence

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.algorithms._memetic.assembly import assemble_edges
from mrsrp_evo.algorithms._memetic.worker import Worker
from mrsrp_evo.model._tours import predecessors, routes_of, tour_of
from mrsrp_evo.operators._operator import Operator
from mrsrp_evo.operators._route_kernels import graft_routes
from mrsrp_evo.runs._meter import Meter, metered
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._searcher import Searcher


def route_exchange(worker: Worker, first: Ints, second: Ints, _: int, rng: np.random.Generator) -> Ints:
    worker.searcher.complete(graft_routes(first, second, worker.kinds, rng), rng, worker.stop)
    return _changed(worker.searcher, [first])


def edge_assembly(worker: Worker, first: Ints, second: Ints, _: int, rng: np.random.Generator) -> Ints:
    instance = worker.searcher.instance
    if instance._n_routes == instance.n_vehicles:
        return _load_best(worker, first, assemble_edges(first, second, worker.kinds, tuning.BROOD, rng), rng)
    # The unserved points have no legs. One that a child lacks stays unserved if it was so in a parent.
    separator, parents = instance.tour_length - 1, instance._tidy(np.array([first, second]))
    (ours, our_list), (theirs, their_list) = (np.split(tour, [np.argmax(tour == separator)]) for tour in parents)
    children = assemble_edges(ours, theirs, worker.kinds[:-1], tuning.BROOD, rng, separator)
    listed = np.union1d(our_list, their_list)[::-1]
    return _load_best(worker, first, [np.r_[child, listed[~np.isin(listed, child)]] for child in children], rng)


def reheat(worker: Worker, first: Ints, second: Ints, _: int, rng: np.random.Generator) -> Ints:
    return _load_best(worker, first, [], rng)


def double_bridge(worker: Worker, first: Ints, second: Ints, _: int, rng: np.random.Generator) -> Ints:
    """Martin, Otto and Felten's (1991): a change in a long route's outline that no one move undoes.

    One route is cut at two stops and at a near point of each, and joined anew.
    """
    n, near, brood = worker.searcher.instance.n_points, worker.searcher.candidates.near, []
    routes = routes_of(first, n)
    v = max(rng.integers(worker.searcher.instance.n_vehicles, size=2), key=lambda v: len(routes[v]))
    route = routes[v]
    position = {point: at for at, point in enumerate(route)}
    for cuts in rng.integers(len(route), size=(tuning.BROOD, 2)).tolist() if len(route) > 1 else ():
        partners = [position.get(near[route[at], rng.integers(near.shape[1])], len(route)) for at in cuts]
        a, b, c, d = sorted(cuts + partners)
        parts, turns = (route[a:b], route[b:c], route[c:d]), 1 - 2 * rng.integers(2, size=3)
        middle = [point for k in rng.permutation(3) for point in parts[k][:: turns[k]]]
        # The best of the brood would otherwise be the one that changes least.
        if np.not_equal(middle, route[a:d]).sum() > len(route) // tuning.BRIDGED_ONE_IN:
            routes[v] = route[:a] + middle + route[d:]
            brood.append(tour_of(routes, n))
    return _load_best(worker, first, brood, rng)


def team_cut(worker: Worker, first: Ints, second: Ints, most_steps: int, rng: np.random.Generator) -> Ints:
    """Cut one vehicle's team for a while, so that the others at its centre can take up those members."""
    searcher = worker.searcher
    s, arrays, penalties = searcher.state, searcher.instance._arrays, searcher.state.penalty.copy()
    n, teams = arrays.processing.shape
    searcher.load(first)
    searcher.update_candidates()
    donor, capacity = s.node["route"][rng.integers(n)], s.capacity.copy()
    cut = np.arange(teams) if rng.random() < 0.5 else rng.integers(teams, size=1)
    for t in cut:
        smaller = np.unique(arrays.demand[arrays.demand[:, t] < s.load[donor, t], t])
        s.capacity[donor, t] = rng.choice(smaller[-2:]) if len(smaller) else 0
    at_centre = np.flatnonzero(s.route["centre"][s.node["route"][:n]] == s.route["centre"][donor])
    (focus, steps), warm = worker.focus_on(at_centre), worker.warm * searcher.heat
    s.penalty[cut] *= tuning.ENFORCING
    searcher.load(first)
    searcher.anneal(rng, min(steps, most_steps) // 3, warm, warm, focus, worker.stop)
    s.capacity[:], s.penalty[:] = capacity, penalties
    searcher.load(searcher.current)
    return at_centre


def by_operator(
    operator: Operator, worker: Worker, first: Ints, second: Ints, _: int, rng: np.random.Generator
) -> Ints:
    """With its first argument given, any operator of the GAs."""
    parents = [first, second] if operator.kind == "crossover" else [first]
    with metered(Meter()) as meter:
        worker.searcher.load(operator.child(parents, rng))
    worker.searcher.steps += meter.steps
    return _changed(worker.searcher, parents)


def _load_best(worker: Worker, parent: Ints, brood: Sequence[Ints], rng: np.random.Generator) -> Ints:
    searcher, best, least = worker.searcher, parent, np.inf
    for child in brood:
        searcher.complete(child, rng, worker.stop)
        searcher.steps += len(child) // tuning.GENES_LOADED_PER_STEP
        if searcher.penalised_cost < least:
            best, least = searcher.current, searcher.penalised_cost
    searcher.load(best)
    return _changed(searcher, [parent])


def _changed(searcher: Searcher, parents: Sequence[Ints]) -> Ints:
    """The points that the loaded child reaches from another place than its nearer parent does."""
    child, *others = predecessors(np.array([searcher.current, *parents]), searcher.instance._homes)
    return min((np.flatnonzero(child != other) for other in others), key=len)
