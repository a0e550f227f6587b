"""Finding cheap routes with a completion table: greedily, or by exhaustive search."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo.exact._pricing.completion import NEVER, Stops, Table, to_finish, toll_of
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._evaluation import processing_time


class Start(NamedTuple):
    """The vehicle whose routes are sought."""

    vehicle: int
    node: int
    clock: float  # its release, on the table's clock
    room: Floats  # (resources,): the most it can take
    least_team: Floats  # (teams,): routes with less are sought elsewhere
    fee: float  # the price of that least team, less the refund of rent on the whole room
    rent: Floats  # (supplies,): what the table's prizes already charge for one of each
    prize: Floats  # (points,)
    price: Floats  # (resources,)


class Penalties(NamedTuple):
    """What one group's routes pay for their weight in triples and team cuts: `amount[c]` for a weight of 1 in cut c."""

    amount: Floats
    first: Ints  # (points + 1,): point i is a member of the cuts `cuts[first[i]:first[i + 1]]`
    cuts: Ints
    held: Ints  # how many members the vehicle alone accounts for; the search changes it
    tier_cut: Ints
    tier_team: Floats
    tier_weight: Floats


class Found(NamedTuple):
    """Routes with their true figures, one a row."""

    points: Ints
    length: Ints
    cost: Floats  # weighted completion
    load: Floats
    value: Floats  # cost, less prizes, plus the price of the load


def empty_found(rows: int, longest: int, resources: int) -> Found:
    points, length = np.zeros((rows, longest), np.int64), np.zeros(rows, np.int64)
    return Found(points, length, np.zeros(rows), np.zeros((rows, resources)), np.zeros(rows))


@inner
def appraise(arrays: Arrays, start: Start, found: Found, row: int) -> None:
    load, teams = found.load[row], len(start.least_team)
    value = 0.0
    for r in range(len(load)):
        load[r] = 0.0
        for position in range(found.length[row]):
            demand = arrays.demand[found.points[row, position], r]
            load[r] = max(load[r], demand) if r < teams else load[r] + demand
        value += start.price[r] * load[r]
    here, clock, cost = start.node, arrays.release[start.vehicle], 0.0
    for position in range(found.length[row]):
        point = found.points[row, position]
        clock += arrays.travel[arrays.profile[start.vehicle], here, point]
        clock += processing_time(arrays, point, load)
        cost += arrays.severity[point] * clock
        value -= start.prize[point]
        here = point
    found.cost[row], found.value[row] = cost, cost + value


@kernel
def dive(
    arrays: Arrays, stops: Stops, table: Table, start: Start, found: Found, crowding: Floats, toll: float
) -> float:
    """Follow the table once per row of `found`, and return its bound on the value of any route.

    These routes may revisit points and overload the vehicle. A visit adds `toll` to the point's `crowding`,
    which all but the first dive avoid, so that the routes complement each other.
    """
    bound = NEVER
    for row in range(len(found.length)):
        here, previous, node, clock = -2, -2, start.node, start.clock
        owed, length = table.best.shape[2] - 1, 0
        while length < found.points.shape[1]:
            least, choice = NEVER if owed or not length else 0.0, -1
            for k in range(len(stops.point)):
                if k != here and k != previous:
                    done = clock + stops.travel[node, stops.point[k]] + stops.work[k]
                    cost = stops.severity[k] * done - stops.prize[k] + toll_of(stops, node, k)
                    cost += to_finish(table, done, k, owed & ~stops.settles[k], here)
                    if row and (owed or cost < 0):
                        cost += crowding[stops.point[k]]
                    if cost < least:
                        least, choice = cost, k
            if row == 0 and length == 0:
                bound = least + start.fee
            if choice < 0:
                break
            clock += stops.travel[node, stops.point[choice]] + stops.work[choice]
            here, previous, node = choice, here, stops.point[choice]
            owed &= ~stops.settles[choice]
            found.points[row, length] = node
            crowding[node] += toll
            length += 1
        found.length[row] = length
        appraise(arrays, start, found, row)
    return bound


@inlined
def _penalty(penalties: Penalties, point: int) -> float:
    total = 0.0
    for place in range(penalties.first[point], penalties.first[point + 1]):
        if penalties.held[penalties.cuts[place]] == 1:
            total += penalties.amount[penalties.cuts[place]]
    return total


@kernel
def team_penalty(penalties: Penalties, team: Floats) -> float:
    """It never falls as the team grows."""
    total = heaviest = 0.0
    for tier in range(len(penalties.tier_cut)):
        if tier and penalties.tier_cut[tier] != penalties.tier_cut[tier - 1]:
            heaviest = 0.0
        reached = penalties.tier_weight[tier] > heaviest
        for t in range(penalties.tier_team.shape[1]):
            reached = reached and team[t] >= penalties.tier_team[tier, t]
        if reached:
            total += penalties.amount[penalties.tier_cut[tier]] * (penalties.tier_weight[tier] - heaviest)
            heaviest = penalties.tier_weight[tier]
    return total


