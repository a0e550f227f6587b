"""Finding the cuts that the master's solution breaks.

Triples are enumerated, capacity cuts grow greedily from each point, and a small LP gives a team cut's weights.
"""

import highspy
import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, kernel
from mrsrp_evo.exact._master.cuts import Cuts, member_cuts, no_cuts, team_cut
from mrsrp_evo.exact._master.master import Master, add_unit_rows, run_highs
from mrsrp_evo.exact._master.routes import Routes
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import Flags, fallbacks, reach, tolerant

LEAST_EXCESS = 0.02
TRIPLES_PER_MEMBER = 4  # in one round, so that the cuts spread over the instance
MOST_TRIPLES, MOST_SETS, FEW_CAPACITY_CUTS, MOST_POINTS_FOR_SETS = 60, 25, 2, 600
MAX_ALLOCATIONS = 5_000


def broken_cuts(arrays: Arrays, groups: list[list[int]], master: Master, *, by_legs: bool) -> Cuts:
    """Of all three kinds. Pricing can follow a capacity cut only `by_legs`, which is the weaker form."""
    cuts = broken_team_cuts(arrays, groups, master).joined(_broken_capacity_cuts(arrays, master, by_legs))
    # Triples slow the pricing, and the others do not.
    if by_legs and cuts.by_legs.sum() > FEW_CAPACITY_CUTS:
        return cuts
    return cuts.joined(_broken_triples(master))


def _broken_triples(master: Master) -> Cuts:
    """The subset-row cuts of Jepsen, Petersen, Spoorendonk and Pisinger, the most broken first."""
    (routes, shares), sizes = master.solution(), master.limits.sizes
    held = np.hstack([routes.visits(master.points), (np.eye(len(sizes)) * (sizes == 1))[routes.group]])
    candidates = set()
    for i in range(held.shape[1]):
        # Two of a broken triple's three pairs share routes, so one member is a partner of both others.
        own = held[:, i] > 0
        partners = np.setdiff1d(np.flatnonzero(held[own].any(axis=0)), i)
        near = held[:, partners]
        with_i = shares[own] @ near[own]
        pairs = with_i[:, None] + with_i + near.T @ (shares[:, None] * near)
        excess = np.triu(pairs - 2 * near[own].T @ (shares[own, None] * near[own]) - 1, 1)
        for j, k in np.argwhere(excess > 2 * LEAST_EXCESS):
            candidates.add((-round(excess[j, k], 6), *sorted((i, partners[j], partners[k]))))
    chosen: list[list[int]] = []
    uses = np.zeros(held.shape[1])
    for _, *triple in sorted(candidates):
        if uses[triple].max() < TRIPLES_PER_MEMBER and len(chosen) < min(master.points, MOST_TRIPLES):
            uses[triple] += 1
            chosen.append(triple)
    members = np.zeros((len(chosen), held.shape[1]), bool)
    np.put_along_axis(members, np.array(chosen, np.int64).reshape(-1, 3), True, axis=1)
    return member_cuts(members, np.ones(len(chosen)), False, master.limits.teams)


def leg_flow(routes: Routes, shares: Floats, points: int) -> Floats:
    """How much of the solution drives from each point to each."""
    flow = np.zeros((points + 1, points + 1))  # the last row and column take the padding
    np.add.at(flow, (routes.stops[:, :-1], routes.stops[:, 1:]), shares[:, None])
    return flow[:points, :points]


def _broken_capacity_cuts(arrays: Arrays, master: Master, by_legs: bool) -> Cuts:
    """A set of points that needs k routes has at most its size less k legs within it."""
    (routes, shares), n, teams = master.solution(), master.points, master.limits.teams
    flow = leg_flow(routes, shares, n)
    # The most of each supply that one route, two, and so on can carry. A fallback route stands in for its own demand.
    rooms = np.vstack([reach(arrays), arrays.demand[np.isfinite(fallbacks(arrays))]])
    carried = np.cumsum(-np.sort(-rooms[:, teams:].T), axis=1) * (1 + 1e-12)
    members, legs, excess = np.zeros((n, master.cuts.members.shape[1]), bool), np.ones(n), np.zeros(n)
    if n <= MOST_POINTS_FOR_SETS and (carried[:, 0] < arrays.demand[:, teams:].sum(axis=0)).any():
        _grow_sets(flow + flow.T, arrays.demand[:, teams:].copy(), carried, members, legs, excess)
    chosen: list[int] = []
    for seed in np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 2 * LEAST_EXCESS)]:
        if len(chosen) < MOST_SETS and all((members[seed] ^ members[other]).sum() > 1 for other in chosen):
            chosen.append(seed)
    return member_cuts(members[chosen], 1 / legs[chosen], by_legs, teams)


