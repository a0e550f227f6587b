"""An instance from its tables."""

import re
import warnings
from contextlib import suppress
from typing import Any

from mrsrp_evo._base.errors import InputError, at, reading, shown, warn
from mrsrp_evo.io._answer_files import names_files, with_files
from mrsrp_evo.io._json import check_format
from mrsrp_evo.io._tables.cells import Names, folded
from mrsrp_evo.io._tables.columns import COORDINATES, NEVER, NO_LIMIT, Columns
from mrsrp_evo.io._tables.grid import IsHeader, Source, find_header
from mrsrp_evo.io._tables.matrix import read_times
from mrsrp_evo.io._tables.table import Record, RecordTable
from mrsrp_evo.io._tables.units import Units
from mrsrp_evo.io._tables.writing import FORMAT, resource_columns
from mrsrp_evo.model import Centre, Instance, Point, Resource, Travel, Vehicle
from mrsrp_evo.model._limits import LIMITS, check_size
from mrsrp_evo.model._timing import Timing, stored_timing
from mrsrp_evo.model._validation import check_column_name
from mrsrp_evo.model._whole import Whole, stored_whole

_EXPENDABLE = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
_RULES = {f"{kind}_rule": kind for kind in Timing._fields}
_POSITION = {key: key for key in COORDINATES}
_OF_VERSION_3 = {"points": ("earliest", "fallback"), "vehicles": ("work_factor", "team", "data")}


def instance_from_tables(source: Source, default_name: str) -> Instance:
    settings: dict[str, Any] = {"name": default_name} | _settings(source)
    older = settings.pop("version", 3) < 3 and not _is_template(source)
    units = Units(settings.get("time_unit"))
    resources = _resources(source, units)
    names = [resource.name for resource in resources]
    teams = [resource.name for resource in resources if not resource.expendable]
    points = _points(source, units, names, teams, older)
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
    homes = Names("centre", places[: len(centres)])
    vehicles = _vehicles(source, units, names, teams, homes, Names("profile", travel), older)
    if "whole" in settings:
        settings["whole"] = _whole(source, settings["whole"], units)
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
    known = Names("setting", ["format", "version", "name", "time_unit", *_RULES, "whole"])
    table = _table(source, "instance", ["setting", "value"], [], Units(None), setting=known.find)
    records = dict(table.named("setting", known))
    settings: dict[str, Any] = {key: row.text("value") for key, row in records.items() if "value" in row}
    if "version" in settings:
        settings["version"] = records["version"].number("value")
    with at(table.place):
        check_format(settings, FORMAT, required=False)
    rules = {kind: _rule(kind, records[key]) for key, kind in _RULES.items() if key in settings}
    with at(table.place):
        settings["timing"] = stored_timing(rules)
    return {key: settings[key] for key in ("version", "name", "time_unit", "timing", "whole") if key in settings}


def _is_template(source: Source) -> bool:
    """Tables are written with every column, also under an older version, so that these can be filled in."""

    def has(table: str, *wanted: str) -> bool:
        columns = Columns(["name", "centre", "severity", *wanted], {}, takes_data=False)
        if header := find_header(source.grid(table, columns.called).rows(), columns.called)[0]:
            columns.match(header)
        return columns.index.keys() >= set(wanted)

    with warnings.catch_warnings(action="ignore"), suppress(InputError):  # reading the tables reports these
        return has("vehicles", "work_factor") and has("points", "earliest", "fallback")
    return False


def _rule(kind: str, record: Record) -> dict[str, str]:
    found = re.fullmatch(r"(?s)(?P<name>.+) \(digest (?P<digest>.+)\)", (text := record.text("value"))[:2000])
    if found is None:
        advice = f"a table runs no code, so empty the cell and give the rule as load(path, {kind}=...) or with --{kind}"
        with record.at("value"):
            raise InputError(f"expected a rule's name and digest, got {shown(text)}; {advice}")
    return found.groupdict()


