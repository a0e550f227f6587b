"""Choosing how to divide a branch: by trying the divisions that did well before, and some new ones."""

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._bounding.divisions import Division, Divisions, Questions
from mrsrp_evo.exact._bounding.ledger import Ledger
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import Rules, obeying

Cell = tuple[int, int]

# The questions tried before that are tried again, in all; and the most new ones of each kind.
KNOWN, MOST_NEW = 8, 6
# New questions of each kind for every level of the tree that is likely to follow.
NEW_PER_LEVEL = 0.5
TRIAL_RADIUS, TRIAL_PIVOTS = 0.03, 150
# The second half is not tried if the first gains less than this share of the best division's gain.
HOPELESS = 0.6
# The part of the usual gain of a level that each division renews.
GAIN_RENEWAL = 0.2
FRACTIONAL = 1e-6


class Brancher:
    def __init__(self, divisions: Divisions, ledger: Ledger) -> None:
        self._divisions, self._ledger = divisions, ledger
        # For each kind and cell, what the question has gained over the root of its doubt; 0 if it was never tried.
        self._merit: dict[str, Floats] = {}
        self._usual_gain = 0.0

    def divide(self, master: Master, rules: Rules, duals: Duals, target: float, listed: bool) -> Division | None:
        """The halves that seem to raise the bound most towards `target`, or None if the master's mix is a plan."""
        questions, least = self._divisions.of(master, rules, duals.prize, listed), 1e-6 * master.scale
        trials = self._worth_trying(questions, gap := max(least, target - master.objective))
        if len(trials) < 2:
            return next((questions[kind].halves(*cell) for kind, cell in trials), None)
        master.confine(duals, TRIAL_RADIUS)
        master.solve(self._ledger.check_time)
        best, most = None, 0.0
        for kind, cell in trials:
            self._ledger.check_time()
            halves, gains = questions[kind].halves(*cell), []
            for half in halves[::-1]:
                gain = master.estimate(obeying(master.routes, half), TRIAL_PIVOTS) - master.objective
                gains.append(min(max(least, gain), gap))
                if gain < HOPELESS * most:
                    break
            # The bound of the whole is that of the weaker half.
            gain = min(gains) * (max(gains) / min(gains)) ** (1 / 3)
            merit, now = self._merit[kind], gain / np.sqrt(questions[kind].doubt[cell])
            merit[cell] = (now + (merit[cell] or now)) / 2
            if gain > most:
                best, most = halves, gain
            if most == gap:
                break
        self._usual_gain = (1 - GAIN_RENEWAL) * (self._usual_gain or most) + GAIN_RENEWAL * most
        return best

    def _worth_trying(self, questions: dict[str, Questions], gap: float) -> list[tuple[str, Cell]]:
        count = int(np.clip(NEW_PER_LEVEL * gap / self._usual_gain, 1, MOST_NEW)) if self._usual_gain else MOST_NEW
        known, new = [], []
        for kind, (doubt, weight, _) in questions.items():
            merit, doubt = self._merit.setdefault(kind, np.zeros(doubt.shape)), doubt * (doubt > FRACTIONAL)
            hope = merit * np.sqrt(doubt)
            known += [(-hope[cell], kind, cell) for cell in _largest(hope, KNOWN)]
            new += [(kind, cell) for cell in _largest(doubt * weight * (merit == 0), count)]
        return [(kind, cell) for _, kind, cell in sorted(known)[:KNOWN]] + new


def _largest(table: Floats, count: int) -> list[Cell]:
    """Of the cells above 0."""
    places = np.flatnonzero(table > 0)
    places = places[np.argsort(-table.flat[places], kind="stable")[:count]]
    return [divmod(int(place), table.shape[1]) for place in places]
