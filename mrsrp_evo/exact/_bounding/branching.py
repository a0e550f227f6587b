"""Strong branching: trying the questions whose pseudocosts are best, and some new ones."""

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._bounding.disjunctions import BranchTable, Children, Disjunctions
from mrsrp_evo.exact._bounding.global_bounds import Bounds
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import obeying

Cell = tuple[int, int]

# The questions tried before that are tried again, in all; and the new ones of each kind.
KNOWN, NEW = 8, 3
TRIAL_RADIUS, TRIAL_PIVOTS = 0.03, 150
# The second child is not tried if the first gains less than this share of the best question's gain.
HOPELESS = 0.6
FRACTIONAL = 1e-6


class Brancher:
    def __init__(self, disjunctions: Disjunctions, bounds: Bounds) -> None:
        self.disjunctions, self._bounds = disjunctions, bounds
        # For each kind and cell, what the question has gained over the root of its fraction; 0 if it was never tried.
        self._pseudocost: dict[str, Floats] = {}

    def choose(self, questions: dict[str, BranchTable], master: Master, duals: Duals, target: float) -> Children | None:
        """The children that seem to raise the bound most towards `target`, or None if the solution is a plan."""
        least = 1e-6 * master.scale
        trials, gap = self._worth_trying(questions), max(least, target - master.objective)
        if len(trials) < 2:
            return next((questions[kind].children(*cell) for kind, cell in trials), None)
        master.solve_near(duals, TRIAL_RADIUS, self._bounds.check_time)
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
        return best

    def _worth_trying(self, questions: dict[str, BranchTable]) -> list[tuple[str, Cell]]:
        known, new = [], []
        for kind, (shares, weight, _) in questions.items():
            pseudocost = self._pseudocost.setdefault(kind, np.zeros(shares.shape))
            fraction = shares * (shares > FRACTIONAL)
            hope = pseudocost * np.sqrt(fraction)
            known += [(-hope[cell], kind, cell) for cell in _largest(hope, KNOWN)]
            new += [(kind, cell) for cell in _largest(fraction * weight * (pseudocost == 0), NEW)]
        return [(kind, cell) for _, kind, cell in sorted(known)[:KNOWN]] + new


def _largest(table: Floats, count: int) -> list[Cell]:
    """Of the cells above 0."""
    places = np.flatnonzero(table > 0)
    places = places[np.argsort(-table.flat[places], kind="stable")[:count]]
    return [divmod(int(place), table.shape[1]) for place in places]
