"""The linear programme that gives routes shares so that each point is served once."""

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._goal import BY_ORDER, PAPERS, VEHICLES, Goal
from mrsrp_evo.exact._master.bits import as_bits
from mrsrp_evo.exact._master.cuts import Cuts, no_cuts
from mrsrp_evo.exact._master.routes import Routes, joined, no_routes
from mrsrp_evo.exact._master.values import Valuation
from mrsrp_evo.exact._quick import SAFETY
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import Flags, fallbacks, largest_teams, most_drawn, tolerant

SECONDS_UNHEARD = 0.25


class Duals(NamedTuple):
    """Of the master's four kinds of row. Those of limits and cuts are negated, so that routes pay them."""

    point: Floats  # (points,)
    limit: Floats  # (limits,), never negative
    group: Floats  # (groups,): of the convexity rows, and so the least value of a group's routes; never positive
    cut: Floats  # (cuts,), never negative


class Limits:
    """The limits that the master could exceed: ceilings, stocks of teams, and if asked, `supplies` and `capacities`.

    Row k holds `load[resource[k]] / unit[k]`, summed over the groups in `members[k]`, to `amount[k]`. The rows come
    in the order above, so the duals of fewer or more limits carry over by position. `members` and `sizes` also have
    the group of fallback routes, if there are any.
    """

    def __init__(
        self, arrays: Arrays, groups: list[list[int]], goal: Goal = PAPERS, *, supplies: bool, capacities: bool
    ) -> None:
        teams, resources = arrays.processing.shape[1], arrays.demand.shape[1]
        leaders, sizes = [group[0] for group in groups], np.array([len(group) for group in groups])
        total, optional = most_drawn(arrays), np.isfinite(fallbacks(arrays)).sum()
        carried = tolerant(arrays.capacity[leaders])
        carried[:, :teams] = largest_teams(arrays)[leaders]
        carried *= sizes[:, None]
        stock, based = tolerant(arrays.stock), arrays.centre[leaders] == np.arange(len(arrays.stock))[:, None]
        short = stock < np.minimum(total, [carried[own].sum(axis=0) for own in based])
        ceilings = np.where(goal.capped == VEHICLES, np.floor(tolerant(goal.ceilings)), tolerant(goal.ceilings))
        rows = [(np.ones(len(groups), bool), resources + k, ceiling) for k, ceiling in enumerate(ceilings)]
        rows += [(based[c], r, stock[c, r]) for r, c in np.argwhere(short.T) if supplies or r < teams]
        small = np.argwhere((carried < total) & capacities)
        rows += [(np.arange(len(groups)) == g, r, carried[g, r]) for g, r in small if r >= teams]
        self.members: Flags = np.array([row[0] for row in rows], bool).reshape(len(rows), len(groups))
        self.resource = np.array([row[1] for row in rows], np.int64)
        self.of_vehicles = np.arange(len(groups) + bool(optional)) < len(groups)
        if optional:  # they count towards ceilings alone
            self.members, sizes = np.column_stack([self.members, self.resource >= resources]), np.r_[sizes, optional]
        # Units in which a row's dual moves about as far as a point's does.
        total = np.r_[total, np.where(goal.ceilings > 0, goal.ceilings, 1.0)]
        self.unit = total[self.resource] / len(arrays.severity) / np.where(self.resource < teams, 10, 1)
        self.amount = np.array([row[2] for row in rows]) / self.unit
        self.goal, self.teams, self.resources, self.sizes = goal, teams, len(total), sizes.astype(np.float64)
        # The rows whose use depends on the order of a route's stops.
        self.by_order = np.isin(self.resource, resources + np.flatnonzero(BY_ORDER[goal.capped]))

    def used(self, routes: Routes) -> Floats:
        """(routes, rows)"""
        return self.members.T[routes.group] * routes.load[:, self.resource] / self.unit

    def mix(self, duals: Duals) -> Floats:
        """The goal's, with the duals of the ceilings."""
        return np.r_[1.0, (duals.limit / self.unit)[: len(self.goal.capped)]] @ self.goal.counted


def run_highs(highs: highspy.Highs) -> None:
    """HiGHS catches a failed allocation itself, and would leave no solution to read."""
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kMemoryLimit:
        raise MemoryError


def add_unit_rows(highs: highspy.Highs, weights: Floats, first_column: int = 0) -> None:
    """Hold each row of `weights` to at most 1."""
    (rows, columns), size = np.nonzero(weights), len(weights)
    entries = np.searchsorted(rows, np.arange(size)), first_column + columns, weights[rows, columns]
    highs.addRows(size, np.full(size, -np.inf), np.ones(size), len(rows), *entries)


