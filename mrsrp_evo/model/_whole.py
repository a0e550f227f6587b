"""What the instance of a part of a plan keeps of the whole instance, so that the user's functions go on working."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, finite, shown, unknown, whole
from mrsrp_evo.model._columns import OWNER, DataColumns
from mrsrp_evo.model._parts import Point, Vehicle
from mrsrp_evo.model._validation import check_column_name, check_name

# More rows of the rules' table, by the part's own indices: the indices in the whole, and a vehicle's stops so far.
POINT_INDEX, VEHICLE_INDEX, STOPS_MADE = range(OWNER - 3, OWNER)


class Whole(NamedTuple):
    """Only timing rules need its points and vehicles. One that it does not list counts as the next after those."""

    columns: tuple[str, ...]  # of the points' data, which last even if no point of the part has a value
    points: Mapping[str, Mapping[str, float]]  # in order; each that the part lacks has its severity and data
    vehicles: Mapping[str, int]  # in order, with the stops that each has made

    def without(self, columns: Collection[str]) -> Self:
        points = {name: {k: v for k, v in values.items() if k not in columns} for name, values in self.points.items()}
        return self._replace(columns=tuple(name for name in self.columns if name not in columns), points=points)

    def table(
        self, columns: DataColumns, points: Sequence[Point], vehicles: Sequence[Vehicle], constants: Sequence[float]
    ) -> Floats:
        """The table of data as the whole has it, with the part's present values. `constants` are the part's."""
        by_point = {name: {"severity": 0.0, **values} for name, values in self.points.items()}
        by_point |= {point.name: values_of(point) for point in points}
        by_vehicle: dict[str, Mapping[str, float]] = {name: {} for name in self.vehicles}
        by_vehicle |= {vehicle.name: vehicle.data for vehicle in vehicles}
        values = {
            name: np.array([row.get(name, np.nan) for row in rows.values()])
            for names, rows in ((("severity", *columns.by_point), by_point), (columns.by_vehicle, by_vehicle))
            for name in names
        }
        table = columns.table(values, (constants[0], len(by_point), len(by_vehicle), len(by_vehicle), *constants[4:]))
        table = np.insert(table, [OWNER] * 3, 0.0, axis=0)
        for row, parts, names in ((POINT_INDEX, points, by_point), (VEHICLE_INDEX, vehicles, by_vehicle)):
            index = {name: k for k, name in enumerate(names)}
            table[row, : len(parts)] = [index[part.name] for part in parts]
        table[STOPS_MADE, : len(vehicles)] = [self.vehicles.get(vehicle.name, 0) for vehicle in vehicles]
        table.flags.writeable = False
        return table

    def record(self) -> dict[str, Any]:
        """For a file. These are lists, since a tool may sort the keys of an object."""
        return {
            "columns": list(self.columns),
            "points": [[name, dict(values)] for name, values in self.points.items()],
            "vehicles": [list(entry) for entry in self.vehicles.items()],
        }


def values_of(point: Point) -> dict[str, float]:
    return {"severity": point.severity, **point.data}


def stored_whole(record: Any) -> Whole:
    """The inverse of `Whole.record`."""
    lists = isinstance(record, dict) and all(isinstance(value, list) for value in record.values())
    if not lists or set(record) != set(Whole._fields):
        raise InputError(f"expected the lists {', '.join(Whole._fields)}, got {shown(record)}")
    for column in record["columns"]:
        check_column_name(column)
    columns = tuple(sorted(set(record["columns"])))
    points = {name: _values(name, given, ("severity", *columns)) for name, given in _by_name("points", record).items()}
    vehicles = {name: _stops(name, given) for name, given in _by_name("vehicles", record).items()}
    return Whole(columns, points, vehicles)


def _by_name(key: str, record: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for index, entry in enumerate(record[key]):
        if not isinstance(entry, list) or len(entry) != 2:
            raise InputError(f"{key}[{index}] must be a list of a name and its values, got {shown(entry)}")
        check_name(f"{key}[{index}]: name", entry[0])
        if entry[0] in found:
            raise InputError(f"{key}[{index}]: duplicate name {shown(entry[0])}")
        found[entry[0]] = entry[1]
    return found


def _values(point: str, given: Any, columns: Sequence[str]) -> dict[str, float]:
    with at(f"point {shown(point)}"):
        if not isinstance(given, dict):
            raise InputError(f"expected numbers by column, got {shown(given)}")
        for name in sorted(given.keys() - columns):
            raise unknown("column", name, columns)
        return {name: finite(name, given[name]) for name in columns if name in given}


def _stops(vehicle: str, given: Any) -> int:
    count = finite(place := f"the stops of {shown(vehicle)}", given)
    return whole(place, int(count) if count.is_integer() else count)