@kernel
def _grow_sets(flow: Floats, demand: Floats, carried: Floats, members: Flags, legs: Floats, excess: Floats) -> None:
    """From each point, add the point most tied to the set again and again, and keep the most broken set met."""
    n = len(flow)
    for seed in range(n):
        order, tie, load = np.empty(n, np.int64), np.zeros(n), np.zeros(demand.shape[1])
        point, inner, needed, best_size = seed, 0.0, 1, 0
        for size in range(1, n):
            order[size - 1], inner, tie[point] = point, inner + tie[point], -np.inf
            for r in range(len(load)):
                load[r] += demand[point, r]
                while needed < carried.shape[1] and load[r] > carried[r, needed - 1]:
                    needed += 1
            if needed < size and inner - (size - needed) > excess[seed] + 1e-6:
                excess[seed], legs[seed], best_size = inner - (size - needed), size - needed, size
            added = point
            for other in range(n):
                tie[other] += flow[added, other]
                point = other if tie[other] > tie[point] else point
        for k in range(best_size):
            members[seed, order[k]] = True


def broken_team_cuts(arrays: Arrays, groups: list[list[int]], master: Master) -> Cuts:
    """The master keeps to a centre's team stock on average; these cuts say that every plan must."""
    (routes, shares), teams, width = master.solution(), master.limits.teams, master.cuts.members.shape[1]
    cuts = no_cuts(width, teams)
    homes = np.array([arrays.centre[group[0]] if len(group) == 1 else -1 for group in groups] + [-1])
    for centre, stock in enumerate(tolerant(arrays.stock[:, :teams])):
        based = homes[routes.group] == centre
        vehicle, team = routes.group[based], routes.load[based, :teams]
        short = sum(team[vehicle == v].max(axis=0) for v in np.unique(vehicle)) > stock
        # Each short team on its own, and all of them together.
        for counted in [*np.eye(teams, dtype=bool)[short], *[short] * int(short.sum() > 1)]:
            tiers, tier = np.unique(np.column_stack([vehicle, team * counted]), axis=0, return_inverse=True)
            owner = tiers[:, 0].astype(np.int64)
            share = np.bincount(tier.ravel(), shares[based]).astype(np.float64)
            weight = _heaviest(owner, tiers[:, 1:], share, stock)
            if weight.any():
                cuts = cuts.joined(team_cut(width, owner[weight > 0], tiers[weight > 0, 1:], weight[weight > 0]))
    return cuts


def _heaviest(owner: Ints, team: Floats, share: Floats, stock: Floats) -> Floats:
    """Tier weights that no allocation of `stock` takes above 1 and the shares do; zeros if there are none."""
    count = len(owner)
    allocations = np.zeros((1, count), bool)
    for vehicle in np.unique(owner):
        choices = np.vstack([np.zeros(count, bool), np.eye(count, dtype=bool)[owner == vehicle]])
        allocations = (allocations[:, None] | choices).reshape(-1, count)
        allocations = allocations[(allocations @ team <= stock * (1 + 1e-12)).all(axis=1)]
        if len(allocations) > MAX_ALLOCATIONS:
            return np.zeros(count)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addCols(count, -share, np.zeros(count), np.ones(count), 0, [], [], [])
    add_unit_rows(highs, allocations.astype(np.float64))
    run_highs(highs)
    weight = np.array(highs.getSolution().col_value)
    weight[~(weight > 1e-6)] = 0.0
    # Scaled here, so that the cut holds whatever the solver's tolerances.
    weight /= max(1.0, (allocations @ weight).max())
    return weight if weight @ share > 1 + LEAST_EXCESS else np.zeros(count)
