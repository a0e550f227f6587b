"""Reading references: a user's file, or those that ship with the package."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, objective_value, shown, whole
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.fronts import Front, Reference
from mrsrp_evo.fronts._indicators import REFERENCE_POINT
from mrsrp_evo.fronts._reference import ceilings_of, own_objectives
from mrsrp_evo.io._bundled import catalogue, plan_path, reference_path
from mrsrp_evo.io._json import as_list, as_object, check_keys, read_document
from mrsrp_evo.io._load import load
from mrsrp_evo.io._plans import load_plan
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import ObjectiveLike, Objectives

FIRST, SECOND_OBJECTIVES = "weighted_completion", ("processing_time", "flow_time", "travel_time")
# The exact methods stop once the bound is within this share of a plan.
PROVEN_GAP = 1e-6

_REQUIRED = ("format", "version", "objectives", "scale", "reference_version", "proven", "values")
_OPTIONAL = ("instance", "fingerprint", "at_most", "own", "lower_bound", "metadata")
_SCALE = ("ideal", "nadir", "corner", "volume")


def reference(
    instance: Instance | PathLike,
    objectives: ObjectiveLike | Sequence[ObjectiveLike] | Objectives = (FIRST, SECOND_OBJECTIVES[0]),
) -> Reference | None:
    """The shipped reference for this instance and these objectives, or None if there is none.

    Parameters
    ----------
    instance
        An instance, or what `load` takes. It is recognised by its fingerprint, whatever its name.
    objectives
        Weighted completion alone, or with processing time, flow time or travel time. The columns follow this order.

    Examples
    --------
    >>> round(reference("melbourne", "weighted_completion").value, 4)
    784.0128
    """
    instance = instance if isinstance(instance, Instance) else load(instance)
    chosen = objectives if isinstance(objectives, Objectives) else Objectives(objectives)
    name = next((name for name, row in catalogue().items() if row["fingerprint"] == instance.fingerprint), None)
    if name is None or not chosen.built_in or chosen.ceilings or FIRST not in chosen.names or len(chosen) > 2:
        return None
    if len(chosen) == 1:
        return _best_plan(name, instance)
    path = reference_path(name, chosen.names[chosen.names[0] == FIRST])
    return load_reference(path)._for(instance, chosen) if path.exists() else None


def reference_for(front: Front) -> Reference | None:
    """The shipped reference of the problem that this front is for."""
    return None if ceilings_of(front) or own_objectives(front) else reference(front.instance, front.objectives)


def _best_plan(name: str, instance: Instance) -> Reference:
    """The plan's file holds the bound and, once the plan is published or improved, the value that set the scale."""
    plan = load_plan(plan_path(name), instance)
    bound, first = plan.metadata["lower_bound"], plan.metadata.get("reference", {})
    return replace(
        Reference.from_fronts([[first.get("scale", plan.objective)]], [FIRST], instance),
        values=np.array([[plan.objective]]),
        version=first.get("version", 1),
        proven=bound >= plan.objective * (1 - PROVEN_GAP),
        plan=plan,
        lower_bound=min(bound, plan.objective),
    )


def load_reference(path: PathLike) -> Reference:
    """Read what `Reference.save` wrote.

    Raises
    ------
    InputError
        With the file, the place in it and the cause.
    """
    document = read_document(path, "mrsrp-reference")
    with at(path):
        check_keys(document, _REQUIRED + _OPTIONAL, _REQUIRED)
        names, own = (_names(key, document.get(key, [])) for key in ("objectives", "own"))
        with at("scale"):
            check_keys(scale := as_object("it", document["scale"]), _SCALE, _SCALE)
            width = len(names) or len(as_list("ideal", scale["ideal"])) or 1
            ideal, nadir = (_point(key, scale[key], width) for key in ("ideal", "nadir"))
            if (nadir < ideal).any():
                raise InputError("nadir must not be below ideal")
            if scale["corner"] != REFERENCE_POINT:
                raise InputError(f"corner must be {REFERENCE_POINT}, got {shown(scale['corner'])}")
            if (volume := objective_value("volume", scale["volume"])) <= 0:
                raise InputError(f"volume must be above 0, got {volume:g}")
        if not (rows := as_list("values", document["values"])):
            raise InputError("values must hold at least one point")
        if not isinstance(document["proven"], bool):
            raise InputError(f"proven must be true or false, got {shown(document['proven'])}")
        for key in ("instance", "fingerprint"):
            if not isinstance(document.get(key, ""), str):
                raise InputError(f"{key} must be text in quotes, got {shown(document[key])}")
        ceilings, bound = as_object("at_most", document.get("at_most", {})), document.get("lower_bound")
        return Reference(
            values=np.array([_point(f"values[{k}]", row, width) for k, row in enumerate(rows)]),
            objectives=names,
            ideal=ideal,
            nadir=nadir,
            volume=volume,
            proven=document["proven"],
            version=whole("reference_version", document["reference_version"], 1),
            instance=document.get("instance"),
            fingerprint=document.get("fingerprint"),
            at_most={name: objective_value(f"the ceiling on {shown(name)}", v) for name, v in ceilings.items()},
            own=own,
            lower_bound=None if bound is None else objective_value("lower_bound", bound),
            metadata=as_object("metadata", document.get("metadata", {})),
        )


def _names(place: str, value: Any) -> tuple[str, ...]:
    if not all(isinstance(name, str) for name in as_list(place, value)) or len(set(value)) < len(value):
        raise InputError(f"{place} must be different names, got {shown(value)}")
    return tuple(value)


def _point(place: str, value: Any, width: int) -> Floats:
    if len(as_list(place, value)) != width:
        raise InputError(f"{place} must have one number for each of {width} objectives, got {len(value)}")
    return np.array([objective_value(place, number) for number in value])
