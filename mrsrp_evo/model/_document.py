"""An instance as its JSON document, from which its fingerprint is also taken."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.model._timing import timing_record

if TYPE_CHECKING:
    from mrsrp_evo.model._instance import Instance


def document_of(instance: "Instance", show_matrix: Callable[[Floats], object]) -> dict[str, Any]:
    document: dict[str, Any] = {"format": "mrsrp-instance", "version": instance._version, "name": instance.name}
    if instance.time_unit is not None:
        document["time_unit"] = instance.time_unit
    for key in ("resources", "centres", "vehicles", "points"):
        document[key] = [_record(part) for part in getattr(instance, key)]
    document["travel"] = {
        name: {"matrix": show_matrix(np.asarray(profile.matrix))}
        if profile.speed is None
        else {"speed": profile.speed, "detour": profile.detour}
        for name, profile in instance.travel.items()
    }
    if any(instance.timing):
        document["timing"] = timing_record(instance.timing)
    if instance.whole:
        document["whole"] = instance.whole.record()
    return document


def _record(part: Any) -> dict[str, Any]:
    record = {"name": part.name}
    for field in dataclasses.fields(part):
        value = getattr(part, field.name)
        if isinstance(value, dict) and value:
            record[field.name] = {name: _tidy(number) for name, number in value.items()}
        elif value not in (None, {}, field.default):
            record[field.name] = _tidy(value)
    return record


def _tidy(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value
