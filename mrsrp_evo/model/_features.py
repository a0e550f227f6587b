"""A few numbers that describe an instance, to set the results of algorithms against."""

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.model._arrays import Arrays

# Stands for any higher tightness, as where a supply is needed and there is none.
MOST_TIGHTNESS = 10.0
_ROWS_AT_A_TIME = 256


def features_of(arrays: Arrays, work_factor: float) -> dict[str, float]:
    points, vehicles = len(arrays.severity), len(arrays.centre)
    teams = arrays.processing.shape[1]
    legs, closed = _shortest_legs(arrays)
    travel = float(legs.mean()) if len(legs) else 0.0
    work = float(arrays.processing.max(axis=1, initial=0.0).mean()) * work_factor
    severity = arrays.severity / (arrays.severity.max() or 1.0)  # so that its square is neither 0 nor infinite

    largest_teams = arrays.demand[:, :teams].max(axis=0)
    wanted = np.r_[largest_teams * min(points, vehicles), arrays.demand[:, teams:].sum(axis=0)]
    available = _available(arrays, np.r_[largest_teams, np.full(len(wanted) - teams, np.inf)])
    pairs = list(zip(wanted.tolist(), available.tolist(), strict=True))
    tightness = [
        need / have if need < MOST_TIGHTNESS * have else MOST_TIGHTNESS for need, have in pairs[teams:] if need
    ]
    return {
        "points": points,
        "vehicles": vehicles,
        "centres": len(arrays.stock),
        "stops_per_route": points / min(points, vehicles),
        "tightness": max(tightness, default=0.0),
        "travel_share": travel / (travel + work) if travel else 0.0,
        "severity_spread": float(severity.std() / (severity.mean() or 1.0)),
        "team_scarcity": max((1 - have / need for need, have in pairs[:teams] if have < need), default=0.0),
        "closed_share": closed,
    }


def _available(arrays: Arrays, most: Floats) -> Floats:
    """What the fleet can take from its centres of each resource, if no vehicle takes more than `most`."""
    carried = np.zeros(arrays.stock.shape)
    np.add.at(carried, arrays.centre, np.minimum(arrays.capacity, most))
    return np.minimum(carried, arrays.stock).sum(axis=0)


def _shortest_legs(arrays: Arrays) -> tuple[Floats, float]:
    """For each profile in use, the shortest open leg to each point that has one; and the share of closed legs."""
    n, shortest, closed, count = len(arrays.severity), [], 0, 0
    for profile in np.unique(arrays.profile):
        origins = np.r_[:n, n + np.unique(arrays.centre[arrays.profile == profile])]
        least = np.full(n, np.inf)
        for rows in np.split(origins, range(_ROWS_AT_A_TIME, len(origins), _ROWS_AT_A_TIME)):
            legs, points = arrays.travel[profile, rows, :n], rows[rows < n]
            legs[np.arange(len(points)), points] = np.inf  # no leg leads from a point to itself
            closed += int(np.count_nonzero(legs == np.inf)) - len(points)
            count += legs.size - len(points)
            least = np.minimum(least, legs.min(axis=0))
        shortest.append(least[least < np.inf])
    return np.concatenate(shortest), closed / count
