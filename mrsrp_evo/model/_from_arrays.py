"""Turning plain lists and arrays into the named parts of an instance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, unknown
from mrsrp_evo.model._parts import Centre, Point, Resource, Travel, Vehicle

Tables = Mapping[str, ArrayLike | None]


def parts_from_arrays(
    severity: ArrayLike,
    travel: ArrayLike,
    vehicle_centre: ArrayLike,
    vehicle_profile: ArrayLike | None,
    release: ArrayLike | None,
    supplies: Tables,
    teams: Tables,
) -> dict[str, Any]:
    severities = _numbers("severity", severity, 1)
    matrices = _numbers("travel", travel, 2, 3)
    matrices = matrices[None] if matrices.ndim == 2 else matrices
    n, m = len(severities), len(_numbers("vehicle_centre", vehicle_centre, 1))
    centres = matrices.shape[1] - n
    if centres < 1:
        raise InputError(f"travel needs a row per centre and then {n} for the points, got {centres + n} rows")
    homes = _indices("vehicle_centre", vehicle_centre, m, centres)
    profiles = _indices("vehicle_profile", vehicle_profile, m, len(matrices))
    releases = _per_vehicle("release", release, m)
    rows = {"demand": n, "processing": n, "reduction": n, "capacity": m, "stock": centres}
    amounts: dict[str, list[dict[str, float]]] = {key: [{} for _ in range(size)] for key, size in rows.items()}
    resources = _spread("supply", "e", supplies, amounts) + _spread("team", "r", teams, amounts)
    at_points = zip(severities, amounts["demand"], amounts["processing"], amounts["reduction"], strict=True)
    return {
        "resources": resources,
        "centres": [Centre(f"C{k + 1}", stock) for k, stock in enumerate(amounts["stock"])],
        "vehicles": [
            Vehicle(f"V{v + 1}", f"C{homes[v] + 1}", f"profile{profiles[v] + 1}", releases[v], capacity)
            for v, capacity in enumerate(amounts["capacity"])
        ],
        "points": [Point(f"P{i + 1}", *fields) for i, fields in enumerate(at_points)],
        "travel": {f"profile{p + 1}": Travel(matrix=matrix) for p, matrix in enumerate(matrices)},
    }


def data_column(name: str, given: Any, points: list[str]) -> list[Any]:
    """One value for each of the points, from a sequence in their order or a mapping by name."""
    if given is None or isinstance(given, Mapping):
        with at(f"data {name!r}"):
            for point in set(given or ()) - set(points):
                raise unknown("point", point, points)
        return [(given or {}).get(point) for point in points]
    if np.asarray(given, None if hasattr(given, "dtype") else object).dtype.kind in "mM":
        raise InputError(f"data {name!r} holds dates or durations; give numbers in the instance's unit of time")
    column = _numbers(f"data {name!r}", given, 1)
    if len(column) != len(points):
        raise InputError(f"data {name!r} must have one number for each of {len(points)} points, got {len(column)}")
    return column.tolist()


def _spread(kind: str, prefix: str, tables: Tables, amounts: dict[str, list[dict[str, float]]]) -> list[Resource]:
    """Enter one kind's tables in `amounts`, and return its resources."""
    names: list[str] | None = None
    for key, given in tables.items():
        if given is None:
            continue
        argument = key if key in ("processing", "reduction") else f"{kind}_{key}"
        table = _numbers(argument, given, 1, 2)
        table = table[:, None] if table.ndim == 1 else table
        names = [f"{prefix}{r + 1}" for r in range(table.shape[1])] if names is None else names
        expected = (len(amounts[key]), len(names))
        if table.shape != expected:
            raise InputError(f"{argument} must have shape {expected}, got {table.shape}")
        for entry, row in zip(amounts[key], table.tolist(), strict=True):
            for name, value in zip(names, row, strict=True):
                if value != np.inf or key not in ("capacity", "stock"):
                    entry[name] = value
    return [Resource(name, kind == "supply") for name in names or []]


def _numbers(argument: str, given: ArrayLike, *dimensions: int) -> Floats:
    try:
        array = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{argument} must hold numbers, in rows of one length") from None
    if array.ndim not in dimensions:
        wanted = " or ".join(map(str, dimensions))
        raise InputError(f"{argument} must have {wanted} dimensions, got shape {array.shape}")
    return array


def _per_vehicle(argument: str, given: ArrayLike | None, vehicles: int) -> Floats:
    array = np.zeros(vehicles) if given is None else _numbers(argument, given, 1)
    if len(array) != vehicles:
        raise InputError(f"{argument} must have one entry for each of {vehicles} vehicles, got {len(array)}")
    return array


def _indices(argument: str, given: ArrayLike | None, vehicles: int, choices: int) -> list[int]:
    array = _per_vehicle(argument, given, vehicles)
    for position, value in enumerate(array):
        if value not in range(choices):
            raise InputError(f"{argument}[{position}] must be an index from 0 to {choices - 1}, got {value:g}")
    return [int(value) for value in array]
