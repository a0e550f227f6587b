"""Inequalities that every feasible plan obeys and a mix of routes may not."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel, unsigned
from mrsrp_evo.exact._master.bits import Bits, as_bits, lowest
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
        _weigh_members(routes, self, points, as_bits(self.members.T), weights, penalty, fines)
        _weigh_teams(routes, self, first_tier, tiers, np.zeros(self.size), weights, penalty, fines)


def member_cuts(members: Flags, step: Floats, by_legs: bool, teams: int) -> Cuts:
    none = np.zeros(0, np.int64)
    return Cuts(members, step, np.full(len(step), by_legs), none, none, np.zeros((0, teams)), np.zeros(0))


def no_cuts(width: int, teams: int) -> Cuts:
    return member_cuts(np.zeros((0, width), bool), np.zeros(0), False, teams)


def team_cut(width: int, group: Ints, team: Floats, weight: Floats) -> Cuts:
    by_cut = np.zeros((1, width), bool), np.zeros(1), np.zeros(1, bool)
    return Cuts(*by_cut, np.zeros(len(group), np.int64), group, team, weight)


@inlined
def _weight_by_members(routes: Routes, row: int, cuts: Cuts, c: int, points: int) -> float:
    previous = cuts.members[c, points + routes.group[row]]
    members, legs = int(previous), 0
    for point in routes.stops[row]:
        if point == END:
            break
        inside = cuts.members[c, unsigned(point)]
        members, legs, previous = members + inside, legs + (inside & previous), inside
    return legs * cuts.step[c] if cuts.by_legs[c] else min(1.0, (members - 1) * cuts.step[c])


@kernel
def _weigh_members(
    routes: Routes, cuts: Cuts, points: int, cuts_of: Bits, weights: Floats, penalty: Floats, fines: Floats
) -> None:
    for row in range(len(routes.group)):
        for word in range(cuts_of.shape[1]):
            once, twice = cuts_of[points + routes.group[row], word], 0
            for place in range(routes.stops.shape[1]):
                point = routes.stops[row, place]
                if point == END:
                    break
                twice |= once & cuts_of[unsigned(point), word]
                once |= cuts_of[unsigned(point), word]
            while twice:
                c, twice, weight = lowest(word, twice), twice & (twice - 1), 1.0
                if cuts.by_legs[c] or cuts.step[c] != 1:
                    weight = _weight_by_members(routes, row, cuts, c, points)
                if len(penalty):
                    fines[row] += penalty[c] * weight
                else:
                    weights[row, c] = weight


@kernel
def _weigh_teams(
    routes: Routes,
    cuts: Cuts,
    first_tier: Ints,
    tiers: Ints,
    weight: Floats,
    weights: Floats,
    penalty: Floats,
    fines: Floats,
) -> None:
    """Quickest if routes of one group and team follow each other."""
    fine = 0.0
    for row in range(len(routes.group) if len(tiers) else 0):
        g = routes.group[row]
        same = row > 0 and len(penalty) > 0 and g == routes.group[row - 1]
        for t in range(cuts.team.shape[1]):
            same = same and routes.load[row, t] == routes.load[row - 1, t]
        if not same:
            fine = 0.0
            for place in range(first_tier[g], first_tier[g + 1]):
                weight[cuts.cut[tiers[place]]] = 0.0
            for place in range(first_tier[g], first_tier[g + 1]):
                tier = tiers[place]
                c = cuts.cut[tier]
                heavier = cuts.weight[tier] > weight[c]
                for t in range(cuts.team.shape[1]):
                    heavier &= routes.load[row, t] >= cuts.team[tier, t]
                if heavier and len(penalty):
                    fine += penalty[c] * (cuts.weight[tier] - weight[c])
                elif heavier:
                    weights[row, c] = cuts.weight[tier]
                weight[c] = cuts.weight[tier] if heavier else weight[c]
        if len(penalty):
            fines[row] += fine
