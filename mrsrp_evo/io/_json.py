"""Reading versioned JSON documents, and the instances and plans in them."""

import dataclasses
import json
import math
import re
from collections.abc import Collection, Sequence
from typing import Any
from unicodedata import normalize

from mrsrp_evo._base.errors import InputError, at, misspelt, objective_value, shown, unknown
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.io._json_limits import Room, check_limits
from mrsrp_evo.io._text import read_text, within_memory
from mrsrp_evo.model import Centre, Instance, Plan, Point, Resource, Travel, Vehicle
from mrsrp_evo.model._limits import check_size
from mrsrp_evo.model._objectives.built_in import BUILT_IN
from mrsrp_evo.model._plan import Ceiling
from mrsrp_evo.model._timing import RuleLike, as_rule, stored_timing
from mrsrp_evo.model._whole import stored_whole

# The newest version of each format that has more than one. Version 2 adds data on points and closed roads,
# and to a bound, other objectives and ceilings. Version 3 adds all that goes beyond the paper's model.
NEWEST = {"mrsrp-instance": 3, "mrsrp-tables": 3, "mrsrp-bound": 2}

_PARTS = {"resources": Resource, "centres": Centre, "vehicles": Vehicle, "points": Point}
_PLAN_FIGURES = ("format", "version", "instance", "objective", "feasible", "objectives", "violations", "routes")
_ROUTE_KEYS = ("vehicle", "points", "waiting", "start", "completion", "load")
_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?'


def read_document(path: PathLike, format_name: str, room: Room | None = None) -> dict[str, Any]:
    """The JSON object in a file, checked to be of this format and of a known version."""
    text = read_text(path)
    with at(path):
        document = parse_json(text, room)
        # A plan or front written by hand may be bare: nothing in it could be mistaken for something else.
        check_format(document, format_name, required=format_name not in ("mrsrp-plan", "mrsrp-front"))
    return document


def check_format(document: dict[str, Any], format_name: str, *, required: bool = True) -> None:
    newest = NEWEST.get(format_name, 1)
    for key, expected in (("format", format_name), ("version", 1)):
        if required and key not in document:
            raise InputError(f"{key!r} is missing; it must be {expected!r}")
        found = document.get(key, expected)
        if key == "version" and type(found) in (int, float) and found > newest:
            raise InputError(
                f"version {shown(found)} of {format_name} is newer than this mrsrp-evo, "
                f"which reads version {newest}; upgrade mrsrp-evo"
            )
        if (found != expected and not (key == "version" and found in range(1, newest + 1))) or found is True:
            raise InputError(f"{key} must be {expected!r}, got {shown(found)}")


def instance_from_dict(document: dict[str, Any]) -> Instance:
    """The inverse of `Instance.to_dict`."""
    check_format(as_object("the document", document), "mrsrp-instance")
    fields = _fields(Instance, {k: v for k, v in document.items() if k not in ("format", "version")})
    records = {key: as_list(key, fields.get(key, [])) for key in _PARTS}
    profiles = as_object("travel", fields["travel"])
    check_size(**{key: len(found) for key, found in records.items()}, profiles=len(profiles))
    for key, kind in _PARTS.items():
        fields[key] = [_part(kind, f"{key}[{index}]", record) for index, record in enumerate(records[key])]
    fields["travel"] = {name: _part(Travel, f"travel {shown(name)}", r) for name, r in profiles.items()}
    rules = as_object("timing", fields.get("timing", {}))
    with at("timing"):
        fields["timing"] = stored_timing(rules)
    with at("whole"):
        fields["whole"] = stored_whole(fields["whole"]) if "whole" in fields else None
    return Instance(**fields)


def with_rules(instance: Instance, **given: RuleLike) -> Instance:
    """A loaded instance with the functions for its `work` and `travel` rules. One that it has no rule for is added."""
    stored = instance.timing._asdict()
    rules = {kind: as_rule(kind, rule, stored[kind]) for kind, rule in given.items() if rule is not None}
    return instance.replace(timing=instance.timing._replace(**rules)) if rules else instance


def plan_from_dict(document: dict[str, Any], instance: Instance) -> Plan:
    """The inverse of `Plan.to_dict`. Stored figures are ignored."""
    plan = Plan.from_names(instance, routes_from_dict(document, instance))
    plan.metadata = metadata_of(document, _PLAN_FIGURES)
    if "fallback" in instance._extensions:  # for any other, that key is the user's metadata
        with at("unserved"):
            _check_unserved(as_list("it", plan.metadata.pop("unserved", [])), plan, spellings(instance.points))
    return under_ceilings(plan, plan.metadata.pop("at_most")) if _holds_ceilings(document.get("at_most")) else plan


def routes_from_dict(document: dict[str, Any], instance: Instance) -> dict[str, list[str]]:
    """Names by vehicle, each spelt as in the instance if that has it."""
    vehicles, points = spellings(instance.vehicles), spellings(instance.points)
    routes: dict[str, list[str]] = {}
    for index, route in enumerate(as_list("routes", required_value(as_object("a plan", document), "routes"))):
        with at(f"routes[{index}]"):
            check_keys(as_object("a route", route), _ROUTE_KEYS, _ROUTE_KEYS[:2])
            vehicle = route["vehicle"]
            if not isinstance(vehicle, str):
                raise InputError(f"vehicle must be a name in quotes, got {shown(vehicle)}")
            vehicle = vehicles.get(vehicle, vehicle)
            if vehicle in routes:
                raise InputError(f"vehicle {shown(vehicle)} is listed twice")
            names = as_list("points", route["points"])
            routes[vehicle] = [points.get(name, name) if isinstance(name, str) else name for name in names]
    return routes


