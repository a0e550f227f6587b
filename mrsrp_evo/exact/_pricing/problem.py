"""One group's pricing problem, and its part within one range of teams as the kernels read it.

The kernels' clock starts at the earliest release, so that no table is spent on the time before it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._goal import VEHICLES
from mrsrp_evo.exact._master.bits import Bits
from mrsrp_evo.exact._master.routes import Decisions, Paths, Routes
from mrsrp_evo.exact._master.values import Valuation, team_value
from mrsrp_evo.exact._pricing.completion import BARRED, CompletionBounds
from mrsrp_evo.exact._pricing.timing import Crew, Stops, evaluated


class LabelResources(NamedTuple):
    """What a label follows and the completion bounds do not.

    They relax capacity instead: each unit carried costs `capacity_dual`, and the whole room is refunded.
    """

    demand: Floats  # (points, supplies)
    room: Floats  # (supplies,)
    capacity_dual: Floats
    refund: float
    triples: Bits  # (points + groups, words): those that each is a member of
    triple_dual: Floats


class RangeProblem(NamedTuple):
    stops: Stops
    table: CompletionBounds
    resources: LabelResources
    group: int
    node: int  # where routes start
    clock: float  # and when
    team_value: float  # of the least team
    least_team: Floats  # routes with less are sought in another range
    one_team: bool  # whether every route that meets all its teams has just that one


class PricingProblem(NamedTuple):
    group: int
    crew: Crew  # of any of its vehicles
    valuation: Valuation
    decisions: Decisions
    visit_dual: Floats  # (points,): as in `Stops` but for the work, and on the kernels' clock
    leg_dual: Floats
    resources: LabelResources
    counted: Floats  # as in `Goal`
    mix: Floats  # with the duals of the ceilings
    severity: Floats  # under that mix

    def team_value(self, team: ArrayLike) -> float:
        """With what it costs to use the vehicle at all."""
        return team_value(self.valuation, self.group, np.asarray(team, np.float64)) + float(self.mix[VEHICLES])

    def routes(self, paths: Paths) -> Routes:
        return evaluated(self.crew, self.group, paths, self.counted)


def leg_duals(valuation: Valuation, decisions: Decisions, nodes: int) -> Floats:
    """As in `Stops`, with the legs that the branch bars."""
    n, cuts = len(valuation.point_dual), valuation.cuts
    duals = np.zeros((nodes, n) if cuts.by_legs.any() or len(decisions.legs) else (0, 0))
    if cuts.by_legs.any():
        inside = cuts.members[cuts.by_legs, :n]
        duals[:n] = (inside.T * (valuation.cut_dual * cuts.step)[cuts.by_legs]) @ inside
    if len(decisions.legs):
        duals[decisions.barred_legs()[np.minimum(np.arange(nodes), n)]] = BARRED
    return duals
