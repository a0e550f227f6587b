"""Reading instances, plans and fronts from JSON."""

import dataclasses
import json
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, at, shown, unknown
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.model import Centre, Instance, Point, Resource, Travel, Vehicle


def read_document(path: PathLike, format_name: str) -> dict[str, Any]:
    with at(path):
        try:
            document = json.loads(Path(path).read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(str(error)) from None
        if document.get("format") != format_name:
            raise InputError(f"format must be {format_name!r}, got {shown(document.get('format'))}")
        return document


def instance_from_dict(document: dict[str, Any]) -> Instance:
    kinds = {"resources": Resource, "centres": Centre, "vehicles": Vehicle, "points": Point}
    fields = {key: value for key, value in document.items() if key not in ("format", "version")}
    for key, kind in kinds.items():
        fields[key] = [_part(kind, record) for record in document.get(key, [])]
    fields["travel"] = {name: _part(Travel, record) for name, record in document["travel"].items()}
    return _part(Instance, fields)


def _part(kind: Any, record: dict[str, Any]) -> Any:
    known = [field.name for field in dataclasses.fields(kind)]
    for key in record:
        if key not in known:
            raise unknown("key", key, known)
    return kind(**record)
