"""Finding the cuts that a mix of routes breaks."""

from collections.abc import Callable, Iterator

import highspy
import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._bounding.cuts import Cuts, team_cut, triple_cuts
from mrsrp_evo.exact._bounding.master import Routes
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import tolerant

LEAST_EXCESS = 0.02
TRIPLES_PER_MEMBER = 4  # in one round, so that the cuts spread over the instance
MAX_DIVISIONS = 5_000


def broken_triples(mix: Routes, shares: Floats, check_time: Callable[[], None]) -> Cuts:
    """The subset-row cuts of Jepsen, Petersen, Spoorendonk and Pisinger, the most broken first."""
    held = np.hstack([mix.visits, np.eye(mix.vehicle.max(initial=0) + 1)[mix.vehicle]])
    candidates = set()
    for i in range(held.shape[1]):
        check_time()
        # Two of a broken triple's three pairs share routes, so one member is a partner of both others.
        own = held[:, i] > 0
        partners = np.setdiff1d(np.flatnonzero(held[own].any(axis=0)), i)
        near = held[:, partners]
        with_i = shares[own] @ near[own]
        pairs = with_i[:, None] + with_i + near.T @ (shares[:, None] * near)
        excess = np.triu(pairs - 2 * near[own].T @ (shares[own, None] * near[own]) - 1, 1)
        for j, k in np.argwhere(excess > 2 * LEAST_EXCESS):
            candidates.add((-round(excess[j, k], 6), *sorted((i, partners[j], partners[k]))))
    chosen: list[list[int]] = []
    uses = np.zeros(held.shape[1])
    for _, *triple in sorted(candidates):
        if uses[triple].max() < TRIPLES_PER_MEMBER and len(chosen) < mix.visits.shape[1]:
            uses[triple] += 1
            chosen.append(triple)
    return triple_cuts(chosen, mix.team.shape[1])


def broken_team_cuts(arrays: Arrays, mix: Routes, shares: Floats, check_time: Callable[[], None]) -> Cuts:
    """A mix keeps to a centre's team stock on average; these cuts say that every plan in it must."""
    teams = mix.team.shape[1]
    cuts = triple_cuts([], teams)
    for centre, stock in enumerate(tolerant(arrays.stock[:, :teams])):
        based = arrays.centre[mix.vehicle] == centre
        vehicle, team = mix.vehicle[based], mix.team[based]
        short = sum(team[vehicle == v].max(axis=0) for v in np.unique(vehicle)) > stock
        for counted in _subsets(short):
            check_time()
            tiers, tier = np.unique(np.column_stack([vehicle, team * counted]), axis=0, return_inverse=True)
            owner = tiers[:, 0].astype(np.int64)
            share = np.bincount(tier.ravel(), shares[based]).astype(np.float64)
            weight = _heaviest(owner, tiers[:, 1:], share, stock)
            if weight.any():
                cuts = cuts.joined(team_cut(owner[weight > 0], tiers[weight > 0, 1:], weight[weight > 0]))
    return cuts


def _subsets(short: np.ndarray) -> Iterator[np.ndarray]:
    """Each short team on its own, and all of them together."""
    yield from np.eye(len(short), dtype=bool)[short]
    if short.sum() > 1:
        yield short


def _heaviest(owner: Ints, team: Floats, share: Floats, stock: Floats) -> Floats:
    """Tier weights that no division of `stock` takes above 1 and the shares do; zeros if there are none."""
    count = len(owner)
    divisions = np.zeros((1, count), bool)
    for vehicle in np.unique(owner):
        choices = np.vstack([np.zeros(count, bool), np.eye(count, dtype=bool)[owner == vehicle]])
        divisions = (divisions[:, None] | choices).reshape(-1, count)
        divisions = divisions[(divisions @ team <= stock * (1 + 1e-12)).all(axis=1)]
        if len(divisions) > MAX_DIVISIONS:
            return np.zeros(count)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addCols(count, -share, np.zeros(count), np.ones(count), 0, [], [], [])
    rows, columns = np.nonzero(divisions)
    size = len(divisions)
    starts = np.searchsorted(rows, np.arange(size))
    highs.addRows(size, np.full(size, -np.inf), np.ones(size), len(rows), starts, columns, np.ones(len(rows)))
    highs.run()
    weight = np.array(highs.getSolution().col_value)
    weight[~(weight > 1e-6)] = 0.0
    # Scaled here, so that the cut holds whatever the solver's tolerances.
    weight /= max(1.0, (divisions @ weight).max())
    return weight if weight @ share > 1 + LEAST_EXCESS else np.zeros(count)
