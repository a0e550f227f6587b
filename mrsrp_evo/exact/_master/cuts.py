"""Inequalities that every feasible plan obeys and a mix of routes may not."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, kernel
from mrsrp_evo.exact._master.routes import END, Routes
from mrsrp_evo.model._fleet import Flags


class Cuts(NamedTuple):
    """In each cut the routes' weights add up to at most 1. There are three kinds.

    A *triple* has three members, points or single vehicles; a route that holds two of them weighs 1.
    A *capacity cut* has a set of points that needs several vehicles; a route weighs `step` for each leg within it.
    In a cut on pooled teams, a route weighs as the heaviest of its vehicle's *tiers* that its team reaches.
    """

    members: Flags  # (cuts, points + groups)
    step: Floats  # (cuts,): the weight of each member of a route after its first
    by_legs: Flags  # (cuts,): whether a member counts only straight after another
    cut: Ints  # (tiers,), in rising order
    group: Ints  # (tiers,)
    team: Floats  # (tiers, teams)
    weight: Floats  # (tiers,)

    @property
    def size(self) -> int:
        return len(self.step)

    def only(self, kept: Flags) -> "Cuts":
        tiers, number = kept[self.cut], np.cumsum(kept) - 1
        by_cut = self.members[kept], self.step[kept], self.by_legs[kept]
        return Cuts(*by_cut, number[self.cut[tiers]], self.group[tiers], self.team[tiers], self.weight[tiers])

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts._make(map(np.concatenate, zip(self, other._replace(cut=other.cut + self.size), strict=True)))

    def by_member(self) -> tuple[Ints, Ints]:
        """`first` and `cuts`, where member i is in the cuts `cuts[first[i]:first[i + 1]]`."""
        member, cut = np.nonzero(self.members.T)
        return np.searchsorted(member, np.arange(self.members.shape[1] + 1)), np.ascontiguousarray(cut)

    def weights(self, routes: Routes, points: int) -> Floats:
        """(routes, cuts)"""
        weights = np.zeros((routes.size, self.size))
        if self.size:
            self._weigh(routes, points, weights, np.zeros(0), np.zeros(0))
        return weights

    def fines(self, routes: Routes, points: int, penalty: Floats) -> Floats:
        """`weights @ penalty`, for more routes than that table could hold."""
        fines = np.zeros(routes.size)
        if penalty.any():
            self.only(penalty > 0)._weigh(routes, points, np.zeros((0, 0)), penalty[penalty > 0], fines)
        return fines

    def _weigh(self, routes: Routes, points: int, weights: Floats, penalty: Floats, fines: Floats) -> None:
        tiers = np.argsort(self.group, kind="stable")
        first_tier = np.searchsorted(self.group[tiers], np.arange(self.members.shape[1] - points + 1))
        scratch = np.full((2, self.size), -1), np.zeros(self.size)
        _weigh(routes, self, points, *self.by_member(), first_tier, tiers, *scratch, weights, penalty, fines)


def member_cuts(members: Flags, step: Floats, by_legs: bool, teams: int) -> Cuts:
    none = np.zeros(0, np.int64)
    return Cuts(members, step, np.full(len(step), by_legs), none, none, np.zeros((0, teams)), np.zeros(0))


def no_cuts(width: int, teams: int) -> Cuts:
    return member_cuts(np.zeros((0, width), bool), np.zeros(0), False, teams)


def team_cut(width: int, group: Ints, team: Floats, weight: Floats) -> Cuts:
    by_cut = np.zeros((1, width), bool), np.zeros(1), np.zeros(1, bool)
    return Cuts(*by_cut, np.zeros(len(group), np.int64), group, team, weight)


@kernel
def _weigh(
    routes: Routes,
    cuts: Cuts,
    points: int,
    first: Ints,
    cuts_of: Ints,
    first_tier: Ints,
    tiers: Ints,
    scratch: Ints,
    weight: Floats,
    weights: Floats,
    penalty: Floats,
    fines: Floats,
) -> None:
    met_by, met = scratch[0], scratch[1]
    for row in range(len(routes.group)):
        g, count = routes.group[row], 0
        member = previous = points + g
        for following in routes.stops[row]:
            for c in cuts_of[first[member] : first[member + 1]]:
                if met_by[c] != row:
                    met_by[c], met[count], weight[c], count = row, c, 0.0, count + 1
                elif not cuts.by_legs[c]:
                    weight[c] = min(1.0, weight[c] + cuts.step[c])
                elif cuts.members[c, previous]:
                    weight[c] += cuts.step[c]
            if following == END:
                break
            previous, member = member, following
        for tier in tiers[first_tier[g] : first_tier[g + 1]]:
            c, reached = cuts.cut[tier], True
            for t in range(cuts.team.shape[1]):
                reached &= routes.load[row, t] >= cuts.team[tier, t]
            if reached and met_by[c] != row:
                met_by[c], met[count], weight[c], count = row, c, 0.0, count + 1
            if reached:
                weight[c] = max(weight[c], cuts.weight[tier])
        for c in met[:count]:
            if len(penalty):
                fines[row] += penalty[c] * weight[c]
            else:
                weights[row, c] = weight[c]