class Master:
    """Artificial columns hold its duals within a box (boxstep), which steadies them and keeps it feasible.

    Nothing that it returns is trusted: its duals are only proposals, whose bound comes from pricing.
    If its routes are `ordered` for one mix, the duals that would change their best order stay in the box's middle.
    """

    def __init__(self, points: int, limits: Limits, scale: float, *, ordered: bool = False) -> None:
        sizes = limits.sizes
        self.routes, self.cuts = no_routes(limits.resources), no_cuts(points + len(sizes), limits.teams)
        self.shares = np.zeros(0)
        self._reduced = np.zeros(0)
        self.artificial = 0.0  # how much of the solution is artificial columns
        self.objective = 0.0
        self.points, self.limits, self.scale = points, limits, scale
        self._known: set[tuple[int, bytes]] = set()
        self._boxed = boxed = points + len(limits.amount)
        self._is_free = np.r_[np.ones(points, bool), ~(limits.by_order & ordered)]
        self._is_binding = np.tile(self._is_free, 2)
        self._first_cut = boxed + len(sizes)
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        upper = np.concatenate([np.ones(points), limits.amount, sizes])
        lower = np.where(np.arange(len(upper)) < points, 1.0, -np.inf)
        highs.addRows(len(upper), lower, upper, 0, [], [], [])
        self._add(np.zeros(2 * boxed), np.arange(2 * boxed), np.tile(np.arange(boxed), 2), np.repeat([1.0, -1], boxed))

    def add(self, routes: Routes) -> bool:
        """Add those that are new, and say whether any was."""
        new = np.zeros(routes.size, bool)
        for row, key in enumerate(routes.keys()):
            new[row] = key not in self._known
            self._known.add(key)
        if new.any():
            routes, limits = routes.take(new), self.limits
            own, cut = routes.group[:, None] == np.arange(len(limits.sizes)), self.cuts.weights(routes, self.points)
            dense = np.hstack([routes.visits(self.points), limits.used(routes), own, cut])
            columns, rows = np.nonzero(dense)
            self._add(routes.cost / self.scale, columns, rows, dense[columns, rows])
            self.routes = joined([self.routes, routes])
        return bool(new.any())

    def _add(self, costs: Floats, columns: np.ndarray, rows: np.ndarray, entries: Floats) -> None:
        count = len(costs)
        starts = np.searchsorted(columns, np.arange(count))
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, entries)

    def solution(self) -> tuple[Routes, Floats]:
        """The routes of the last solution, and their shares."""
        used = np.flatnonzero(self.shares > 1e-6)
        return self.routes.take(used), self.shares[used]

    def valuation(self, duals: Duals) -> Valuation:
        limits, cuts = self.limits, self.cuts.only(duals.cut > 0)
        resource = (limits.members.T * duals.limit / limits.unit) @ np.eye(limits.resources)[limits.resource]
        return Valuation(duals.point, resource, duals.cut[duals.cut > 0], cuts, as_bits(cuts.members.T))

    def bound(self, duals: Duals) -> float:
        """The Lagrangian bound, if no route of a group has a value below the group's dual."""
        limits = self.limits
        terms = np.concatenate([duals.point, -duals.limit * limits.amount, duals.group * limits.sizes, -duals.cut])
        return float(terms.sum() - SAFETY * np.abs(terms).sum())

    def add_cuts(self, cuts: Cuts) -> None:
        add_unit_rows(self._highs, cuts.weights(self.routes, self.points).T, 2 * self._boxed)
        self.cuts = self.cuts.joined(cuts)

    def keep_cuts(self, kept: Flags) -> None:
        self._highs.deleteRows(int((~kept).sum()), self._first_cut + np.flatnonzero(~kept))
        self.cuts = self.cuts.only(kept)

    def permit(self, permitted: Flags) -> None:
        """Close every column but these."""
        count = len(permitted)
        upper = np.where(permitted, np.inf, 0.0)
        self._highs.changeColsBounds(count, 2 * self._boxed + np.arange(count), np.zeros(count), upper)

    def solve_near(self, around: Duals, radius: float, check_time: Callable[[], None], *, primal: bool = True) -> Duals:
        middle = np.concatenate([around.point, -around.limit]) / self.scale
        reach, free = radius * self._is_free, self._is_free[self.points :]
        costs = np.concatenate([middle + reach, reach - middle])
        # Spare room in a limit costs nothing once the box reaches a dual of zero.
        self._is_binding[self.points : self._boxed] = free & (costs[self.points : self._boxed] < 0)
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        duals = self.solve(check_time, primal=primal)
        return duals._replace(limit=np.where(free, duals.limit, around.limit))

    def solve(self, check_time: Callable[[], None], *, primal: bool = True) -> Duals:
        highs = self._highs
        highs.setOptionValue("simplex_strategy", 4 if primal else 1)
        while True:
            highs.setOptionValue("time_limit", highs.getRunTime() + SECONDS_UNHEARD)
            run_highs(highs)
            if highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit:
                break
            check_time()
        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual) * self.scale
        self.shares = values[2 * self._boxed :]
        self.artificial = values[: 2 * self._boxed] @ self._is_binding
        self.objective = highs.getObjectiveValue() * self.scale
        self._reduced = np.array(solution.col_dual[2 * self._boxed :])
        point, limit, group, cut = np.split(np.nan_to_num(duals), [self.points, self._boxed, self._first_cut])
        return Duals(point, np.maximum(0.0, -limit), np.minimum(0.0, group), np.maximum(0.0, -cut))

    def estimate(self, permitted: Flags, pivots: int) -> float:
        """About what the objective would be with only these routes. The basis is put back afterwards."""
        highs, basis = self._highs, self._highs.getBasis()
        self.permit(permitted)
        highs.setOptionValue("simplex_strategy", 1)
        highs.setOptionValue("time_limit", highs.getRunTime() + SECONDS_UNHEARD)
        highs.setOptionValue("simplex_iteration_limit", pivots)
        run_highs(highs)
        objective = highs.getInfo().objective_function_value * self.scale
        highs.setOptionValue("simplex_iteration_limit", 2**31 - 1)
        highs.setBasis(basis)
        return objective

    def thin(self, keep: int) -> None:
        """After a solve, drop all but about `keep` of the most promising routes."""
        order = np.argsort(np.abs(self._reduced), kind="stable")[keep:]
        kept = np.ones(self.routes.size, bool)
        kept[order[np.abs(self._reduced[order]) > 1e-7]] = False
        self.keep_routes(kept)

    def keep_routes(self, kept: Flags) -> None:
        self._highs.deleteCols(int((~kept).sum()), 2 * self._boxed + np.flatnonzero(~kept))
        solved = kept[: len(self.shares)]
        self.routes, self.shares, self._reduced = self.routes.take(kept), self.shares[solved], self._reduced[solved]
        self._known = set(self.routes.keys())
