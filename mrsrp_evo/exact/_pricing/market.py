"""What one group of vehicles earns and pays under given duals, in the forms that the kernels read."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._master.cuts import Cuts
from mrsrp_evo.exact._master.master import Duals
from mrsrp_evo.exact._master.routes import END, Routes, Rules
from mrsrp_evo.exact._pricing.boxes import Box
from mrsrp_evo.exact._pricing.completion import BARRED
from mrsrp_evo.exact._pricing.route_search import Found, Penalties, Start, team_penalty
from mrsrp_evo.model._fleet import Flags


class Market(NamedTuple):
    group: int
    profile: int
    duals: Duals
    start: Start  # but for its team and fee
    prize: Floats  # on the tables' clock, less the price and the rent of the supplies
    allowed: Flags
    toll: Floats
    penalties: Penalties
    triples: Flags  # (points, cuts of `penalties`)

    def fee(self, team: Floats) -> float:
        return float(self.start.price[: len(team)] @ team) + team_penalty(self.penalties, team) + self.start.fee

    def start_in(self, box: Box) -> Start:
        team = np.array(box.low)
        return self.start._replace(least_team=team, fee=self.fee(team))

    def routes(self, found: Found, rows: np.ndarray) -> Routes:
        width = int(found.length[rows].max(initial=0))
        stops = np.full((len(rows), width + 1), END, np.int16)
        stops[:, :width] = np.where(np.arange(width) < found.length[rows, None], found.points[rows, :width], END)
        return Routes(np.full(len(rows), self.group), stops, found.cost[rows], found.load[rows])


class Fines:
    """The cuts that have a penalty, and the legs that a branch bars. A capacity cut is a toll on the legs within it."""

    def __init__(self, cuts: Cuts, duals: Duals, rules: Rules, nodes: int) -> None:
        n, tolled = len(duals.prize), cuts.by_legs & (duals.penalty > 0)
        self.toll = np.zeros((nodes, n) if tolled.any() or len(rules.legs) else (0, 0))
        if tolled.any():
            inside = cuts.members[tolled, :n]
            self.toll[:n] = (inside.T * (duals.penalty * cuts.step)[tolled]) @ inside
        if len(rules.legs):
            self.toll[rules.barred_legs()[np.minimum(np.arange(nodes), n)]] = BARRED
        others = ~cuts.by_legs & (duals.penalty > 0)
        self._cuts, self._amount, self._points = cuts.only(others), duals.penalty[others], n
        self._index = self._cuts.by_member()
        self.triples = self._cuts.members[:, :n].T

    def of(self, group: int) -> Penalties:
        cuts = self._cuts
        held, own = cuts.members[:, self._points + group].astype(np.int64), cuts.group == group
        return Penalties(self._amount, *self._index, held, cuts.cut[own], cuts.team[own], cuts.weight[own])
