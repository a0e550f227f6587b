"""Dividing a branch of the search in two: by a team, by who serves a point, by a leg, or by two points."""

from collections.abc import Callable

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import Routes, Rules, obeying
from mrsrp_evo.exact._master.separation import leg_flow

Division = tuple[Rules, Rules]

TRIALS = 6  # of each kind of division
TRIAL_RADIUS, TRIAL_PIVOTS = 0.03, 60
FRACTIONAL = 1e-6


class Brancher:
    """`kinds` says which groups are twins, and `needs` holds the points' demands for teams.

    Every plan of a branch, or a copy with twins swapped, is in one of its halves.
    """

    def __init__(self, kinds: Ints, needs: Floats, check_time: Callable[[], None]) -> None:
        self._kinds, self._needs, self._check_time = kinds, needs, check_time

    def divide(self, master: Master, rules: Rules, duals: Duals, listed: bool) -> Division | None:
        """The halves that seem to raise the bound most, or None if the master's mix is a plan.

        Pricing can follow a rule on a leg, and only `listed` routes one on a pair of points. With either, a mix
        that no division applies to is whole.
        """
        mix, shares = master.mix()
        # One half gives a vehicle something; the other can then deny it to all who are interchangeable with it.
        peers = np.unique(np.column_stack([self._kinds, *rules[:3]]), axis=0, return_inverse=True)[1].ravel()
        visits = mix.visits(master.points)
        divisions = [
            *_by_team(rules, peers, mix, shares * (master.limits.sizes[mix.group] == 1), self._needs),
            *_by_point(rules, peers, mix.group, shares[:, None] * visits, duals.prize),
            *(_by_pair(rules, visits, shares, duals.prize) if listed else _by_leg(rules, mix, shares)),
        ]
        if len(divisions) < 2:
            return divisions[0] if divisions else None
        master.confine(duals, TRIAL_RADIUS)
        master.solve(self._check_time)
        whole, least = master.objective, 1e-6 * master.scale
        best, best_score = divisions[0], 0.0
        for halves in divisions:
            self._check_time()
            permitted = (obeying(master.routes, half) for half in halves)
            gains = [max(least, master.estimate(routes, TRIAL_PIVOTS) - whole) for routes in permitted]
            # The bound of the whole is that of the weaker half.
            if (score := min(gains) ** 2 * max(gains)) > best_score:
                best, best_score = halves, score
        return best


def _most_doubtful(share: Floats, weight: Floats) -> list[tuple[int, int]]:
    """The cells of `share` that are far from 0 and from 1 and have much weight."""
    doubt = np.minimum(share, 1 - share)
    urgency = np.where(doubt > FRACTIONAL, doubt * (np.abs(weight) + 1e-100), 0.0)
    places = np.flatnonzero(urgency)
    places = places[np.argsort(-urgency.flat[places], kind="stable")[:TRIALS]]
    return [divmod(int(place), share.shape[1]) for place in places]


def _by_team(rules: Rules, peers: Ints, mix: Routes, shares: Floats, needs: Floats) -> list[Division]:
    candidates = []
    for group in np.unique(mix.group[shares > 0]):
        own = mix.group == group
        for t, sizes in enumerate(mix.load[own, : needs.shape[1]].T):
            for size in np.unique(sizes)[:-1]:
                below = shares[own] @ np.maximum(0, sizes[sizes > size].min() - sizes)
                above = shares[own] @ np.maximum(0, sizes - size)
                candidates.append((-min(below, above), group, t, size))
    divisions = []
    for _, group, t, size in sorted(candidates)[:TRIALS]:
        low, high = rules.low.copy(), rules.high.copy()
        low[group, t] = needs[needs[:, t] > size, t].min()
        high[peers == peers[group], t] = size
        divisions.append((rules._replace(low=low), rules._replace(high=high)))
    return divisions


def _by_point(rules: Rules, peers: Ints, groups: Ints, visits: Floats, prize: Floats) -> list[Division]:
    served = np.zeros(rules.allowed.shape)
    np.add.at(served, groups, visits)
    divisions = []
    for group, point in _most_doubtful(served * (rules.allowed.sum(axis=0) > 1), prize):
        given, denied = rules.allowed.copy(), rules.allowed.copy()
        given[:, point] = np.arange(len(given)) == group
        denied[peers == peers[group], point] = False
        divisions.append((rules._replace(allowed=given), rules._replace(allowed=denied)))
    return divisions


def _by_leg(rules: Rules, mix: Routes, shares: Floats) -> list[Division]:
    flow = leg_flow(mix, shares, rules.allowed.shape[1])
    flow[rules.legs[:, 0], rules.legs[:, 1]] = 0
    return [on_leg(rules, leg) for leg in _most_doubtful(flow, np.ones(1))]


def on_leg(rules: Rules, leg: tuple[int, ...]) -> Division:
    """The plans that drive the leg, and those that do not."""
    return rules._replace(legs=np.r_[rules.legs, [[*leg, 1]]]), rules._replace(legs=np.r_[rules.legs, [[*leg, 0]]])


def _by_pair(rules: Rules, visits: Floats, shares: Floats, prize: Floats) -> list[Division]:
    together = np.triu(visits.T @ (shares[:, None] * visits), 1)
    together[rules.pairs[:, 0], rules.pairs[:, 1]] = 0
    return [
        (rules._replace(pairs=np.r_[rules.pairs, [[*two, 1]]]), rules._replace(pairs=np.r_[rules.pairs, [[*two, 0]]]))
        for two in _most_doubtful(together, np.sqrt(np.abs(np.outer(prize, prize))))
    ]
