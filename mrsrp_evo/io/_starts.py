"""Reading plans to start from, which may have been made before the instance changed."""

from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.io._json import (
    as_list,
    check_format,
    parse_json,
    plan_from_dict,
    required_value,
    routes_from_dict,
    spellings,
    starts_as_json,
)
from mrsrp_evo.io._json_limits import room_for_any_plans
from mrsrp_evo.io._plans import disagreements, load_plan
from mrsrp_evo.io._text import read_text
from mrsrp_evo.model import Instance, Plan


class NamedPlan(NamedTuple):
    """A plan without its instance. `source` is that instance's name, or the file."""

    source: str
    routes: dict[str, list[str]]
    unserved: list[str]


def load_starts(path: PathLike, instance: Instance) -> list[Plan | NamedPlan]:
    """The plan in a file, or all of a front. One whose names or figures do not fit the instance stays a `NamedPlan`."""
    text = read_text(path)
    if not starts_as_json(text):  # a benchmark's solution has only numbers to match by
        return [load_plan(path, instance)]
    with at(path):
        document = parse_json(text, room_for_any_plans)
        is_front = "plans" in document and "routes" not in document
        check_format(document, "mrsrp-front" if is_front else "mrsrp-plan", required=False)
        if not is_front:
            return [_start(document, instance, str(path))]
        starts = []
        for index, entry in enumerate(as_list("plans", required_value(document, "plans"))):
            with at(f"plans[{index}]"):
                starts.append(_start(entry, instance, str(path)))
        if not starts:
            raise InputError("the front has no plans")
    return starts


def _start(document: Any, instance: Instance, source: str) -> Plan | NamedPlan:
    routes = routes_from_dict(document, instance)
    with suppress(InputError):
        if not disagreements(document, plan := plan_from_dict(document, instance)):
            return plan
    # Without fallbacks, that key may be the user's metadata.
    unserved: list[str] = listed if isinstance(listed := document.get("unserved"), list) else []
    names = [name for route in (*routes.values(), unserved) for name in route]
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"a point must be a name in quotes, got {shown(name)}")
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"point {shown(name)} is listed twice")
    points = spellings(instance.points)
    return NamedPlan(source, routes, [points.get(name, name) for name in unserved])