@inlined
def _hold(penalties: Penalties, point: int, change: int) -> None:
    for place in range(penalties.first[point], penalties.first[point + 1]):
        penalties.held[penalties.cuts[place]] += change


@kernel
def search(
    arrays: Arrays,
    stops: Stops,
    table: Table,
    start: Start,
    penalties: Penalties,
    found: Found,
    cutoff: float,
    effort: int,
) -> tuple[int, float]:
    """Seek the cheapest true route of a value below `cutoff`, extending at most `effort` partial routes.

    Returns how many ever cheaper routes were met, and a bound on the routes left unseen, which is NEVER after a
    complete search. Those met fill the rows of `found` in a circle, whose next row is scratch space.
    """
    count, depths = len(stops.point), found.points.shape[1] + 1
    teams, resources = len(start.least_team), len(start.room)
    path, owed, waiting = np.empty(depths, np.int64), np.empty(depths, np.int64), np.empty(depths, np.int64)
    clock, cost, load = np.empty(depths), np.empty(depths), np.empty((depths, resources))
    fined = np.empty(depths)
    # Each depth's untried stops, the most promising last.
    options, promise = np.empty((depths, count), np.int64), np.empty((depths, count))
    visited = np.empty(count, np.int64)
    for k in range(count):
        visited[k] = 0
    for r in range(resources):
        load[0, r] = 0.0
    path[0], owed[0], clock[0], cost[0] = -2, table.best.shape[2] - 1, start.clock, start.fee
    fined[0] = 0.0
    depth = met = 0
    for _ in range(effort):
        node = stops.point[path[depth]] if depth else start.node
        size = 0
        for k in range(count if depth + 1 < depths else 0):
            if visited[k]:
                continue
            done = clock[depth] + stops.travel[node, stops.point[k]] + stops.work[k]
            least = cost[depth] + fined[depth] + stops.severity[k] * done - stops.prize[k] + toll_of(stops, node, k)
            rest = to_finish(table, done, k, owed[depth] & ~stops.settles[k], path[depth])
            if least + rest >= cutoff:
                continue
            least += rest + _penalty(penalties, stops.point[k])
            fits = least < cutoff
            for r in range(teams, resources):
                fits = fits and load[depth, r] + arrays.demand[stops.point[k], r] <= start.room[r]
            if fits:
                slot = size
                while slot and promise[depth, slot - 1] < least:
                    options[depth, slot] = options[depth, slot - 1]
                    promise[depth, slot] = promise[depth, slot - 1]
                    slot -= 1
                options[depth, slot], promise[depth, slot] = k, least
                size += 1
        waiting[depth] = size
        while waiting[depth] == 0 or promise[depth, waiting[depth] - 1] >= cutoff:
            if depth == 0:
                return met, NEVER
            visited[path[depth]] = 0
            _hold(penalties, stops.point[path[depth]], -1)
            depth -= 1
        waiting[depth] -= 1
        k = options[depth, waiting[depth]]
        node = stops.point[path[depth]] if depth else start.node
        depth += 1
        path[depth], owed[depth], visited[k] = k, owed[depth - 1] & ~stops.settles[k], 1
        clock[depth] = clock[depth - 1] + stops.travel[node, stops.point[k]] + stops.work[k]
        cost[depth] = cost[depth - 1] + stops.severity[k] * clock[depth] - stops.prize[k]
        fined[depth] = fined[depth - 1] + _penalty(penalties, stops.point[k]) + toll_of(stops, node, k)
        _hold(penalties, stops.point[k], 1)
        for r in range(teams, resources):
            load[depth, r] = load[depth - 1, r] + arrays.demand[stops.point[k], r]
        if owed[depth] == 0 and cost[depth] + fined[depth] < cutoff:
            row = met % len(found.length)
            found.length[row] = depth
            for position in range(depth):
                found.points[row, position] = stops.point[path[position + 1]]
            appraise(arrays, start, found, row)
            found.value[row] += fined[depth] + team_penalty(penalties, found.load[row])
            belongs = found.value[row] < cutoff
            for t in range(teams):
                belongs = belongs and found.load[row, t] >= start.least_team[t]
            if belongs:
                cutoff = found.value[row]
                met += 1
    # Left are the extensions of this partial route, and the untried options on the way to it.
    unseen = promise[depth - 1, waiting[depth - 1]]
    for above in range(depth):
        if waiting[above]:
            unseen = min(unseen, promise[above, waiting[above] - 1])
    return met, unseen


@kernel
def appraise_all(arrays: Arrays, start: Start, found: Found) -> None:
    for row in range(len(found.length)):
        appraise(arrays, start, found, row)