def _whole(source: Source, title: str, units: Units) -> Whole:
    """A row with `stops` is a vehicle's, and any other a point's."""
    columns = Columns(["name", "stops", "severity"], {}, takes_data=True)
    table = RecordTable(source.grid(title, columns.called), columns, ["name", "stops"], units, {})
    data, points, vehicles = _data_columns(table), [], []
    for record in (Record(table, row) for row in table.rows):
        name, values = record.text("name"), record.numbers({"severity": "severity", **data})
        if "stops" not in record:
            points.append([name, values])
        elif values:
            with record.at("stops"):
                raise InputError("only a vehicle has stops, and only a point has the other numbers")
        else:
            vehicles.append([name, record.number("stops")])
    with at(table.place):
        return stored_whole({"columns": list(data), "points": points, "vehicles": vehicles})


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


def _points(source: Source, units: Units, resources: list[str], teams: list[str], older: bool) -> list[Point]:
    kinds = {"demand": resources, "processing": teams, "reduction": teams}
    fields = [resource_columns(field, names) for field, names in kinds.items()]
    headers = [header for columns in fields for header in columns.values()]
    table = _table(
        source, "points", ["name", "severity"], [*COORDINATES, *headers, "earliest", "fallback"], units, older
    )
    for what, columns in (("demand", fields[0]), ("time", fields[1])):
        if absent := [shown(header) for header in columns.values() if header not in table.columns.index]:
            warn(table.place, f"there is no column {', '.join(absent)}, so that {what} is 0")
    data_columns, points = _data_columns(table), []
    for name, record in table.named():
        demand, processing, reduction = (record.numbers(columns) for columns in fields)
        severity, position = record.number("severity"), record.numbers(_POSITION)
        data = record.numbers(data_columns)
        times = record.numbers({"earliest": "earliest"}) | _limits(record, {"fallback": "fallback"}, NEVER)
        points.append(Point(name, severity, demand, processing, reduction, data, **position, **times))
    return points


def _data_columns(table: RecordTable) -> dict[str, str]:
    columns = {name.removeprefix("data: "): name for name in table.columns.index if name.startswith("data: ")}
    with at(table.place):
        for column in columns:
            check_column_name(column)
    return columns


def _centres(source: Source, units: Units, resources: list[str]) -> list[Centre]:
    stock = resource_columns("stock", resources)
    table = _table(source, "centres", ["name"], [*COORDINATES, *stock.values()], units)
    return [Centre(name, _limits(row, stock), **row.numbers(_POSITION)) for name, row in table.named()]


def _vehicles(
    source: Source, units: Units, resources: list[str], teams: list[str], centres: Names, profiles: Names, older: bool
) -> list[Vehicle]:
    capacity, team = resource_columns("capacity", resources), resource_columns("team", teams)
    optional = ["profile", "release", *capacity.values(), "work_factor", *team.values()]
    table = _table(
        source, "vehicles", ["name", "centre"], optional, units, older, centre=centres.find, profile=profiles.find
    )
    data_columns = _data_columns(table)
    return [
        Vehicle(
            name,
            record.text("centre", centres),
            record.text("profile", profiles) if "profile" in record else None,
            record.number("release") if "release" in record else 0.0,
            _limits(record, capacity),
            work_factor=record.number("work_factor") if "work_factor" in record else 1.0,
            team=record.numbers(team),
            data=record.numbers(data_columns),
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


def _limits(record: Record, columns: dict[str, str], words: tuple[str, ...] = NO_LIMIT) -> dict[str, float]:
    return record.numbers({name: column for name, column in columns.items() if not record.says(column, words)})


def _table(
    source: Source,
    name: str,
    required: list[str],
    optional: list[str],
    units: Units,
    older: bool = False,
    **lookups: IsHeader,
) -> RecordTable:
    columns = Columns([*required, *optional], {}, name in ("points", "vehicles"), _OF_VERSION_3[name] if older else ())
    table = RecordTable(source.grid(name, columns.called), columns, required, units, lookups)
    with at(table.place):
        check_size(**{name: len(table.rows)} if name in LIMITS else {})
    return table