def _check_unserved(names: list[Any], plan: Plan, points: dict[str, str]) -> None:
    left = set(plan._unserved_names)
    for name in names:
        if not isinstance(name, str) or name not in points:
            raise unknown("point", name, [point.name for point in plan.instance.points])
        if points[name] not in left:
            raise InputError(f"point {shown(name)} is listed twice, or is also on a route")
        left.remove(points[name])


def under_ceilings(plan: Plan, stored: list[dict[str, Any]]) -> Plan:
    with at("at_most"):
        return Plan(plan.instance, plan.routes, plan.metadata, ceilings=[_ceiling(entry, plan) for entry in stored])


def _holds_ceilings(value: Any) -> bool:
    """Anything else under that key is the metadata of a plan from before there were ceilings."""
    return isinstance(value, list) and all(isinstance(entry, dict) and "limit" in entry for entry in value)


def _ceiling(entry: dict[str, Any], plan: Plan) -> Ceiling:
    """A built-in objective is recomputed. A file cannot hold the user's function, so its value is taken as stored."""
    check_keys(entry, Ceiling._fields, Ceiling._fields[:3])
    name, limit, built_in = entry["objective"], objective_value("limit", entry["limit"]), entry.get("built_in") is True
    if not isinstance(name, str) or (built_in and name not in BUILT_IN):
        raise InputError(f"objective must be the name of one, got {shown(name)}")
    return Ceiling(name, plan.value(name) if built_in else figure("value", entry["value"]), limit, built_in)


def figure(place: str, value: Any) -> float:
    # An objective sums products of input numbers, so it may exceed their limit.
    return value if isinstance(value, float) and math.isfinite(value) else objective_value(place, value)


def spellings(parts: Sequence[Point | Vehicle]) -> dict[str, str]:
    """Names by their Unicode forms: macOS may store an accent as a letter of its own."""
    forms = {normalize(form, part.name): part.name for part in parts for form in ("NFC", "NFD")}
    return forms | {part.name: part.name for part in parts}


def required_value(document: dict[str, Any], key: str) -> Any:
    if key not in document:
        near = misspelt(key, document)
        raise unknown("key", near, [key]) if near else InputError(f"{key!r} is missing")
    return document[key]


def metadata_of(document: dict[str, Any], figures: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if key not in figures}


def as_object(place: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place} must be an object {{...}}, got {shown(value)}")
    return value


def as_list(place: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place} must be a list [...], got {shown(value)}")
    return value


def check_keys(record: dict[str, Any], known: Collection[str], required: Collection[str]) -> None:
    for key in record:
        if key not in known:
            raise unknown("key", key, known)
    for key in required:
        if key not in record:
            raise InputError(f"{key!r} is missing")


def _part(kind: Any, place: str, record: Any) -> Any:
    name = as_object(place, record).get("name")
    with at(f"{place} ({shown(name)})" if isinstance(name, str) else place):
        return kind(**_fields(kind, record))


def _fields(kind: Any, record: dict[str, Any]) -> dict[str, Any]:
    fields = dataclasses.fields(kind)
    required = [f.name for f in fields if f.default is f.default_factory is dataclasses.MISSING]
    check_keys(record, [field.name for field in fields], required)
    return dict(record)


def starts_as_json(text: str) -> bool:
    return text[:10_000].lstrip()[:1] in ("{", "[")


def parse_json(text: str, room: Room | None = None) -> dict[str, Any]:
    return as_object("the document", parse_value(text, room))


@within_memory()
def parse_value(text: str, room: Room | None) -> Any:
    if not text or text.isspace():
        raise InputError("the file is empty")
    check_limits(text, room)
    try:
        return json.loads(text, object_pairs_hook=_unique, parse_constant=lambda _: _refuse_constant(text))
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        near = shown(text[max(0, error.pos - 20) : error.pos + 20].strip())
        raise InputError(f"{_place(text, error.pos)}: not valid JSON: {cause}, near {near}") from None
    except InputError:
        raise
    except ValueError:  # Python's own limit on the digits of an integer
        raise InputError("a number has thousands of digits") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            start = ", ".join(f"{shown(k)}: {shown(v)}" for k, v in pairs[:2])
            raise InputError(f"duplicate key {shown(key)} in the object that starts {{{start}")
        record[key] = value
    return record


def _refuse_constant(text: str) -> None:
    found = next(match for match in re.finditer(_STRING + "|(NaN|-?Infinity)", text) if match[1])
    raise InputError(f"{_place(text, found.start())}: a number must be finite, got {found[1]}")


def _place(text: str, position: int) -> str:
    line, line_start = text.count("\n", 0, position) + 1, text.rfind("\n", 0, position)
    return f"line {line}, column {position - line_start}"
