"""The linear programme that mixes routes so that each point is served once."""

from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._bounding.cuts import Cuts, triple_cuts
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import Flags, largest_teams, tolerant


class Column(NamedTuple):
    group: int
    points: tuple[int, ...]
    cost: float
    load: Floats


class Routes(NamedTuple):
    """Columns as arrays, one a row, when every vehicle is a group of its own."""

    vehicle: Ints
    team: Floats
    visits: Flags


class Duals(NamedTuple):
    prize: Floats  # (points,)
    price: Floats  # (limits,), never negative
    worth: Floats  # (groups,): the value of the group's best route, never positive
    penalty: Floats  # (cuts,), never negative


class Limits:
    """The stocks, and then the capacities if asked for, that a mix of routes could exceed, one a row.

    Row k holds `load[resource[k]] / unit[k]`, summed over the groups in `members[k]`, to `amount[k]`.
    """

    def __init__(self, arrays: Arrays, groups: list[list[int]], *, capacities: bool) -> None:
        teams, resources = arrays.processing.shape[1], arrays.demand.shape[1]
        leaders, sizes = [group[0] for group in groups], np.array([len(group) for group in groups])
        total = arrays.demand.sum(axis=0)
        carried = tolerant(arrays.capacity[leaders])
        carried[:, :teams] = largest_teams(arrays)[leaders]
        carried *= sizes[:, None]
        rows = []
        for centre, stock in enumerate(tolerant(arrays.stock)):
            based = arrays.centre[leaders] == centre
            wanted = np.minimum(total, carried[based].sum(axis=0))
            rows += [(based, r, stock[r]) for r in np.flatnonzero(stock < wanted)]
        for g, r in np.argwhere(carried < total):
            if capacities and r >= teams:
                rows.append((np.arange(len(groups)) == g, r, carried[g, r]))
        self.members: Flags = np.array([row[0] for row in rows], bool).reshape(len(rows), len(groups))
        self.resource = np.array([row[1] for row in rows], np.int64)
        # Units in which a row's dual moves about as far as a point's does.
        self.unit = total[self.resource] / len(arrays.severity) / np.where(self.resource < teams, 10, 1)
        self.amount = np.array([row[2] for row in rows]) / self.unit
        self._resources = resources

    def prices(self, duals: Duals, group: int) -> Floats:
        """What the group pays for one of each resource."""
        paid = duals.price * self.members[:, group] / self.unit
        return np.bincount(self.resource, paid, self._resources).astype(np.float64)


