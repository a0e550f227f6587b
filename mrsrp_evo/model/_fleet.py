"""What the vehicles can do at best: facts that the searches, the exact models and the bounds share."""

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model._arrays import Arrays
from mrsrp_evo.model._evaluation import TOLERANCE

Flags = NDArray[np.bool_]


def tolerant(limit: Floats) -> Floats:
    """The largest use of `limit` that the model still calls feasible."""
    return limit + TOLERANCE * np.maximum(1.0, limit)


def reach(arrays: Arrays) -> Floats:
    """The most of each resource that each vehicle can take: (vehicles, resources)."""
    return tolerant(np.minimum(arrays.capacity, arrays.stock[arrays.centre]))


def on_board(arrays: Arrays) -> Floats:
    """The least team of each vehicle that has a stop: (vehicles, teams)."""
    return arrays.team if is_rich(arrays) else np.zeros((len(arrays.centre), arrays.processing.shape[1]))


def work_factors(arrays: Arrays) -> Floats:
    return arrays.work_factor if is_rich(arrays) else np.ones(len(arrays.centre))


def most_drawn(arrays: Arrays) -> Floats:
    """Of each resource, an amount that all routes together never exceed."""
    total = arrays.demand.sum(axis=0)
    total[: arrays.processing.shape[1]] += on_board(arrays).sum(axis=0)
    return np.asarray(total)


def usable(arrays: Arrays) -> Flags:
    """Whether each vehicle's limits allow for the team that it has on board."""
    return np.asarray((on_board(arrays) <= reach(arrays)[:, : arrays.processing.shape[1]]).all(axis=1))


def fallbacks(arrays: Arrays) -> Floats:
    """By point, inf where it must be served."""
    return arrays.fallback if is_rich(arrays) else np.full(len(arrays.severity), np.inf)


def capable(arrays: Arrays) -> Flags:
    """Whether each vehicle could serve each point on its own: (vehicles, points)."""
    return np.array([(arrays.demand <= most).all(axis=1) for most in reach(arrays)]) & usable(arrays)[:, None]


def largest_teams(arrays: Arrays) -> Floats:
    """The largest team that any route of each vehicle can have: (vehicles, teams)."""
    needs = arrays.demand[:, : arrays.processing.shape[1]]
    largest = np.array([needs[served].max(axis=0, initial=0.0) for served in capable(arrays)])
    return np.maximum(largest, on_board(arrays) * usable(arrays)[:, None])


def work_with(arrays: Arrays, team: Floats) -> Floats:
    """The processing time at every point, for a team that is large enough for it, before any factor."""
    spare = np.maximum(0.0, team - arrays.demand[:, : len(team)])
    return (arrays.processing - arrays.reduction * spare).max(axis=1, initial=0.0)


def least_work(arrays: Arrays) -> Floats:
    return work_with(arrays, largest_teams(arrays).max(axis=0))


def teams_are_short(arrays: Arrays) -> bool:
    """Whether some centre has too few members to give each of its vehicles the largest team."""
    teams = slice(arrays.processing.shape[1])
    wanted = np.zeros_like(arrays.stock[:, teams])
    np.add.at(wanted, arrays.centre, np.maximum(arrays.demand[:, teams].max(axis=0), on_board(arrays)))
    return bool((arrays.stock[:, teams] < wanted).any())


def twins(arrays: Arrays) -> list[list[int]]:
    """The vehicles, in groups whose members can swap routes without changing anything."""
    groups: dict[tuple[float, ...], list[int]] = {}
    traits = np.column_stack([arrays.centre, arrays.profile, arrays.release, arrays.capacity])
    if is_rich(arrays):  # a rule might tell any two apart
        ruled = np.arange(len(traits)) * bool(arrays.work_rule or arrays.travel_rule)
        traits = np.column_stack([traits, arrays.work_factor, arrays.team, ruled])
    for vehicle, row in enumerate(traits.tolist()):
        groups.setdefault(tuple(row), []).append(vehicle)
    return list(groups.values())


def vehicle_kinds(arrays: Arrays) -> Ints:
    """Each vehicle's group among the `twins`."""
    kinds = np.empty(len(arrays.centre), np.int64)
    for kind, group in enumerate(twins(arrays)):
        kinds[group] = kind
    return kinds


def latest_completion(arrays: Arrays) -> float:
    """A time by which every plan that takes no road of infinite time has ended, unless a timing rule delays it."""
    n = len(arrays.severity)
    trips = arrays.travel[:, :, :n]
    longest_trip = trips.max(axis=(0, 1))
    if np.isinf(longest_trip).any():
        longest_trip = trips.max(axis=(0, 1), where=np.isfinite(trips), initial=0.0)
    begun, work, helped = arrays.release.max(), arrays.processing.max(axis=1, initial=0.0).sum(), 0.0
    if is_rich(arrays):
        begun, work = max(begun, arrays.earliest.max()), work * arrays.work_factor.max()
        helped = arrays.fallback.max(where=arrays.fallback < np.inf, initial=0.0)
    return float(max(begun + longest_trip.sum() + work, helped))
