"""An instance from its tables."""

from typing import Any

from mrsrp_evo._base.errors import InputError, at, reading, shown, warn
from mrsrp_evo.io._answer_files import names_files, with_files
from mrsrp_evo.io._json import check_format
from mrsrp_evo.io._tables.cells import Names, folded
from mrsrp_evo.io._tables.columns import COORDINATES, Columns
from mrsrp_evo.io._tables.grid import IsHeader, Source
from mrsrp_evo.io._tables.matrix import read_times
from mrsrp_evo.io._tables.table import Record, RecordTable
from mrsrp_evo.io._tables.units import Units
from mrsrp_evo.io._tables.writing import FORMAT, resource_columns
from mrsrp_evo.model import Centre, Instance, Point, Resource, Travel, Vehicle
from mrsrp_evo.model._limits import LIMITS, check_size
from mrsrp_evo.model._validation import check_column_name

_EXPENDABLE = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_NO_LIMIT = ("unlimited", "inf", "infinity", "\N{INFINITY}")
_POSITION = {key: key for key in COORDINATES}


def instance_from_tables(source: Source, default_name: str) -> Instance:
    settings: dict[str, Any] = {"name": default_name} | _settings(source)
    units = Units(settings.get("time_unit"))
    resources = _resources(source, units)
    names = [resource.name for resource in resources]
    points = _points(source, units, names, [resource.name for resource in resources if not resource.expendable])
    centres = _centres(source, units, names)
    places = [centre.name for centre in centres] + [point.name for point in points]
    profiles = _table(source, "travel", ["name"], ["speed", "detour", "matrix"], units, matrix=source.__contains__)
    with at(source.path):
        check_size(points=len(points), centres=len(centres), profiles=len(profiles.rows))
        if shared := {centre.name for centre in centres} & {point.name for point in points}:
            raise InputError(f"duplicate name {shown(min(shared))}: it is both a centre and a point")
    travel = {
        name: Travel(_matrix(source, record, places, len(centres), units), **_speed(profiles, record, centres))
        for name, record in profiles.named()
    }
    vehicles = _vehicles(source, units, names, Names("centre", places[: len(centres)]), Names("profile", travel))
    source.name_guessed_marks()
    units.name_assumptions()
    source.name_unused(places)
    settings["time_unit"] = units.time_unit
    source.close()
    with reading(source.path):
        return Instance(
            resources=resources, centres=centres, vehicles=vehicles, points=points, travel=travel, **settings
        )


def _settings(source: Source) -> dict[str, Any]:
    if "instance" not in source:
        return {}
    known = Names("setting", ["format", "version", "name", "time_unit"])
    table = _table(source, "instance", ["setting", "value"], [], Units(None), setting=known.find)
    records = dict(table.named("setting", known))
    settings: dict[str, Any] = {key: row.text("value") for key, row in records.items() if "value" in row}
    if "version" in settings:
        settings["version"] = records["version"].number("value")
    with at(table.place):
        check_format(settings, FORMAT, required=False)
    return {key: value for key, value in settings.items() if key in ("name", "time_unit")}


def _resources(source: Source, units: Units) -> list[Resource]:
    resources = []
    table = _table(
        source, "resources", ["name", "expendable"], [], units, expendable=lambda t: folded(t) in _EXPENDABLE
    )
    for name, record in table.named():
        answer = record.text("expendable")
        with record.at("expendable"):
            if folded(answer) not in _EXPENDABLE:
                raise InputError(f"expected yes or no, got {shown(answer)}")
        resources.append(Resource(name, _EXPENDABLE[folded(answer)]))
    return resources


def _points(source: Source, units: Units, resources: list[str], teams: list[str]) -> list[Point]:
    kinds = {"demand": resources, "processing": teams, "reduction": teams}
    fields = [resource_columns(field, names) for field, names in kinds.items()]
    headers = [header for columns in fields for header in columns.values()]
    table = _table(source, "points", ["name", "severity"], [*COORDINATES, *headers], units)
    for what, columns in (("demand", fields[0]), ("time", fields[1])):
        if absent := [shown(header) for header in columns.values() if header not in table.columns.index]:
            warn(table.place, f"there is no column {', '.join(absent)}, so that {what} is 0")
    data_columns = {name.removeprefix("data: "): name for name in table.columns.index if name.startswith("data: ")}
    with at(table.place):
        for column in data_columns:
            check_column_name(column)
    points = []
    for name, record in table.named():
        demand, processing, reduction = (record.numbers(columns) for columns in fields)
        severity, position = record.number("severity"), record.numbers(_POSITION)
        data = record.numbers(data_columns)
        points.append(Point(name, severity, demand, processing, reduction, data, **position))
    return points


def _centres(source: Source, units: Units, resources: list[str]) -> list[Centre]:
    stock = resource_columns("stock", resources)
    table = _table(source, "centres", ["name"], [*COORDINATES, *stock.values()], units)
    return [Centre(name, _limits(row, stock), **row.numbers(_POSITION)) for name, row in table.named()]


def _vehicles(source: Source, units: Units, resources: list[str], centres: Names, profiles: Names) -> list[Vehicle]:
    capacity = resource_columns("capacity", resources)
    optional = ["profile", "release", *capacity.values()]
    table = _table(source, "vehicles", ["name", "centre"], optional, units, centre=centres.find, profile=profiles.find)
    return [
        Vehicle(
            name,
            record.text("centre", centres),
            record.text("profile", profiles) if "profile" in record else None,
            record.number("release") if "release" in record else 0.0,
            _limits(record, capacity),
        )
        for name, record in table.named()
    ]


def _matrix(source: Source, record: Record, places: list[str], centres: int, units: Units) -> Any:
    if "matrix" not in record:
        return None
    name = record.text("matrix")
    if name in source or not names_files(name):
        return read_times(source, name, places, centres, units)
    with record.at("matrix"):
        return with_files(name, source.path if source.path.is_dir() else source.path.parent)


def _speed(table: RecordTable, record: Record, centres: list[Centre]) -> dict[str, float]:
    found = record.numbers({"speed": "speed", "detour": "detour"})
    with record.at("speed"):
        if "speed" in found:
            on_globe, place = any(centre.lat is not None for centre in centres), f"{table.place}: column 'speed'"
            found["speed"] = table.units.speed(place, found["speed"], table.columns.unit.get("speed"), on_globe)
    return found


def _limits(record: Record, columns: dict[str, str]) -> dict[str, float]:
    unlimited = {column for column in columns.values() if column in record and record.text(column).lower() in _NO_LIMIT}
    return record.numbers({name: column for name, column in columns.items() if column not in unlimited})


def _table(
    source: Source, name: str, required: list[str], optional: list[str], units: Units, **lookups: IsHeader
) -> RecordTable:
    columns = Columns([*required, *optional], {}, takes_data=name == "points")
    table = RecordTable(source.grid(name, columns.called), columns, required, units, lookups)
    with at(table.place):
        check_size(**{name: len(table.rows)} if name in LIMITS else {})
    return table
