"""What routes cost under given duals.

A route's *value* is its reduced cost before its group's dual is taken off: its cost, less the duals
of its points, plus the duals of its load and of its weight in cuts. A new row of the master adds its term here, and a
lower bound on that term to the pricing problem.
"""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, inlined, kernel
from mrsrp_evo.exact._master.bits import Bits, lowest
from mrsrp_evo.exact._master.cuts import Cuts, held_twice, member_weight
from mrsrp_evo.exact._master.routes import END, Routes


class Valuation(NamedTuple):
    point_dual: Floats
    resource_dual: Floats  # (groups, resources): for one unit, over all the limits that count it
    cut_dual: Floats
    cuts: Cuts  # only those that have a dual
    cuts_of: Bits  # (points + groups, words)

    def of(self, routes: Routes) -> Floats:
        values = np.empty(routes.size)
        _fill_values(self, routes, values)
        return values


@kernel
def team_value(valuation: Valuation, group: int, team: Floats) -> float:
    """The part of a value that depends on the team alone. It never falls as the team grows."""
    cuts, teams, value, heaviest, c = valuation.cuts, valuation.cuts.team.shape[1], 0.0, 0.0, -1
    for t in range(teams):
        value += valuation.resource_dual[group, t] * team[t]
    for tier in range(len(cuts.cut)):
        if cuts.group[tier] == group:
            heaviest, c = heaviest if cuts.cut[tier] == c else 0.0, cuts.cut[tier]
            heavier = cuts.weight[tier] > heaviest
            for t in range(teams):
                heavier &= team[t] >= cuts.team[tier, t]
            if heavier:
                value, heaviest = value + valuation.cut_dual[c] * (cuts.weight[tier] - heaviest), cuts.weight[tier]
    return value


@inlined
def path_value(valuation: Valuation, routes: Routes, row: int) -> float:
    """The rest of a value."""
    value, points = routes.cost[row], len(valuation.point_dual)
    for place in range(routes.stops.shape[1]):
        if routes.stops[row, place] == END:
            break
        value -= valuation.point_dual[routes.stops[row, place]]
    for r in range(valuation.cuts.team.shape[1], routes.load.shape[1]):
        value += valuation.resource_dual[routes.group[row], r] * routes.load[row, r]
    for word in range(valuation.cuts_of.shape[1] if len(valuation.cut_dual) else 0):
        twice = held_twice(routes, row, points, valuation.cuts_of, word)
        while twice:
            c, twice = lowest(word, twice), twice & (twice - 1)
            value += valuation.cut_dual[c] * member_weight(routes, row, points, valuation.cuts, c)
    return value


@kernel
def _fill_values(valuation: Valuation, routes: Routes, values: Floats) -> None:
    """Quickest if routes of one group and team follow each other."""
    for_team = 0.0
    for row in range(len(values)):
        same = row > 0 and routes.group[row] == routes.group[row - 1]
        for t in range(valuation.cuts.team.shape[1]):
            same = same and routes.load[row, t] == routes.load[row - 1, t]
        if not same:
            for_team = team_value(valuation, routes.group[row], routes.load[row])
        values[row] = for_team + path_value(valuation, routes, row)
