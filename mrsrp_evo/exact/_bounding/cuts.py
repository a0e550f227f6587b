"""Inequalities that every feasible plan obeys and a mix of routes may not."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.model._fleet import Flags


class Cuts(NamedTuple):
    """In each cut the routes' weights add up to at most 1. There are two kinds.

    A *triple* names three points or vehicles (numbered after the points); a route that holds two weighs 1.
    In a cut on pooled teams, a route weighs as the heaviest of its vehicle's *tiers* that its team reaches.
    """

    triple: Ints  # (cuts, 3); -1 in a cut on teams
    cut: Ints  # (tiers,), in rising order
    vehicle: Ints  # (tiers,)
    team: Floats  # (tiers, teams)
    weight: Floats  # (tiers,)

    @property
    def size(self) -> int:
        return len(self.triple)

    def weights(self, points: tuple[int, ...], n_points: int, vehicle: int, load: Floats) -> Floats:
        """A route's weight in every cut."""
        if not self.size:
            return np.zeros(0)
        held = np.zeros(max(n_points + vehicle, self.triple.max()) + 2)
        held[[*points, n_points + vehicle]] = 1
        weights = held[self.triple].sum(axis=1) // 2
        reached = (self.vehicle == vehicle) & (self.team <= load[: self.team.shape[1]]).all(axis=1)
        np.maximum.at(weights, self.cut[reached], self.weight[reached])
        return weights

    def only(self, kept: Flags) -> "Cuts":
        tiers, number = kept[self.cut], np.cumsum(kept) - 1
        return Cuts(
            self.triple[kept],
            number[self.cut[tiers]],
            self.vehicle[tiers],
            self.team[tiers],
            self.weight[tiers],
        )

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts._make(map(np.concatenate, zip(self, other._replace(cut=other.cut + self.size), strict=True)))


def triple_cuts(triples: list[list[int]], teams: int) -> Cuts:
    none = np.zeros(0, np.int64)
    return Cuts(np.array(triples, np.int64).reshape(-1, 3), none, none, np.zeros((0, teams)), np.zeros(0))


def team_cut(vehicle: Ints, team: Floats, weight: Floats) -> Cuts:
    return Cuts(np.full((1, 3), -1), np.zeros(len(vehicle), np.int64), vehicle, team, weight)
