"""Inequalities that every feasible plan obeys and the master's solution may not, and each route's weight in them.

A route holds two members of few cuts. The kernels find those from each member's cuts as bits, and weigh only them.
"""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel, unsigned
from mrsrp_evo.exact._master.bits import Bits, as_bits, lowest
from mrsrp_evo.exact._master.routes import END, Routes
from mrsrp_evo.model._fleet import Flags


class Cuts(NamedTuple):
    """In each cut the routes' weights add up to at most 1. There are three kinds.

    A *triple* is a subset-row cut on three members, points or single vehicles; a route that holds two weighs 1.
    A *capacity cut* has a set of points that needs several routes; a route weighs `step` for each leg within it.
    A *team cut* lists sizes of team, called *tiers*; a route weighs as its vehicle's heaviest that it reaches.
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

    def weights(self, routes: Routes, points: int) -> Floats:
        """(routes, cuts)"""
        weights = np.zeros((routes.size, self.size))
        if self.size:
            _weigh_members(routes, self, points, as_bits(self.members.T), weights)
            row, tier = np.nonzero(routes.group[:, None] == self.group)
            reached = (routes.load[row, : self.team.shape[1]] >= self.team[tier]).all(axis=1)
            np.maximum.at(weights, (row, self.cut[tier]), self.weight[tier] * reached)
        return weights


def member_cuts(members: Flags, step: Floats, by_legs: bool, teams: int) -> Cuts:
    none = np.zeros(0, np.int64)
    return Cuts(members, step, np.full(len(step), by_legs), none, none, np.zeros((0, teams)), np.zeros(0))


def no_cuts(width: int, teams: int) -> Cuts:
    return member_cuts(np.zeros((0, width), bool), np.zeros(0), False, teams)


def team_cut(width: int, group: Ints, team: Floats, weight: Floats) -> Cuts:
    by_cut = np.zeros((1, width), bool), np.zeros(1), np.zeros(1, bool)
    return Cuts(*by_cut, np.zeros(len(group), np.int64), group, team, weight)


@inlined
def held_twice(routes: Routes, row: int, points: int, cuts_of: Bits, word: int) -> int:
    """One word of the cuts of which the route holds two members or more. `cuts_of` has each member's cuts."""
    once, twice = cuts_of[points + routes.group[row], word], 0
    for place in range(routes.stops.shape[1]):
        point = routes.stops[row, place]
        if point == END:
            break
        twice |= once & cuts_of[unsigned(point), word]
        once |= cuts_of[unsigned(point), word]
    return twice


@inlined
def member_weight(routes: Routes, row: int, points: int, cuts: Cuts, c: int) -> float:
    """Of a route that holds two members of cut c or more."""
    if cuts.step[c] == 1 and not cuts.by_legs[c]:
        return 1.0
    previous = cuts.members[c, points + routes.group[row]]
    members, legs = int(previous), 0
    for point in routes.stops[row]:
        if point == END:
            break
        inside = cuts.members[c, unsigned(point)]
        members, legs, previous = members + inside, legs + (inside & previous), inside
    return legs * cuts.step[c] if cuts.by_legs[c] else min(1.0, (members - 1) * cuts.step[c])


@kernel
def _weigh_members(routes: Routes, cuts: Cuts, points: int, cuts_of: Bits, weights: Floats) -> None:
    for row in range(len(routes.group)):
        for word in range(cuts_of.shape[1]):
            twice = held_twice(routes, row, points, cuts_of, word)
            while twice:
                c, twice = lowest(word, twice), twice & (twice - 1)
                weights[row, c] = member_weight(routes, row, points, cuts, c)
