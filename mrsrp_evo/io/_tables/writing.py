"""An instance as the rows of its tables."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.io._tables.cells import trimmed
from mrsrp_evo.io._tables.columns import COORDINATES
from mrsrp_evo.model import Centre, Instance, Point
from mrsrp_evo.model._whole import Whole

FORMAT = "mrsrp-tables"
# XML cannot hold these, and spreadsheets read _x0041_ as an escape.
_UNSAFE = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_")


def resource_columns(field: str, resources: Iterable[str]) -> dict[str, str]:
    """The header of each resource's column."""
    return {name: f"{field}: {name}" for name in resources}


def tables_of(instance: Instance) -> dict[str, list[list[Any]]]:
    """Every column that applies is written, even an empty one, so that the tables serve as a template."""
    resources = [resource.name for resource in instance.resources]
    teams = [resource.name for resource in instance.resources if not resource.expendable]
    places: list[Centre | Point] = [*instance.centres, *instance.points]
    names = [place.name for place in places]
    vehicles = [vehicle.name for vehicle in instance.vehicles]
    # One cell, since a spreadsheet could take a digest on its own for a number.
    rules = {f"{rule.kind}_rule": f"{rule.name} (digest {rule.digest})" for rule in instance.timing if rule}
    former = [*instance.whole.points, *instance.whole.vehicles] if instance.whole else []
    others = *instance.travel, *rules.values(), *former
    for name in (instance.name, instance.time_unit, *resources, *names, *vehicles, *others):
        if name is not None and (trimmed(name) != name or _UNSAFE.search(name)):
            raise InputError(f"a table cannot keep the outer spaces or control characters of {shown(name)}")
    used = [key for key in COORDINATES if any(getattr(place, key) is not None for place in places)]
    coordinates = used or ["x", "y"]
    settings = {"format": FORMAT, "version": instance._version, "name": instance.name, "time_unit": instance.time_unit}
    tables: dict[str, list[list[Any]]] = {
        "points": _rows(
            instance.points,
            ["severity", *coordinates],
            demand=resources,
            processing=teams,
            reduction=teams,
            data=list(instance.data),
            earliest=0.0,
            fallback=None,
        ),
        "centres": _rows(instance.centres, coordinates, stock=resources),
        "vehicles": _rows(
            instance.vehicles,
            ["centre", "profile", "release"],
            capacity=resources,
            work_factor=1.0,
            team=teams,
            data=list(instance.vehicle_data),
        ),
        "resources": [
            ["name", "expendable"],
            *([resource.name, "yes" if resource.expendable else "no"] for resource in instance.resources),
        ],
        "travel": [["name", "speed", "detour", "matrix"]],
        "instance": [["setting", "value"], *map(list, (settings | rules).items())],
    }
    for number, (name, profile) in enumerate(instance.travel.items(), start=1):
        if profile.matrix is None:
            tables["travel"].append([name, profile.speed, profile.detour, None])
            continue
        # Numbered, since a profile's name may not be fit for a file or a sheet.
        title = f"matrix-{number}"
        tables["travel"].append([name, None, None, title])
        tables[title] = [["from \\ to", *names]]
        for origin, row in zip(names, np.asarray(profile.matrix), strict=True):
            # A workbook has no infinity, so a closed road is the text `inf`.
            tables[title].append([origin, *("inf" if time == np.inf else time for time in row.tolist())])
    if instance.whole:
        # The setting names the table, since saving over a folder keeps the files that were there.
        tables["instance"].append(["whole", "whole"])
        tables["whole"] = _whole_rows(instance.whole)
    return tables


def _whole_rows(whole: Whole) -> list[list[Any]]:
    columns = "severity", *whole.columns
    return [
        ["name", "stops", "severity", *resource_columns("data", whole.columns).values()],
        *([name, None, *map(values.get, columns)] for name, values in whole.points.items()),
        *([name, stops, *[None] * len(columns)] for name, stops in whole.vehicles.items()),
    ]


def _rows(parts: Sequence[Any], fields: list[str], **others: list[str] | float | None) -> list[list[Any]]:
    """Each of the `others` has a column for each name in its list, or else one column that is empty at that value."""
    header = ["name", *fields]
    rows = [[getattr(part, field) for field in header] for part in parts]
    for field, given in others.items():
        header += resource_columns(field, given).values() if isinstance(given, list) else [field]
        for row, part in zip(rows, parts, strict=True):
            value = getattr(part, field)
            row += map(value.get, given) if isinstance(given, list) else [None if value == given else value]
    return [header, *rows]
