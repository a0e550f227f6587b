"""The best order of every subset of a few points, by a dynamic programme that needs no duals.

With a fixed team, a leg and the work after it delay every point that is still to serve. So the cost of serving a set
after leaving some place is the least, over its first stop, of that delay and the cost of the set without that stop.
A set is a number, whose bits are its members.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel, unsigned
from mrsrp_evo.exact._goal import TRAVEL, severities
from mrsrp_evo.exact._master.bits import lowest
from mrsrp_evo.exact._master.routes import END, Paths, Routes, joined
from mrsrp_evo.exact._pricing.timing import crew_of, evaluated, fallback_routes
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model import _fleet as fleet

MOST_POINTS = 20  # the table then takes about 200 MB
# Each team that a route can have needs a table of its own.
MOST_TEAMS, MOST_SETS, MOST_ROUTES = 20_000, 40 * 2**MOST_POINTS, 12_000_000


class Subsets(NamedTuple):
    """Places are the points, and then the centres from which routes start."""

    travel: Floats  # (points, places): to the point from each place; 0 if the road is closed
    fare: Floats  # (points, places): what that leg costs beside its delay; inf if the road is closed
    work: Floats
    weight: Floats  # (sets,): their severity under the mix
    rest: Floats  # (sets, places): the least cost of the set on leaving the place at time 0, but for the work's own
    first: NDArray[np.int8]  # (sets, places): the first stop of that order


@inlined
def step_cost(table: Subsets, waiting: int, place: int, k: int) -> float:
    return table.weight[waiting] * (table.travel[k, place] + table.work[k]) + table.fare[k, place]


@kernel
def solved_subsets(
    travel: Floats, places: Ints, severity: Floats, work: Floats, fare: float, fits: fleet.Flags
) -> Subsets:
    """For the first places, which are the points that have a `work`. Only the sets that `fits` marks are filled."""
    count, width = len(work), len(places)
    trips, fares = np.zeros((count, width)), np.full((count, width), np.inf)
    for k in range(count):
        for j in range(width):
            leg = travel[places[j], places[k]]
            if leg < np.inf:
                trips[k, j], fares[k, j] = leg, fare * leg
    weight, rest, first = np.zeros(len(fits)), np.empty((len(fits), width)), np.empty((len(fits), width), np.int8)
    least, choice = np.zeros(width), np.zeros(width, np.int64)
    for waiting in range(len(fits)):
        if not fits[waiting]:
            continue
        members = waiting
        if waiting:
            weight[waiting] = weight[waiting & (waiting - 1)] + severity[places[lowest(0, waiting)]]
            least[:] = np.inf
        while members:
            k, members = lowest(0, members), members & (members - 1)
            delayed = weight[waiting]
            after = delayed * work[k] + rest[waiting ^ 1 << k, k]
            for j in range(width):
                cost = delayed * trips[k, j] + fares[k, j] + after
                choice[j] = k if cost < least[j] else choice[j]
                least[j] = cost if cost < least[j] else least[j]
        for j in range(width):
            rest[waiting, j], first[waiting, j] = least[j], choice[j]
    return Subsets(trips, fares, work, weight, rest, first)


@kernel
def _within(demand: Floats, least: Floats, most: Floats, meets: Ints) -> fleet.Flags:
    """Whether each set has a load between the two, and a member of each of the sets that it `meets`."""
    kept, load = np.ones(1 << len(demand), np.bool_), np.zeros(1 << len(demand))
    for r in range(len(most)):
        for members in range(1, len(kept)):
            load[members] = load[members & (members - 1)] + demand[lowest(0, members), r]
            kept[members] &= least[r] <= load[members] <= most[r]
    for other in meets:
        for members in range(len(kept)):
            kept[members] &= members & other != 0
    return kept


@kernel
def _best_paths(table: Subsets, places: Ints, sets: Ints, start: int) -> Paths:
    paths = np.full((len(sets), len(table.work) + 1), END, np.int16)
    for row in range(len(sets)):
        waiting, here, length = sets[row], unsigned(start), 0
        while waiting:
            here = unsigned(table.first[waiting, here])
            paths[row, length], waiting, length = places[here], waiting ^ 1 << here, length + 1
    return paths


def possible_teams(arrays: Arrays) -> Floats | None:
    """Every team that a route can have, or None if it would take too long to go through all sets of points."""
    needs, largest = arrays.demand[:, : arrays.processing.shape[1]], np.unique(fleet.largest_teams(arrays), axis=0)
    if len(needs) > MOST_POINTS:
        return None
    if not needs.size:
        return needs[:1]
    teams = needs[:0]
    for need in needs:
        teams = np.unique(np.vstack([teams, np.maximum(teams, need), need]), axis=0)
        teams = teams[np.any((teams[:, None] <= largest).all(axis=2), axis=1)]
        if len(teams) > MOST_TEAMS:
            return None
    teams = np.unique(np.vstack([np.maximum(teams, own) for own in np.unique(fleet.on_board(arrays), axis=0)]), axis=0)
    if len(teams) > MOST_TEAMS:
        return None
    return teams if (2 ** (needs <= teams[:, None]).all(axis=2).sum(axis=1)).sum() <= MOST_SETS else None


def every_set(
    instance: Instance,
    groups: list[list[int]],
    teams: Floats,
    counted: Floats,
    mix: Floats,
    check_time: Callable[[], None],
) -> Routes | None:
    """Each set that a group can serve in a plan, in its best order for the mix; None if there are too many."""
    found, size = [fallback_routes(instance._arrays, len(groups), counted)], 0
    crews = [crew_of(instance._arrays, group[0]) for group in groups]
    for g, paths in _orders_by_team(instance._all_arrays, groups, teams, mix):
        check_time()
        if (size := size + len(paths)) > MOST_ROUTES:
            return None
        found.append(evaluated(crews[g], g, paths, counted))
    return joined(found)


def _orders_by_team(arrays: Arrays, groups: list[list[int]], teams: Floats, mix: Floats) -> Iterator[tuple[int, Paths]]:
    leaders, severity = np.array([group[0] for group in groups]), severities(arrays, mix)
    needs, demand = np.hsplit(arrays.demand, [teams.shape[1]])
    largest, room = np.hsplit(fleet.reach(arrays), [teams.shape[1]])
    # What the other vehicles cannot carry to the points that have no fallback, each must.
    total, required = demand.sum(axis=0), demand[np.isinf(fleet.fallbacks(arrays))].sum(axis=0)
    room, on_board = np.minimum(room, 2 * total), fleet.on_board(arrays)[leaders]
    least, room = required * (1 - 1e-9) - (room.sum(axis=0) - room), room * (1 + 1e-12)
    # Groups that drive and work at the same pace share a table.
    paces, pace_of = np.unique(np.c_[arrays.profile, fleet.work_factors(arrays)][leaders], axis=0, return_inverse=True)
    for team in teams:
        points = np.flatnonzero((needs <= team).all(axis=1))
        able = ((on_board <= team) & (team <= largest[leaders])).all(axis=1)
        able &= (least[leaders] <= demand[points].sum(axis=0)).all(axis=1)
        demanding, work = (1 << np.arange(len(points))) @ (needs[points] == team), fleet.work_with(arrays, team)[points]
        for pace in np.unique(pace_of.ravel()[able]):
            own, (profile, factor) = np.flatnonzero(able & (pace_of.ravel() == pace)), paces[pace]
            centres, start = np.unique(arrays.centre[leaders[own]], return_inverse=True)
            places, travel = np.r_[points, len(needs) + centres], arrays.travel[int(profile)]
            fits = _within(demand[points], 0 * total, room[leaders[own]].max(axis=0), demanding[:0])
            table = solved_subsets(travel, places, severity, work * factor, float(mix[TRAVEL]), fits)
            for g, place in zip(own.tolist(), (len(points) + start).tolist(), strict=True):
                # Some stop must demand each team that is not on board already.
                meets = np.r_[demanding[on_board[g] < team], 2 ** len(points) - 1]
                sets = np.flatnonzero(_within(demand[points], least[leaders[g]], room[leaders[g]], meets))
                yield g, _best_paths(table, places, sets[table.rest[sets, place] < np.inf], place)