class Master:
    """Its duals are held within a box around a centre, which steadies them and keeps it feasible.

    Nothing that it returns is trusted: its duals are only proposals, whose bound comes from pricing.
    """

    def __init__(self, points: int, teams: int, sizes: Floats, limits: Limits, scale: float) -> None:
        self.columns: list[Column] = []
        self.cuts = triple_cuts([], teams)
        self.shares = np.zeros(0)
        self._reduced = np.zeros(0)
        self.shortfall = 0.0  # how far the mix leans on the box instead of on routes
        self.objective = 0.0
        self._points, self._limits, self._scale = points, limits, scale
        self._known: set[tuple[int, tuple[int, ...]]] = set()
        self._boxed = boxed = points + len(limits.amount)
        self._first_cut = boxed + len(sizes)
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        upper = np.concatenate([np.ones(points), limits.amount, sizes])
        lower = np.where(np.arange(len(upper)) < points, 1.0, -np.inf)
        highs.addRows(len(upper), lower, upper, 0, [], [], [])
        self._add(np.zeros(2 * boxed), [np.array([row]) for row in range(boxed)] * 2,
                  [np.ones(1)] * boxed + [-np.ones(1)] * boxed)  # fmt: skip

    def add(self, columns: Iterable[Column]) -> int:
        """Add those that are new, and count them."""
        costs, rows, entries = [], [], []
        limits, points = self._limits, self._points
        for column in columns:
            if column[:2] in self._known:
                continue
            self._known.add(column[:2])
            self.columns.append(column)
            visits = np.bincount(column.points, minlength=points)
            own = np.arange(self._first_cut - self._boxed) == column.group
            used = limits.members[:, column.group] * column.load[limits.resource] / limits.unit
            dense = np.concatenate([visits, used, own, self.weights(column, self.cuts)])
            filled = np.flatnonzero(dense)
            costs.append(column.cost / self._scale)
            rows.append(filled)
            entries.append(dense[filled])
        if costs:
            self._add(np.array(costs), rows, entries)
        return len(costs)

    def _add(self, costs: Floats, rows: list[np.ndarray], entries: list[np.ndarray]) -> None:
        starts = np.cumsum([0, *map(len, rows)])
        bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._highs.addCols(
            len(costs), costs, *bounds, starts[-1], starts[:-1], np.concatenate(rows), np.concatenate(entries)
        )

    def routes(self) -> Routes:
        teams = self.cuts.team.shape[1]
        team, visits = np.zeros((len(self.columns), teams)), np.zeros((len(self.columns), self._points), bool)
        for row, column in enumerate(self.columns):
            team[row], visits[row, column.points] = column.load[:teams], True
        return Routes(np.array([column.group for column in self.columns], np.int64), team, visits)

    def mix(self) -> tuple[Routes, Floats]:
        """The routes of the last solution, and their shares."""
        used = np.flatnonzero(self.shares > 1e-6)
        return Routes._make(field[used] for field in self.routes()), self.shares[used]

    def weights(self, column: Column, cuts: Cuts) -> Floats:
        return cuts.weights(column.points, self._points, column.group, column.load)

    def add_cuts(self, cuts: Cuts) -> None:
        for row in np.array([self.weights(column, cuts) for column in self.columns]).T:
            filled = np.flatnonzero(row)
            self._highs.addRow(-np.inf, 1.0, len(filled), 2 * self._boxed + filled, row[filled])
        self.cuts = self.cuts.joined(cuts)

    def keep_cuts(self, kept: Flags) -> None:
        self._highs.deleteRows(int((~kept).sum()), self._first_cut + np.flatnonzero(~kept))
        self.cuts = self.cuts.only(kept)

    def permit(self, permitted: Flags) -> None:
        """Close every column but these."""
        count = len(permitted)
        upper = np.where(permitted, np.inf, 0.0)
        self._highs.changeColsBounds(count, 2 * self._boxed + np.arange(count), np.zeros(count), upper)

    def confine(self, centre: Duals, radius: float) -> None:
        middle = np.concatenate([centre.prize, -centre.price]) / self._scale
        costs = np.concatenate([middle + radius, radius - middle])
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def solve(self, seconds: float, *, primal: bool = True) -> Duals | None:
        """The duals, or None if `seconds` were too few; a further call then continues."""
        highs = self._highs
        highs.setOptionValue("simplex_strategy", 4 if primal else 1)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            return None
        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual) * self._scale
        self.shares = values[2 * self._boxed :]
        # Spare room in a limit costs nothing once the box reaches a price of zero.
        self.shortfall = values[: self._points].sum() + values[self._boxed : 2 * self._boxed].sum()
        self.objective = highs.getObjectiveValue() * self._scale
        self._reduced = np.array(solution.col_dual[2 * self._boxed :])
        prize, price, worth, penalty = np.split(np.nan_to_num(duals), [self._points, self._boxed, self._first_cut])
        return Duals(prize, np.maximum(0.0, -price), np.minimum(0.0, worth), np.maximum(0.0, -penalty))

    def thin(self, keep: int) -> None:
        """After a solve, drop all but about `keep` of the most promising columns."""
        order = np.argsort(np.abs(self._reduced), kind="stable")[keep:]
        dropped = np.sort(order[np.abs(self._reduced[order]) > 1e-7])
        self._highs.deleteCols(len(dropped), 2 * self._boxed + dropped)
        kept = np.delete(np.arange(len(self.columns)), dropped)
        self.columns, self.shares = [self.columns[k] for k in kept], self.shares[kept]
        self._reduced = self._reduced[kept]
        self._known = {column[:2] for column in self.columns}
