"""Strong branching: trying the questions whose pseudocosts are best, and some new ones."""

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._bounding.disjunctions import BranchTable, Children, Disjunctions
from mrsrp_evo.exact._bounding.global_bounds import GlobalBounds
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import obeying

Cell = tuple[int, int]

# The questions tried before that are tried again, in all; and the most new ones of each kind.
KNOWN, MOST_NEW = 8, 6
# New questions of each kind for every level of the tree that is likely to follow.
NEW_PER_LEVEL = 0.5
TRIAL_RADIUS, TRIAL_PIVOTS = 0.03, 150
# The second child is not tried if the first gains less than this share of the best question's gain.
HOPELESS = 0.6
# The part of the usual gain of a level that each choice renews.
GAIN_RENEWAL = 0.2
FRACTIONAL = 1e-6


class Brancher:
    def __init__(self, disjunctions: Disjunctions, bounds: GlobalBounds) -> None:
        self.disjunctions, self._bounds = disjunctions, bounds
        # For each kind and cell, what the question has gained over the root of its fraction; 0 if it was never tried.
        self._pseudocost: dict[str, Floats] = {}
        self._usual_gain = 0.0

    def choose(self, questions: dict[str, BranchTable], master: Master, duals: Duals, target: float) -> Children | None:
        """The children that seem to raise the bound most towards `target`, or None if the solution is a plan."""
        least = 1e-6 * master.scale
        trials = self._worth_trying(questions, gap := max(least, target - master.objective))
        if len(trials) < 2:
            return next((questions[kind].children(*cell) for kind, cell in trials), None)
        master.confine(duals, TRIAL_RADIUS)
        master.solve(self._bounds.check_time)
        best, most = None, 0.0
        for kind, cell in trials:
            self._bounds.check_time()
            children, gains = questions[kind].children(*cell), []
            for child in children[::-1]:
                gain = master.estimate(obeying(master.routes, child), TRIAL_PIVOTS) - master.objective
                gains.append(min(max(least, gain), gap))
                if gain < HOPELESS * most:
                    break
            # The bound of the whole is that of the weaker child.
            gain = min(gains) * (max(gains) / min(gains)) ** (1 / 3)
            pseudocost, now = self._pseudocost[kind], gain / np.sqrt(questions[kind].fraction[cell])
            pseudocost[cell] = (now + (pseudocost[cell] or now)) / 2
            if gain > most:
                best, most = children, gain
            if most == gap:
                break
        self._usual_gain = (1 - GAIN_RENEWAL) * (self._usual_gain or most) + GAIN_RENEWAL * most
        return best

    def _worth_trying(self, questions: dict[str, BranchTable], gap: float) -> list[tuple[str, Cell]]:
        count = int(np.clip(NEW_PER_LEVEL * gap / self._usual_gain, 1, MOST_NEW)) if self._usual_gain else MOST_NEW
        known, new = [], []
        for kind, (shares, weight, _) in questions.items():
            pseudocost = self._pseudocost.setdefault(kind, np.zeros(shares.shape))
            fraction = shares * (shares > FRACTIONAL)
            hope = pseudocost * np.sqrt(fraction)
            known += [(-hope[cell], kind, cell) for cell in _largest(hope, KNOWN)]
            new += [(kind, cell) for cell in _largest(fraction * weight * (pseudocost == 0), count)]
        return [(kind, cell) for _, kind, cell in sorted(known)[:KNOWN]] + new


def _largest(table: Floats, count: int) -> list[Cell]:
    """Of the cells above 0."""
    places = np.flatnonzero(table > 0)
    places = places[np.argsort(-table.flat[places], kind="stable")[:count]]
    return [divmod(int(place), table.shape[1]) for place in places]
