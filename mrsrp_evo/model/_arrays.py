"""An instance as the flat arrays that kernels read."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.model._parts import Centre, Place, Point, Travel, Vehicle

EARTH_RADIUS_KM = 6371.0088


class Arrays(NamedTuple):
    """Read-only arrays of an instance, ready to pass to a numba function.

    Resource columns hold the teams first, then the supplies (`Instance.resource_columns`).
    In `travel`, points come first, so that a point's index is its node; centre k is node `n_points + k`.
    `Travel` and `from_arrays` take the centres first, as `Instance.travel_matrix` gives them.
    """

    severity: Floats  # (points,)
    demand: Floats  # (points, resources)
    processing: Floats  # (points, teams)
    reduction: Floats  # (points, teams)
    travel: Floats  # (profiles, nodes, nodes), inf where a road is closed
    centre: Ints  # (vehicles,)
    profile: Ints  # (vehicles,)
    release: Floats  # (vehicles,)
    capacity: Floats  # (vehicles, resources), inf where unlimited
    stock: Floats  # (centres, resources), inf where unlimited


class RichArrays(NamedTuple):
    """What kernels get in place of `Arrays` where an instance goes beyond the paper's model; see `is_rich`."""

    severity: Floats
    demand: Floats
    processing: Floats
    reduction: Floats
    travel: Floats
    centre: Ints
    profile: Ints
    release: Floats
    capacity: Floats
    stock: Floats
    earliest: Floats  # (points,)
    fallback: Floats  # (points,), inf where the point must be served
    work_factor: Floats  # (vehicles,)
    team: Floats  # (vehicles, teams): on board
    data: Floats  # the table of `_columns.py`, for the rules
    closed_time: float = np.inf  # what stands for a closed road in `travel`
    work_rule: int = 0  # an address, or 0
    travel_rule: int = 0


class _PointsFirst(np.ndarray):
    """Owns the memory of `Arrays.travel`, so that a view of it is known when it is given back as a matrix."""


def lists_points_first(matrix: object) -> bool:
    while isinstance(matrix, np.ndarray) and not isinstance(matrix, _PointsFirst):
        matrix = matrix.base
    return isinstance(matrix, _PointsFirst)


def build_arrays(
    teams: Sequence[str],
    columns: Sequence[str],
    centres: Sequence[Centre],
    vehicles: Sequence[Vehicle],
    points: Sequence[Point],
    travel: Mapping[str, Travel],
) -> Arrays:
    centre_index = {centre.name: index for index, centre in enumerate(centres)}
    profile_index: dict[str | None, int] = {name: index for index, name in enumerate(travel)}
    arrays = Arrays(
        severity=np.array([point.severity for point in points]),
        demand=_table([point.demand for point in points], columns, 0.0),
        processing=_table([point.processing for point in points], teams, 0.0),
        reduction=_table([point.reduction for point in points], teams, 0.0),
        travel=_travel_times(list(travel.values()), centres, points),
        centre=np.array([centre_index[vehicle.centre] for vehicle in vehicles], np.int64),
        profile=np.array([profile_index.get(vehicle.profile, 0) for vehicle in vehicles], np.int64),
        release=np.array([vehicle.release for vehicle in vehicles]),
        capacity=_table([vehicle.capacity for vehicle in vehicles], columns, np.inf),
        stock=_table([centre.stock for centre in centres], columns, np.inf),
    )
    for array in arrays:
        array.flags.writeable = False
    return arrays


def enriched(arrays: Arrays, teams: Sequence[str], vehicles: Sequence[Vehicle], points: Sequence[Point]) -> RichArrays:
    """With no timing rule yet."""
    more = (
        np.array([point.earliest for point in points]),
        np.array([np.inf if point.fallback is None else point.fallback for point in points]),
        np.array([vehicle.work_factor for vehicle in vehicles]),
        _table([vehicle.team for vehicle in vehicles], teams, 0.0),
        np.zeros((0, 0)),
    )
    for array in more:
        array.flags.writeable = False
    return RichArrays(*arrays, *more)


def _table(rows: Sequence[Mapping[str, float]], columns: Sequence[str], missing: float) -> Floats:
    return np.array([[row.get(name, missing) for name in columns] for row in rows], np.float64)


def _travel_times(profiles: Sequence[Travel], centres: Sequence[Centre], points: Sequence[Point]) -> Floats:
    places: list[Place] = [*points, *centres]
    times = np.asarray(_PointsFirst((len(profiles), len(places), len(places))))
    spots, distance_between = _map_of(places)
    mapped = []
    for table, profile in zip(times, profiles, strict=True):
        if profile.speed is None:
            table[:] = np.roll(np.asarray(profile.matrix), -len(centres), axis=(0, 1))
        else:
            mapped.append((table, profile.detour, profile.speed))
    # Row by row, so that no temporary is as large as the table.
    for row, spot in enumerate(spots if mapped else ()):
        distance = distance_between(spot, spots)
        for table, detour, speed in mapped:
            table[row] = distance * detour / speed
    return times


def distances(places: Sequence[Place]) -> Floats:
    spots, distance_between = _map_of(places)
    return np.array([distance_between(spot, spots) for spot in spots])


def _map_of(places: Sequence[Place]) -> tuple[Floats, Callable[[Floats, Floats], Floats]]:
    if places[0].lat is not None:
        return np.array([(p.lat, p.lon) for p in places], np.float64), great_circle
    return np.array([(p.x, p.y) for p in places], np.float64), _straight_line


def _straight_line(origin: Floats, targets: Floats) -> Floats:
    return np.sqrt((targets[:, 0] - origin[0]) ** 2 + (targets[:, 1] - origin[1]) ** 2)


def great_circle(origin: Floats, targets: Floats) -> Floats:
    (lat, lon), (lats, lons) = np.radians(origin), np.radians(targets).T
    haversine = np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
