"""The ways to divide a branch of the search in two.

Every plan of a branch, or a copy with twins swapped, is in one of its halves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._master.master import Master
from mrsrp_evo.exact._master.routes import END, POSITION, Routes, Rules
from mrsrp_evo.exact._master.separation import leg_flow
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import Flags

Division = tuple[Rules, Rules]

LAST_POSITION = 8  # later ones are not told apart


class Questions(NamedTuple):
    """A table of questions of one kind, to which every plan says yes or no. A cell means the same in every branch."""

    doubt: Floats  # the lesser of the mix's shares that say yes and no
    weight: Floats  # a guess at how much the answers matter
    halves: Callable[[int, int], Division]


class Divisions:
    """`kinds` says which groups are twins."""

    def __init__(self, arrays: Arrays, groups: list[list[int]], kinds: Ints) -> None:
        self._kinds, self._homes = kinds, arrays.centre[[group[0] for group in groups]]
        needs = arrays.demand[:, : arrays.processing.shape[1]]
        # A *level* is a team and a size that some point demands of it. Each team's sizes rise.
        levels = [(t, size) for t, sizes in enumerate(needs.T) for size in np.unique(sizes)]
        self._team, self._size = np.array([t for t, _ in levels], np.int64), np.array([size for _, size in levels])

    def of(self, master: Master, rules: Rules, prize: Floats, listed: bool) -> dict[str, Questions]:
        """Pricing can follow a rule on a leg, and only `listed` routes one on a pair of points or on a visit.

        With either, a mix that leaves no doubt is whole.
        """
        (mix, shares), weight = master.mix(), np.abs(prize)[:, None] + 1e-100
        # One half gives a vehicle something; the other can then deny it to all who are interchangeable with it.
        peers = np.unique(np.column_stack([self._kinds, *rules[:3]]), axis=0, return_inverse=True)[1].ravel()
        visits = mix.visits(master.points)
        parts, driven = shares[:, None] * visits, np.eye(len(peers))[mix.group]
        served = parts.T @ driven
        questions = {
            "team": self._on_teams(rules, peers, mix, driven * shares[:, None] * (master.limits.sizes == 1)),
            "vehicle": _on_vehicles(rules, peers, served, weight),
            "centre": _on_centres(rules, self._homes, served, weight),
        }
        if not listed:
            return questions | {"leg": _on_legs(rules, mix, shares)}
        return questions | {
            "pair": _on_pairs(rules, visits.T @ parts, weight),
            "team at a point": self._on_teams_at_points(rules, mix, parts, weight),
            "position": _on_positions(rules, mix, shares, weight),
        }

    def _doubt_on_levels(self, mix: Routes, parts: Floats) -> Floats:
        """Whether the shares of the mix in each column of `parts` reach each level that one of them has."""
        teams = mix.load[:, self._team]
        doubt = np.minimum(parts.T @ (teams >= self._size), parts.T @ (teams < self._size))
        return np.asarray(doubt * (parts.T @ (teams == self._size) > 0))

    def _on_teams(self, rules: Rules, peers: Ints, mix: Routes, parts: Floats) -> Questions:
        def halves(group: int, level: int) -> Division:
            t, size, low, high = self._team[level], self._size[level], rules.low.copy(), rules.high.copy()
            low[group, t], high[peers == peers[group], t] = size, self._size[level - 1]
            return rules._replace(low=low), rules._replace(high=high)

        spare = mix.load[:, self._team] - self._size
        # How far each half would move the mix's teams.
        steps = np.maximum(0, np.diff(self._size, prepend=0))
        moved = np.minimum(parts.T @ np.maximum(0, -spare), parts.T @ np.maximum(0, spare + steps))
        return Questions(self._doubt_on_levels(mix, parts), moved, halves)

    def _on_teams_at_points(self, rules: Rules, mix: Routes, parts: Floats, weight: Floats) -> Questions:
        def halves(point: int, level: int) -> Division:
            return _with_row(rules, "visits", point, self._team[level], self._size[level])

        return Questions(self._doubt_on_levels(mix, parts), weight, halves)


def on_leg(rules: Rules, leg: tuple[int, ...]) -> Division:
    """The plans that drive the leg, and those that do not."""
    return _with_row(rules, "legs", *leg)


def _with_row(rules: Rules, field: str, *row: float) -> Division:
    must, must_not = (rules._replace(**{field: np.r_[getattr(rules, field), [[*row, side]]]}) for side in (1, 0))
    return must, must_not


def _doubt(share: Floats) -> Floats:
    return np.minimum(share, 1 - share)


def _on_vehicles(rules: Rules, peers: Ints, served: Floats, weight: Floats) -> Questions:
    def halves(point: int, group: int) -> Division:
        return _by_server(rules, point, np.arange(len(peers)) == group, peers == peers[group])

    return Questions(_doubt(served) * (rules.allowed.sum(axis=0) > 1)[:, None], weight, halves)


def _on_centres(rules: Rules, homes: Ints, served: Floats, weight: Floats) -> Questions:
    based = np.unique(homes)[:, None] == homes
    # Each half must bar something. A centre of one group is asked about as a vehicle.
    open_ = (rules.allowed.T @ ~based.T) & (based.sum(axis=1) > 1)
    return Questions(
        _doubt(served @ based.T) * open_, weight, lambda point, c: _by_server(rules, point, based[c], based[c])
    )


def _by_server(rules: Rules, point: int, chosen: Flags, barred: Flags) -> Division:
    given, denied = rules.allowed.copy(), rules.allowed.copy()
    given[~chosen, point] = denied[barred, point] = False
    return rules._replace(allowed=given), rules._replace(allowed=denied)


def _on_legs(rules: Rules, mix: Routes, shares: Floats) -> Questions:
    flow = leg_flow(mix, shares, rules.allowed.shape[1])
    flow[rules.legs[:, 0], rules.legs[:, 1]] = 0
    return Questions(_doubt(flow), np.ones(1), lambda *leg: on_leg(rules, leg))


def _on_pairs(rules: Rules, together: Floats, weight: Floats) -> Questions:
    together = np.triu(together, 1)
    together[rules.pairs[:, 0], rules.pairs[:, 1]] = 0
    return Questions(_doubt(together), np.sqrt(weight * weight.T), lambda *two: _with_row(rules, "pairs", *two))


def _on_positions(rules: Rules, mix: Routes, shares: Floats, weight: Floats) -> Questions:
    at, (row, place) = np.zeros((len(weight), LAST_POSITION + 1)), np.nonzero(mix.stops != END)
    np.add.at(at, (mix.stops[row, place], np.minimum(place, LAST_POSITION)), shares[row])
    before = np.cumsum(at, axis=1) - at
    doubt = np.minimum(before, at.sum(axis=1, keepdims=True) - before) * (at > 0)
    return Questions(doubt, weight, lambda point, place: _with_row(rules, "visits", point, POSITION, place))
