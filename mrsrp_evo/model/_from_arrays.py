"""Turning lists, arrays and frames into the named parts of an instance."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, shown, unknown, warn
from mrsrp_evo.model._array_like import Labelled, Labels, as_numbers, by_names, labelled, positions, refuse_repeats
from mrsrp_evo.model._parts import Centre, Point, Resource, Travel, Vehicle
from mrsrp_evo.model._validation import check_column_name

Tables = Mapping[str, Any]
Part = TypeVar("Part", Point, Vehicle)

_TIMES = ("travel", "release", "processing", "reduction", "earliest", "fallback")
_WORDS = {"P": "point", "V": "vehicle"}
_OWNERS = {"demand": "P", "processing": "P", "reduction": "P", "capacity": "V", "team": "V", "stock": "C"}


class _Reader:
    """Reads the arguments in turn. The first labels met on an axis set its order, and later ones are matched to them.

    An axis is called by the letter of its parts' names: P, V, C, e or r.
    """

    def __init__(self, time_unit: str | None) -> None:
        self._time_unit = time_unit
        self.labels: dict[str, Labels] = {}

    def numbers(self, argument: str, given: Any, rows: str, columns: str = "") -> Floats:
        values, row_labels, column_labels = labelled(given)
        array = self.plain(argument, values, (1, 2) if columns else (1,))
        array = array[self._order(argument, rows, row_labels)]
        return array[:, self._order(argument, columns, column_labels)] if array.ndim == 2 else array

    def plain(self, argument: str, values: Any, dimensions: tuple[int, ...]) -> Floats:
        times = argument in _TIMES or argument.startswith(("data", "vehicle_data"))
        array = as_numbers(argument, values, self._time_unit, times=times)
        if array.ndim not in dimensions:
            wanted = " or ".join(map(str, dimensions))
            raise InputError(f"{argument} must have {wanted} dimensions, got shape {array.shape}")
        return array

    def _order(self, argument: str, axis: str, labels: Labels) -> Any:
        if labels is None:
            return slice(None)
        own = positions(labels, [f"{axis}{k + 1}" for k in range(len(labels))])
        if self.labels.get(axis) is None:
            self.labels[axis] = [labels[k] for k in own] if own else labels
        known = self.labels[axis] or []
        if list(labels) == list(known):
            return slice(None)
        order = positions(labels, known) or own
        related = set(map(str, labels)) & set(map(str, known))
        if order is None and (related or (axis in "PVC" and isinstance(labels[0], str))):
            warn(argument, "its labels differ from those of the other arguments, so it was taken in the order given")
        return slice(None) if order is None else order

    def travel(self, given: Any, points: int) -> list[Floats]:
        """One matrix a profile, centres first."""
        whole = labelled(given)
        if isinstance(whole.values, Sequence) and any(labelled(one).columns for one in whole.values):
            return [self._matrix(labelled(one), points) for one in whole.values]
        if whole.rows or whole.columns:
            return [self._matrix(whole, points)]
        matrices = self.plain("travel", whole.values, (2, 3))
        if matrices.ndim == 2:
            return [matrices]
        if isinstance(whole.values, Sequence):  # stacking a list of matrices would hide where they came from
            return [self.plain("travel", one, (2,)) for one in whole.values]
        return list(matrices)

    def _matrix(self, table: Labelled, points: int) -> Floats:
        matrix, rows = self.plain("travel", table.values, (2,)), table.rows or table.columns
        if rows is None or len(matrix) <= points or matrix.shape[0] != matrix.shape[1]:
            return matrix
        refuse_repeats("travel", rows)
        found, own = set(map(str, rows)), [f"P{i + 1}" for i in range(points)]
        named = next((list(map(str, k)) for k in (self.labels.get("P"), own) if k and found >= set(map(str, k))), None)
        if named is None:
            if isinstance((self.labels.get("P") or [0])[0], str):
                warn("travel", "its labels differ from the points', so it was taken in the order given")
            named = list(map(str, rows[-points:]))
            self.labels["P"] = self.labels.get("P") or named
        rest = found - set(named)
        centres: Any = np.array([str(label) for label in rows if str(label) in rest], object)
        wanted = [*centres[self._order("travel", "C", centres.tolist())], *named]
        by_row, by_column = positions(rows, wanted), positions(table.columns or rows, wanted)
        if by_row is None:
            raise InputError("travel: its labels must be those of the centres and of the points, each once")
        if by_column is None:
            warn("travel", "its rows and columns have different labels, so the columns were taken to follow the rows")
        return matrix[np.ix_(by_row, by_column or by_row)]

    def indices(self, argument: str, given: Any, vehicles: int, choices: int, names: Labels = None) -> list[int]:
        values, rows, _ = labelled(given)
        at_name = {str(name): k for k, name in enumerate(names or ())}
        if names and np.ndim(values) == 1 and all(isinstance(value, str) and value in at_name for value in values):
            values = [at_name[value] for value in values]
        array = self.for_each("V", argument, values, vehicles)[self._order(argument, "V", rows)]
        for position, value in enumerate(array):
            if value not in range(choices):
                raise InputError(f"{argument}[{position}] must be an index from 0 to {choices - 1}, got {value:g}")
        return [int(value) for value in array]

    def for_each(self, axis: str, argument: str, given: Any, count: int, default: float = 0.0) -> Floats:
        array = np.full(count, default) if given is None else self.numbers(argument, given, axis)
        if len(array) != count:
            raise InputError(f"{argument} must have one entry for each of {count} {_WORDS[axis]}s, got {len(array)}")
        return array

    def data(self, axis: str, argument: str, given: Any) -> dict[str, Any]:
        if given is not None and not isinstance(given, Mapping) and not labelled(given).columns:
            raise InputError(f"{argument} must map column names to one number a {_WORDS[axis]}, got {shown(given)}")
        return {
            name: one if one is None or isinstance(one, Mapping) else self.numbers(f"{argument} {name!r}", one, axis)
            for name, one in ({} if given is None else given).items()
        }


def parts_from_arrays(
    points: Tables, travel: ArrayLike, vehicles: Tables, supplies: Tables, teams: Tables, time_unit: str | None
) -> dict[str, Any]:
    read = _Reader(time_unit)
    severities = read.numbers("severity", points["severity"], "P")
    matrices, n = read.travel(travel, len(severities)), len(severities)
    centres = len(matrices[0]) - n if matrices else -n
    if centres < 1:
        raise InputError(f"travel needs a row per centre and then {n} for the points, got {centres + n} rows")
    home = vehicles["vehicle_centre"]
    home = home if labelled(home).rows else labelled(home).values  # an iterator can be read only once
    m = len(home) if np.ndim(home) else len(read.plain("vehicle_centre", home, (1,)))
    homes = read.indices("vehicle_centre", home, m, centres, read.labels.get("C"))
    profiles = read.indices("vehicle_profile", vehicles["vehicle_profile"], m, len(matrices))
    releases = read.for_each("V", "release", vehicles["release"], m)
    factors = read.for_each("V", "work_factor", vehicles["work_factor"], m, 1.0)
    sizes = {"P": n, "V": m, "C": centres}
    amounts: dict[str, list[dict[str, float]]] = {key: [{} for _ in range(sizes[k])] for key, k in _OWNERS.items()}
    resources = _spread(read, "supply", "e", supplies, amounts) + _spread(read, "team", "r", teams, amounts)
    at_points = zip(severities, amounts["demand"], amounts["processing"], amounts["reduction"], strict=True)
    earliest, fallback = (read.for_each("P", key, points[key], n, np.nan) for key in ("earliest", "fallback"))
    places = [
        Point(f"P{i + 1}", *fields, earliest=earliest[i], fallback=None if fallback[i] == np.inf else fallback[i])
        for i, fields in enumerate(at_points)
    ]
    at_vehicles = zip(homes, profiles, releases, amounts["capacity"], factors, amounts["team"], strict=True)
    fleet = [
        Vehicle(f"V{v + 1}", f"C{home + 1}", f"profile{profile + 1}", release, capacity, work_factor=factor, team=team)
        for v, (home, profile, release, capacity, factor, team) in enumerate(at_vehicles)
    ]
    return {
        "resources": resources,
        "centres": [Centre(f"C{k + 1}", stock) for k, stock in enumerate(amounts["stock"])],
        "vehicles": parts_with_data(fleet, read.data("V", "vehicle_data", vehicles["vehicle_data"]), time_unit),
        "points": parts_with_data(places, read.data("P", "data", points["data"]), time_unit),
        "travel": {f"profile{p + 1}": Travel(matrix=matrix) for p, matrix in enumerate(matrices)},
    }


def parts_with_data(parts: Sequence[Part], columns: Mapping[str, Any], time_unit: str | None) -> list[Part]:
    if not parts or not columns:
        return list(parts)
    names, what = [part.name for part in parts], "point" if isinstance(parts[0], Point) else "vehicle"
    for name in columns:
        check_column_name(name)
    numbers = {name: _data_column(f"data {name!r}", given, what, names, time_unit) for name, given in columns.items()}
    return [
        dataclasses.replace(part, data={**part.data, **{name: column[i] for name, column in numbers.items()}})
        for i, part in enumerate(parts)
    ]


def _data_column(place: str, given: Any, what: str, names: list[str], time_unit: str | None) -> list[Any]:
    """One value for each of the names, from a sequence in their order, or a mapping or a series by name."""
    if given is None or isinstance(given, Mapping):
        with at(place):
            for name in set(given or ()) - set(names):
                raise unknown(what, name, names)
        return [(given or {}).get(name) for name in names]
    values, rows, _ = labelled(given)
    column = _Reader(time_unit).plain(place, values, (1,))
    if rows and all(isinstance(label, str) for label in rows):
        refuse_repeats(place, rows)
        return _data_column(place, dict(zip(rows, column.tolist(), strict=True)), what, names, time_unit)
    if len(column) != len(names):
        raise InputError(f"{place} must have one number for each of {len(names)} {what}s, got {len(column)}")
    return column[by_names(place, rows, names) or slice(None)].tolist()


def _spread(
    read: _Reader, kind: str, prefix: str, tables: Tables, amounts: dict[str, list[dict[str, float]]]
) -> list[Resource]:
    """Enter one kind's tables in `amounts`, and return its resources."""
    names: list[str] | None = None
    for key, given in tables.items():
        if given is None:
            continue
        argument = key if key in (*_TIMES, "team") else f"{kind}_{key}"
        table = read.numbers(argument, given, _OWNERS[key], prefix)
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
