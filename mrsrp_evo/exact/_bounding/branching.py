"""Dividing a branch of the search in two: by a vehicle's team, or by who serves a point."""

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._bounding.master import Routes
from mrsrp_evo.exact._bounding.pricing import Rules
from mrsrp_evo.exact._bounding.relaxation import Relaxation
from mrsrp_evo.model._fleet import Flags

TRIALS = 8  # of each kind of division
TRIAL_RADIUS = 0.03


def obeying(routes: Routes, rules: Rules) -> Flags:
    sized = (rules.low[routes.vehicle] <= routes.team) & (routes.team <= rules.high[routes.vehicle])
    return np.asarray(np.hstack([sized, routes.visits <= rules.allowed[routes.vehicle]]).all(axis=1))


def divide(relaxation: Relaxation, rules: Rules, kinds: Ints) -> tuple[Rules, Rules] | None:
    """The two halves that seem to raise the bound most, or None if the master's mix is not fractional.

    Vehicles of the same kind are twins. Every plan of the branch, or a copy with twins swapped, is in a half.
    """
    master = relaxation.master
    routes, (mix, shares) = master.routes(), master.mix()
    # One half gives a vehicle something; the other can then deny it to all who are interchangeable with it.
    peers = np.unique(np.column_stack([kinds, *rules]), axis=0, return_inverse=True)[1].ravel()
    divisions = [
        *_by_team(rules, peers, mix, shares, relaxation.pricing.needs),
        *_by_point(rules, peers, mix, shares, relaxation.centre.prize),
    ]
    if not divisions:
        return None
    master.confine(relaxation.centre, TRIAL_RADIUS)

    def estimate(half: Rules) -> float:
        relaxation.check_time()
        master.permit(obeying(routes, half))
        relaxation.solve_master(primal=False)
        return master.objective

    whole = estimate(rules)
    least = 1e-6 * relaxation.scale
    best, best_score = divisions[0], 0.0
    for halves in divisions:
        small, large = sorted(max(least, estimate(half) - whole) for half in halves)
        # The bound of the whole is that of the weaker half.
        if small**3 * large > best_score:
            best, best_score = halves, small**3 * large
    return best


def _by_team(rules: Rules, peers: Ints, mix: Routes, shares: Floats, needs: Floats) -> list[tuple[Rules, Rules]]:
    candidates = []
    for vehicle in np.unique(mix.vehicle):
        own = mix.vehicle == vehicle
        for t, sizes in enumerate(mix.team[own].T):
            for size in np.unique(sizes)[:-1]:
                below = shares[own] @ np.maximum(0, sizes[sizes > size].min() - sizes)
                above = shares[own] @ np.maximum(0, sizes - size)
                candidates.append((-min(below, above), vehicle, t, size))
    divisions = []
    for _, vehicle, t, size in sorted(candidates)[:TRIALS]:
        low, high = rules.low.copy(), rules.high.copy()
        low[vehicle, t] = needs[needs[:, t] > size, t].min()
        high[peers == peers[vehicle], t] = size
        divisions.append((rules._replace(low=low), rules._replace(high=high)))
    return divisions


def _by_point(rules: Rules, peers: Ints, mix: Routes, shares: Floats, prize: Floats) -> list[tuple[Rules, Rules]]:
    served = np.zeros(rules.allowed.shape)
    np.add.at(served, mix.vehicle, shares[:, None] * mix.visits)
    doubt = np.minimum(served, 1 - served) * (rules.allowed.sum(axis=0) > 1)
    urgency = np.where(doubt > 1e-6, doubt * (np.abs(prize) + 1e-100), 0.0)
    divisions = []
    for place in np.argsort(-urgency, axis=None, kind="stable")[: min(TRIALS, np.count_nonzero(urgency))]:
        vehicle, point = divmod(place, len(prize))
        given, denied = rules.allowed.copy(), rules.allowed.copy()
        given[:, point] = np.arange(len(given)) == vehicle
        denied[peers == peers[vehicle], point] = False
        divisions.append((rules._replace(allowed=given), rules._replace(allowed=denied)))
    return divisions
