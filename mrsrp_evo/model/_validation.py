"""Checks on an instance's parts. Each returns a clean copy that shares nothing with the caller's."""

import keyword
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.durations import as_time
from mrsrp_evo._base.errors import LARGEST_NUMBER, InputError, amount, at, finite, shown, unknown
from mrsrp_evo.model._array_like import as_mapping
from mrsrp_evo.model._limits import MAX_NAME_LENGTH
from mrsrp_evo.model._matrices import clean_matrix
from mrsrp_evo.model._parts import Centre, Place, Point, Resource, Travel, Vehicle

Names = Collection[str]


def check_name(place: str, name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{place} must be text that is not empty, got {shown(name)}")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{place} is longer than {MAX_NAME_LENGTH} characters: {shown(name)}")
    if any("\ud800" <= letter <= "\udfff" for letter in name):
        raise InputError(f"{place} is not valid Unicode: {shown(name)}")


def check_names(*groups: tuple[str, type, Sequence[Any]]) -> None:
    """Every part has the group's type and a name that no other part of these groups has."""
    seen: dict[str, str] = {}
    for label, kind, parts in groups:
        for index, part in enumerate(parts):
            place = f"{label}[{index}]"
            if not isinstance(part, kind):
                raise InputError(f"{place} must be a {kind.__name__}, got {shown(part)}")
            name = vars(part)["name"]
            check_name(f"{place}: name", name)
            if name in seen:
                raise InputError(f"{place}: duplicate name {shown(name)}, already used by {seen[name]}")
            seen[name] = place


def clean_resource(resource: Resource) -> Resource:
    if not isinstance(resource.expendable, bool | np.bool_):
        raise InputError(f"expendable must be true or false, got {shown(resource.expendable)}")
    return Resource(resource.name, bool(resource.expendable))


def clean_centre(centre: Centre, resources: Names) -> Centre:
    return replace(centre, stock=_amounts("stock", centre.stock, resources), **_coordinates(centre))


def clean_point(point: Point, resources: Mapping[str, bool], time_unit: str | None) -> Point:
    """`resources` says of each whether it is expendable."""
    times = {key: _times(key, getattr(point, key), time_unit) for key in ("processing", "reduction", "data")}
    work: dict[str, Any] = {key: _amounts(key, times[key], resources) for key in ("processing", "reduction")}
    for key, values in work.items():
        for name in values:
            if resources[name]:
                raise InputError(f"{key}: {shown(name)} is expendable; only team resources have a {key} time")
    severity, demand = amount("severity", point.severity), _amounts("demand", point.demand, resources)
    for key in ("earliest", "fallback"):
        if not _is_lacking(time := getattr(point, key)):
            work[key] = amount(key, as_time(key, time, time_unit))
    return Point(point.name, severity, demand, **work, data=_data(times["data"]), **_coordinates(point))


def clean_vehicle(
    vehicle: Vehicle, resources: Mapping[str, bool], centres: Names, profiles: Names, unit: str | None
) -> Vehicle:
    if not isinstance(vehicle.centre, str) or vehicle.centre not in centres:
        raise unknown("centre", vehicle.centre, centres)
    if vehicle.profile is not None and vehicle.profile not in list(profiles):
        raise unknown("profile", vehicle.profile, profiles)
    team = _amounts("team", vehicle.team, resources)
    for name in team:
        if resources[name]:
            raise InputError(f"team: {shown(name)} is expendable; only team resources can be on board")
    return replace(
        vehicle,
        capacity=_amounts("capacity", vehicle.capacity, resources),
        release=amount("release", as_time("release", vehicle.release, unit)),
        work_factor=1.0 if _is_lacking(vehicle.work_factor) else amount("work_factor", vehicle.work_factor),
        team={name: size for name, size in team.items() if size},
        data=_data(_times("data", vehicle.data, unit)),
    )


def clean_travel(place: str, travel: Travel, places: Sequence[Centre | Point], time_unit: str | None) -> Travel:
    """`place` goes in front of warnings."""
    if not isinstance(travel, Travel):
        raise InputError(f"must be a Travel, got {shown(travel)}")
    if (travel.matrix is None) == (travel.speed is None):
        raise InputError("give either a matrix or a speed")
    detour = amount("detour", travel.detour)
    if travel.matrix is not None:
        if detour != 1:
            raise InputError("detour goes with a speed, not with a matrix")
        matrix: Any = travel.matrix
        # One that an instance has already needs no copy, and no second warning.
        if "_clean" in vars(travel) and len(matrix) == len(places) and not matrix.flags.writeable:
            return travel
        return trusted_travel(clean_matrix(place, matrix, places, time_unit))
    speed = amount("speed", travel.speed)
    if speed < 1 / LARGEST_NUMBER or detour == 0:
        raise InputError(f"speed and detour must be above 0, got {speed:g} and {detour:g}")
    planar = [part.name for part in places if part.x is None]
    spherical = [part.name for part in places if part.lat is None]
    if planar and spherical:
        missing = min(planar, spherical, key=len)[0]
        raise InputError(f"a speed needs x and y, or lat and lon, on every place; {shown(missing)} differs")
    return Travel(speed=speed, detour=detour)


def trusted_travel(matrix: Floats) -> Travel:
    """For checked times that nobody else holds."""
    matrix.flags.writeable = False
    vars(travel := Travel(matrix=matrix))["_clean"] = True
    return travel


def _times(key: str, values: Any, time_unit: str | None) -> Any:
    if not isinstance(values := as_mapping(key, values), Mapping):
        return values
    return {name: as_time(f"{key} of {name!r}", value, time_unit) for name, value in values.items()}


def _amounts(key: str, values: object, resources: Names) -> dict[str, float]:
    values = as_mapping(key, values)
    if not isinstance(values, Mapping):
        raise InputError(f"{key} must map resource names to numbers, got {shown(values)}")
    for name in values:
        if name not in resources:
            with at(key):
                raise unknown("resource", name, resources)
    return {name: amount(f"{key} of {name!r}", values[name]) for name in resources if name in values}


def check_column_name(name: object) -> None:
    """A compiled objective reads a column as `data.name`."""
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
        raise InputError(f"a data column needs a name like due_time, of letters, digits and _; got {shown(name)}")
    check_name("a data column's name", name)
    if name == "severity":
        raise InputError("a data column cannot be named 'severity', which every point has already")


def _is_lacking(value: object) -> bool:
    return value is None or (isinstance(value, float | np.floating) and bool(np.isnan(value)))


def _data(values: object) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise InputError(f"data must map column names to numbers, got {shown(values)}")
    for name in values:
        check_column_name(name)
    return {name: finite(f"data {name!r}", values[name]) for name in sorted(values) if not _is_lacking(values[name])}


def _coordinates(place: Place) -> dict[str, Any]:
    given = {key: getattr(place, key) for key in ("x", "y", "lat", "lon")}
    found = {key: finite(key, value) for key, value in given.items() if value is not None}
    for first, second in (("x", "y"), ("lat", "lon")):
        if (first in found) != (second in found):
            raise InputError(f"give both {first} and {second}, or neither")
    if found.keys() >= {"x", "lat"}:
        raise InputError("give x and y, or lat and lon, not both")
    for key, limit in (("lat", 90), ("lon", 360)):
        if abs(found.get(key, 0)) > limit:
            raise InputError(f"{key} must lie between -{limit} and {limit} degrees, got {found[key]:g}")
    return found
