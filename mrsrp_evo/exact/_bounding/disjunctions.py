"""The ways to branch: questions to which every plan says yes or no.

Every plan of a branch, or a copy with twins swapped, is in one of its two children.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import Decisions, Routes
from mrsrp_evo.exact._master.separation import leg_flow
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import on_board

Children = tuple[Decisions, Decisions]


class BranchTable(NamedTuple):
    """A table of questions of one kind. A cell means the same in every branch."""

    fraction: Floats  # the lesser of the solution's shares that say yes and no
    weight: Floats  # a guess at how much the answers matter
    children: Callable[[int, int], Children]


class Disjunctions:
    """`twins_of` is equal for groups whose vehicles are twins."""

    def __init__(self, arrays: Arrays, twins_of: Ints) -> None:
        self._twins_of, needs = twins_of, arrays.demand[:, : arrays.processing.shape[1]]
        needs = np.vstack([needs, np.maximum(on_board(arrays), needs.min(axis=0))])
        # A *level* is a team and a size that some point demands of it, or some vehicle has on board. The sizes rise.
        levels = [(t, size) for t, sizes in enumerate(needs.T) for size in np.unique(sizes)]
        self._team, self._size = np.array([t for t, _ in levels], np.int64), np.array([size for _, size in levels])

    def for_pricing(self, master: Master, decisions: Decisions, duals: Duals) -> dict[str, BranchTable]:
        """Those that pricing can follow. A solution that is fractional in none of them is a plan."""
        flow = leg_flow(*master.solution(), master.points)
        return self._on_fleet(master, decisions, duals) | {"leg": _table_of_points(decisions, "legs", flow, np.ones(1))}

    def for_pool(self, master: Master, decisions: Decisions, duals: Duals) -> dict[str, BranchTable]:
        """The same for enumerated routes, with Ryan and Foster's question whether two points share a route."""
        (routes, shares), weight = master.solution(), np.sqrt(_weight(duals) * _weight(duals).T)
        visits = routes.visits(master.points)
        pairs = _table_of_points(decisions, "pairs", np.triu(visits.T @ (shares[:, None] * visits), 1), weight)
        return self._on_fleet(master, decisions, duals) | {"pair": pairs}

    def _on_fleet(self, master: Master, decisions: Decisions, duals: Duals) -> dict[str, BranchTable]:
        (routes, shares), traits = master.solution(), np.column_stack([self._twins_of, *decisions[:3]])
        # One child gives a vehicle something; the other can then deny it to all who are interchangeable with it.
        peers = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
        driven = np.eye(len(peers))[routes.group] * shares[:, None]
        return {
            "team": self._on_teams(decisions, peers, routes, driven.T * (master.limits.sizes == 1)[:, None]),
            "vehicle": _on_vehicles(decisions, peers, routes.visits(master.points).T @ driven, _weight(duals)),
        }

    def _on_teams(self, decisions: Decisions, peers: Ints, routes: Routes, shares: Floats) -> BranchTable:
        """Whether a vehicle reaches a level that one of its routes has. `shares` is by group and route."""

        def children(group: int, level: int) -> Children:
            t, size, low, high = self._team[level], self._size[level], decisions.low.copy(), decisions.high.copy()
            low[group, t], high[peers == peers[group], t] = size, self._size[level - 1]
            return decisions._replace(low=low), decisions._replace(high=high)

        spare = routes.load[:, self._team] - self._size
        fraction = np.minimum(shares @ (spare >= 0), shares @ (spare < 0)) * (shares @ (spare == 0) > 0)
        # How far each child would move the solution's teams.
        steps = np.maximum(0, np.diff(self._size, prepend=0))
        moved = np.minimum(shares @ np.maximum(0, -spare), shares @ np.maximum(0, spare + steps))
        return BranchTable(fraction, moved, children)


def on_two_points(decisions: Decisions, field: str, *points: int) -> Children:
    """The plans that have these points as one of their `legs` or `pairs`, and those that do not."""
    must, must_not = (np.r_[getattr(decisions, field), [[*points, side]]] for side in (1, 0))
    return decisions._replace(**{field: must}), decisions._replace(**{field: must_not})


def _table_of_points(decisions: Decisions, field: str, share: Floats, weight: Floats) -> BranchTable:
    decided = getattr(decisions, field)
    share[decided[:, 0], decided[:, 1]] = 0
    return BranchTable(np.minimum(share, 1 - share), weight, partial(on_two_points, decisions, field))


def _on_vehicles(decisions: Decisions, peers: Ints, served: Floats, weight: Floats) -> BranchTable:
    def children(point: int, group: int) -> Children:
        given, denied = decisions.allowed.copy(), decisions.allowed.copy()
        given[np.arange(len(peers)) != group, point] = denied[peers == peers[group], point] = False
        return decisions._replace(allowed=given), decisions._replace(allowed=denied)

    return BranchTable(np.minimum(served, 1 - served) * (decisions.allowed.sum(axis=0) > 1)[:, None], weight, children)


def _weight(duals: Duals) -> Floats:
    return np.abs(duals.point)[:, None] + 1e-100
