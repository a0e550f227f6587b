"""The ways to branch: questions to which every plan says yes or no.

Every plan of a branch, or a copy with twins swapped, is in one of its two children.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import END, POSITION, Decisions, Routes
from mrsrp_evo.exact._master.separation import leg_flow
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import Flags

Children = tuple[Decisions, Decisions]

LAST_POSITION = 8  # later ones are not told apart


class BranchTable(NamedTuple):
    """A table of questions of one kind. A cell means the same in every branch."""

    fraction: Floats  # the lesser of the solution's shares that say yes and no
    weight: Floats  # a guess at how much the answers matter
    children: Callable[[int, int], Children]


class Disjunctions:
    """`twins_of` is equal for groups whose vehicles are twins."""

    def __init__(self, arrays: Arrays, groups: list[list[int]], twins_of: Ints) -> None:
        self._twins_of, self._homes = twins_of, arrays.centre[[group[0] for group in groups]]
        needs = arrays.demand[:, : arrays.processing.shape[1]]
        # A *level* is a team and a size that some point demands of it. Each team's sizes rise.
        levels = [(t, size) for t, sizes in enumerate(needs.T) for size in np.unique(sizes)]
        self._team, self._size = np.array([t for t, _ in levels], np.int64), np.array([size for _, size in levels])

    def for_pricing(self, master: Master, decisions: Decisions, duals: Duals) -> dict[str, BranchTable]:
        """Those that pricing can follow. A solution that is fractional in none of them is a plan."""
        return self._on_fleet(master, decisions, duals) | {"leg": _on_legs(decisions, *master.solution())}

    def for_pool(self, master: Master, decisions: Decisions, duals: Duals) -> dict[str, BranchTable]:
        """The same for enumerated routes, which can be held to any decision."""
        (routes, shares), weight = master.solution(), _weight(duals)
        visits = routes.visits(master.points)
        parts = shares[:, None] * visits
        return self._on_fleet(master, decisions, duals) | {
            "pair": _on_pairs(decisions, visits.T @ parts, weight),
            "team at a point": self._on_teams_at_points(decisions, routes, parts, weight),
            "position": _on_positions(decisions, routes, shares, weight),
        }

    def _on_fleet(self, master: Master, decisions: Decisions, duals: Duals) -> dict[str, BranchTable]:
        (routes, shares), traits = master.solution(), np.column_stack([self._twins_of, *decisions[:3]])
        # One child gives a vehicle something; the other can then deny it to all who are interchangeable with it.
        peers = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
        driven = np.eye(len(peers))[routes.group] * shares[:, None]
        served = routes.visits(master.points).T @ driven
        return {
            "team": self._on_teams(decisions, peers, routes, driven * (master.limits.sizes == 1)),
            "vehicle": _on_vehicles(decisions, peers, served, _weight(duals)),
            "centre": _on_centres(decisions, self._homes, served, _weight(duals)),
        }

    def _fraction_on_levels(self, routes: Routes, parts: Floats) -> Floats:
        """Whether the shares in each column of `parts` reach each level that one of them has."""
        teams = routes.load[:, self._team]
        fraction = np.minimum(parts.T @ (teams >= self._size), parts.T @ (teams < self._size))
        return np.asarray(fraction * (parts.T @ (teams == self._size) > 0))

    def _on_teams(self, decisions: Decisions, peers: Ints, routes: Routes, parts: Floats) -> BranchTable:
        def children(group: int, level: int) -> Children:
            t, size, low, high = self._team[level], self._size[level], decisions.low.copy(), decisions.high.copy()
            low[group, t], high[peers == peers[group], t] = size, self._size[level - 1]
            return decisions._replace(low=low), decisions._replace(high=high)

        spare = routes.load[:, self._team] - self._size
        # How far each child would move the solution's teams.
        steps = np.maximum(0, np.diff(self._size, prepend=0))
        moved = np.minimum(parts.T @ np.maximum(0, -spare), parts.T @ np.maximum(0, spare + steps))
        return BranchTable(self._fraction_on_levels(routes, parts), moved, children)

    def _on_teams_at_points(self, decisions: Decisions, routes: Routes, parts: Floats, weight: Floats) -> BranchTable:
        def children(point: int, level: int) -> Children:
            return _with_row(decisions, "visits", point, self._team[level], self._size[level])

        return BranchTable(self._fraction_on_levels(routes, parts), weight, children)


def on_leg(decisions: Decisions, leg: tuple[int, ...]) -> Children:
    """The plans that drive the leg, and those that do not."""
    return _with_row(decisions, "legs", *leg)


def _with_row(decisions: Decisions, field: str, *row: float) -> Children:
    must, must_not = (np.r_[getattr(decisions, field), [[*row, side]]] for side in (1, 0))
    return decisions._replace(**{field: must}), decisions._replace(**{field: must_not})


def _weight(duals: Duals) -> Floats:
    return np.abs(duals.point)[:, None] + 1e-100


def _fraction(share: Floats) -> Floats:
    return np.minimum(share, 1 - share)


def _on_vehicles(decisions: Decisions, peers: Ints, served: Floats, weight: Floats) -> BranchTable:
    def children(point: int, group: int) -> Children:
        return _by_server(decisions, point, np.arange(len(peers)) == group, peers == peers[group])

    return BranchTable(_fraction(served) * (decisions.allowed.sum(axis=0) > 1)[:, None], weight, children)


def _on_centres(decisions: Decisions, homes: Ints, served: Floats, weight: Floats) -> BranchTable:
    based = np.unique(homes)[:, None] == homes
    # Each child must bar something. A centre of one group is asked about as a vehicle.
    open_ = (decisions.allowed.T @ ~based.T) & (based.sum(axis=1) > 1)
    return BranchTable(
        _fraction(served @ based.T) * open_, weight, lambda point, c: _by_server(decisions, point, based[c], based[c])
    )


def _by_server(decisions: Decisions, point: int, chosen: Flags, barred: Flags) -> Children:
    given, denied = decisions.allowed.copy(), decisions.allowed.copy()
    given[~chosen, point] = denied[barred, point] = False
    return decisions._replace(allowed=given), decisions._replace(allowed=denied)


def _on_legs(decisions: Decisions, routes: Routes, shares: Floats) -> BranchTable:
    flow = leg_flow(routes, shares, decisions.allowed.shape[1])
    flow[decisions.legs[:, 0], decisions.legs[:, 1]] = 0
    return BranchTable(_fraction(flow), np.ones(1), lambda *leg: on_leg(decisions, leg))


def _on_pairs(decisions: Decisions, together: Floats, weight: Floats) -> BranchTable:
    together = np.triu(together, 1)
    together[decisions.pairs[:, 0], decisions.pairs[:, 1]] = 0
    return BranchTable(
        _fraction(together), np.sqrt(weight * weight.T), lambda *two: _with_row(decisions, "pairs", *two)
    )


def _on_positions(decisions: Decisions, routes: Routes, shares: Floats, weight: Floats) -> BranchTable:
    at, (row, place) = np.zeros((len(weight), LAST_POSITION + 1)), np.nonzero(routes.stops != END)
    np.add.at(at, (routes.stops[row, place], np.minimum(place, LAST_POSITION)), shares[row])
    before = np.cumsum(at, axis=1) - at
    fraction = np.minimum(before, at.sum(axis=1, keepdims=True) - before) * (at > 0)
    return BranchTable(fraction, weight, lambda point, place: _with_row(decisions, "visits", point, POSITION, place))
