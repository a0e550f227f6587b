"""Tours, the array form of plans: checking them, and converting them to and from routes.

A *tour* is a whole plan in one permutation of `n + m - 1` genes, for n points and m vehicles. Genes below n are
points, and the others are *separators*. Vehicle 0's route comes first, and gene `n + v - 1` opens that of vehicle v.

Where a point has a fallback there is one more separator, `n + m - 1`. It opens route m, the list of unserved points.
Any permutation is still a plan, and `tidy_tours` gives the form of it that kernels need.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.stream import scrambled


@inlined
def vehicle_opened(separator: int, n_points: int) -> int:
    return separator - n_points + 1


@inlined
def open_route(tour: Ints, at: int, vehicle: int, n_points: int) -> int:
    """Write the vehicle's separator at `at`, if it has one, and return where its first stop goes."""
    if vehicle:
        tour[at] = n_points + vehicle - 1
    return at + (vehicle > 0)


@inlined
def append_stops(tour: NDArray[np.integer], at: int, stops: NDArray[np.integer]) -> int:
    for k in range(len(stops)):
        tour[at + k] = stops[k]
    return at + len(stops)


@inner
def locate_routes(tour: Ints, n_points: int, starts: Ints, ends: Ints) -> None:
    """Fill in each vehicle's slice of the tour."""
    vehicle = starts[0] = 0
    for at in range(len(tour)):
        if tour[at] >= n_points:
            ends[vehicle], vehicle = at, vehicle_opened(tour[at], n_points)
            starts[vehicle] = at + 1
    ends[vehicle] = len(tour)


def as_permutations(rows: ArrayLike, length: int) -> Ints:
    """`rows` as a 2-D array for kernels, which index by gene and so must never see a bad one."""
    try:
        given = np.atleast_2d(np.asarray(rows))
    except ValueError:
        raise InputError(f"expected chromosomes of {length} genes, got rows of differing lengths") from None
    if given.ndim != 2 or given.shape[1] != length:
        raise InputError(f"expected chromosomes of {length} genes, got an array of shape {given.shape}")
    if given.dtype.kind not in "iuf" or (given.dtype.kind == "f" and not (given == np.floor(given)).all()):
        raise InputError("genes must be whole numbers; real-valued operators need the 'keys' encoding")
    genes = np.require(given, np.int64, ["C", "W"])
    row, position = _first_fault(genes, np.full(length, -1, np.int64))
    if row >= 0:
        raise InputError(
            f"chromosome {row} is not a permutation of 0..{length - 1}: "
            f"gene {given[row, position]} at position {position} is repeated or out of range"
        )
    return genes


def tidy_tours(tours: Ints, fallback: Floats, by_fallback: Ints, n_vehicles: int) -> Ints:
    """For tours that have the list of unserved points, and may lack some points.

    The routes come in the order of their vehicles. Points of that list that have no fallback go to the end of the last
    vehicle's route, and the others into the order `by_fallback`.
    """
    tidy, spans = np.empty_like(tours), np.empty((2, n_vehicles + 1), np.int64)
    tidy_rows(tours, fallback, by_fallback, spans, np.full(len(fallback), -1), tidy)
    return tidy


@kernel
def tidy_rows(tours: Ints, fallback: Floats, by_fallback: Ints, spans: Ints, left_in: Ints, tidy: Ints) -> None:
    n, m, starts, ends = len(fallback), spans.shape[1] - 1, spans[0], spans[1]
    for row in range(len(tours)):
        tour, new, at = tours[row], tidy[row], 0
        locate_routes(tour, n, starts, ends)
        for v in range(m):
            at = append_stops(new, open_route(new, at, v, n), tour[starts[v] : ends[v]])
        for point in tour[starts[m] : ends[m]]:
            if fallback[point] < np.inf:
                left_in[point] = row
            else:
                new[at], at = point, at + 1
        at = open_route(new, at, m, n)
        for point in by_fallback:
            if left_in[point] == row:
                new[at], at = point, at + 1


def tour_of(routes: Sequence[Sequence[int]], n_points: int) -> Ints:
    """The tour that lists the routes in vehicle order."""
    genes = list(routes[0])
    for separator, route in enumerate(routes[1:], start=n_points):
        genes += [separator, *route]
    return np.array(genes, np.int64)


def tour_by_rank(vehicle: Ints, rank: Ints, n_vehicles: int) -> Ints:
    """The tour in which each point has its `vehicle`, and points of a lower `rank`, from 0 up, come first."""
    return np.lexsort((np.r_[rank, np.full(n_vehicles - 1, -1)], np.r_[vehicle, np.arange(1, n_vehicles)]))


def routes_of(tour: Ints, n_points: int) -> list[list[int]]:
    routes: list[list[int]] = [[] for _ in range(len(tour) - n_points + 1)]
    route = routes[0]
    for gene in tour.tolist():
        if gene < n_points:
            route.append(gene)
        else:
            route = routes[gene - n_points + 1]
    return routes


def vehicles_along(tours: Ints, n_points: int) -> Ints:
    """The vehicle that each gene belongs to; a separator belongs to the route it opens."""
    opened_at = np.maximum.accumulate(np.where(tours >= n_points, np.arange(tours.shape[1]), 0), axis=1)
    return np.maximum(np.take_along_axis(tours, opened_at, axis=1) - n_points + 1, 0)


def predecessors(tours: Ints, centre_of_vehicle: Ints) -> Ints:
    """For each point, the place visited before it: a point, or n_points + its vehicle's centre.

    A last centre of -1 stands for the list of unserved points, all of which are then reached from -1.
    """
    n = tours.shape[1] - len(centre_of_vehicle) + 1
    place = np.concatenate([np.arange(n), n + centre_of_vehicle[1:]])
    before = np.full_like(tours, n + centre_of_vehicle[0])
    before[np.arange(len(tours))[:, None], tours[:, 1:]] = place[tours[:, :-1]]
    if centre_of_vehicle[-1] < 0:
        rows, places = np.nonzero(vehicles_along(tours, n) == len(centre_of_vehicle) - 1)
        before[rows, tours[rows, places]] = -1
    return before[:, :n]


def diversity(tours: Ints, centre_of_vehicle: Ints) -> float:
    """The mean share of points that two of the tours reach from different places."""
    before = predecessors(tours, centre_of_vehicle)
    count, n = before.shape
    _, alike = np.unique(before * n + np.arange(n), return_counts=True)
    return float(1 - (alike * (alike - 1)).sum() / (n * count * (count - 1))) if count > 1 else 0.0


@kernel
def _first_fault(rows: Ints, seen_in: Ints) -> tuple[int, int]:
    for row in range(rows.shape[0]):
        for position in range(rows.shape[1]):
            gene = rows[row, position]
            if gene < 0 or gene >= rows.shape[1] or seen_in[gene] == row:
                return row, position
            seen_in[gene] = row
    return -1, -1


def plan_keys(tours: Ints, kinds: Ints) -> list[int]:
    """A hash of each tour's plan, in which vehicles of one kind are interchangeable."""
    keys = np.empty(len(tours), np.uint64)
    _hash_legs(tours, kinds, keys)
    return keys.tolist()


@kernel
def _hash_legs(tours: Ints, kinds: Ints, keys: NDArray[np.uint64]) -> None:
    n = tours.shape[1] - len(kinds) + 1
    for row in range(len(tours)):
        key, here = np.uint64(0), n + kinds[0]
        for gene in tours[row]:
            if gene < n:
                key += scrambled(np.uint64(here * n + gene + 1))
            here = gene if gene < n else n + kinds[vehicle_opened(gene, n)]
        keys[row] = key
