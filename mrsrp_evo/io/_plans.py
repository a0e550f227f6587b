"""Reading plans and fronts. Only their routes are trusted; every figure is recomputed."""

import math
from typing import Any

from mrsrp_evo._base.errors import InputError, at, shown, warn
from mrsrp_evo._base.files import PathLike, format_suffix
from mrsrp_evo.fronts import Front
from mrsrp_evo.fronts._front import with_labelled_plans
from mrsrp_evo.io._benchmarks.solutions import is_solution, is_tour, read_solution, read_tour
from mrsrp_evo.io._json import (
    as_list,
    check_format,
    figure,
    metadata_of,
    parse_json,
    plan_from_dict,
    read_document,
    required_value,
    starts_as_json,
)
from mrsrp_evo.io._json_limits import room_for_plans
from mrsrp_evo.io._text import read_text
from mrsrp_evo.model import OBJECTIVES, Instance, Plan
from mrsrp_evo.model._objectives.built_in import BUILT_IN
from mrsrp_evo.model._plan import minimised

_FRONT_FIGURES = ("format", "version", "instance", "objectives", "feasible", "plans")


def load_plan(path: PathLike, instance: Instance) -> Plan:
    """Read a plan for `instance`: JSON, a CVRPLIB or SINTEF solution, or an LKH tour, told by its content.

    Of JSON, only `routes` is needed. What the file says about its run is kept in `Plan.metadata`.

    Raises
    ------
    InputError
        If the file is malformed, or its routes serve a point twice, or leave out one that has no fallback.

    Warns
    -----
    InputWarning
        If the stored objective or feasibility differs from the recomputed one, which the plan then has.
    """
    text = read_text(path)
    is_json = starts_as_json(text)
    with at(path):
        if not is_json and (is_solution(text) or is_tour(text)):
            plan, faults = (read_tour if is_tour(text) else read_solution)(text, instance)
        elif not is_json and text.strip() and format_suffix(path) != ".json":
            raise InputError("not a plan: expected JSON, the 'Route #1:' lines of a .sol file, or a TOUR_SECTION")
        else:
            check_format(document := parse_json(text), "mrsrp-plan", required=False)
            plan = plan_from_dict(document, instance)
            faults = disagreements(document, plan)
        faults += _recompute_minimised(plan, trusted=not faults or not is_json)
    for fault in faults:
        warn(path, fault)
    return plan


def load_front(path: PathLike, instance: Instance) -> Front:
    """Read a JSON front for `instance`.

    It needs `objectives` and each plan's `routes`, and `values` too when an objective is not built in.
    Errors, warnings and metadata are as for `load_plan`.
    """
    document = read_document(path, "mrsrp-front", room_for_plans(instance))
    plans, values, faults = [], [], []
    with at(path):
        names = as_list("objectives", required_value(document, "objectives"))
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"objectives must be names, got {shown(names)}")
        # A front from before an objective was built in may hold the user's own of that name.
        marked = document.get("built_in")
        known = [*OBJECTIVES, *(name for name in BUILT_IN if isinstance(marked, list) and name in marked)]
        for index, entry in enumerate(as_list("plans", required_value(document, "plans"))):
            with at(f"plans[{index}]"):
                plan = plan_from_dict(entry, instance)
                stored = _values(entry, names)
                found = disagreements(entry, plan) + _wrong_values({k: stored[k] for k in stored if k in known}, plan)
            plans.append(plan)
            values.append([math.nan if name in known else stored.get(name, math.nan) for name in names])
            faults += [f"plans[{index}]: {fault}" for fault in found]
        figures = (*_FRONT_FIGURES, *["built_in"] * (len(known) > len(OBJECTIVES)))
        front = with_labelled_plans(Front(names, plans, values, metadata_of(document, figures)))
    if faults:
        warn(path, faults[0] + (f" (and {len(faults) - 1} more such)" if faults[1:] else ""))
    return front


def _recompute_minimised(plan: Plan, trusted: bool) -> list[str]:
    """A file cannot hold the user's function. Its value is kept, unless other figures show that the plan changed."""
    faults, kept = [], []
    for entry in minimised(plan):
        name, value = entry["objective"], figure("minimised: a value", entry["value"])
        if entry["built_in"] and name in BUILT_IN:
            faults += _wrong_values({name: value}, plan) if trusted else []
            kept.append(entry | {"value": _value(plan, name)})
        elif trusted:
            kept.append(entry)
        else:
            faults.append(f"the stored {shown(name)} cannot be recomputed, and was left out")
    if minimised(plan):
        plan.metadata["minimised"] = kept
    return faults


def _value(plan: Plan, name: str) -> float:
    return plan.objectives[name] if name in OBJECTIVES else plan.value(name)


def _values(entry: dict[str, Any], names: list[str]) -> dict[str, float]:
    if "values" not in entry:
        return {}
    values = as_list("values", entry["values"])
    if len(values) != len(names):
        raise InputError(f"values must have one number for each of {len(names)} objectives, got {len(values)}")
    return {name: figure(f"the value of {shown(name)}", v) for name, v in zip(names, values, strict=True)}


def disagreements(document: dict[str, Any], plan: Plan) -> list[str]:
    faults = []
    if document.get("objective") is not None:
        faults += _wrong_values({"weighted_completion": figure("objective", document["objective"])}, plan)
    if "unserved" in document and plan.unserved and (more := len(plan.unserved) - len(document["unserved"])):
        faults.append(f"the routes leave out {more} more of the points than 'unserved' lists; those are unserved too")
    stored = document.get("feasible", plan.feasible)
    if not isinstance(stored, bool):
        raise InputError(f"feasible must be true or false, got {shown(stored)}")
    if stored != plan.feasible:
        verdicts = ("infeasible", "feasible")
        faults.append(f"the plan is stored as {verdicts[stored]}, but it is {verdicts[plan.feasible]}")
    return faults


def _wrong_values(stored: dict[str, float], plan: Plan) -> list[str]:
    """A stored value may be rounded, as published ones are."""
    faults = []
    for name, value in stored.items():
        true = _value(plan, name)
        if not (math.isclose(value, true, rel_tol=1e-9) or any(value == round(true, k) for k in range(2, 10))):
            faults.append(f"the stored {name} is {value:.10g}, but the routes give {true:.10g}")
    return faults
