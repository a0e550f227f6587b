"""A study's folder: where each thing is stored.

`study.json` lists the runs that the study now asks for. A run's file is named by a digest of its request, so
results from other settings, instances or plug-in code stay on disk and are never taken for the current ones.
"""

import hashlib
import json
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, at, warn
from mrsrp_evo._base.files import PathLike, check_writable, write_errors, write_json, write_text
from mrsrp_evo.fronts import Reference
from mrsrp_evo.io._json import check_format, instance_from_dict, read_document
from mrsrp_evo.io._json_limits import check_limits, room_for_any_plans, room_for_instance
from mrsrp_evo.io._text import read_text
from mrsrp_evo.model import Instance
from mrsrp_evo.studies._spec.study import Cell, Study

MANIFEST = "study.json"
OUTPUTS = ("runs.csv", "report.html", "tables.tex")
FORMAT = "mrsrp-study-folder"


def run_file(key: str, seed: int) -> str:
    return f"runs/{key}-{seed}.json"


def instance_file(fingerprint: str) -> str:
    return f"instances/{fingerprint[:20]}.json"


def reference_file(reference: Reference) -> str:
    return f"references/{hashlib.sha256(json.dumps(reference.to_dict()).encode()).hexdigest()[:20]}.json"


def bound_file(fingerprint: str, seconds: float, goal: dict[str, Any] | None = None) -> str:
    digest = hashlib.sha256(json.dumps(goal, sort_keys=True).encode()).hexdigest()[:12]
    return f"bounds/{fingerprint[:20]}-{seconds:g}{f'-{digest}' if goal else ''}.json"


def claimed(folder: Path) -> AbstractContextManager[Any]:
    """Make the folder and keep other runners out. The lock ends with the process, however that ends."""
    from filelock import FileLock, Timeout

    if (folder / MANIFEST).exists():
        read_manifest(folder)  # never overwrite someone else's file of that name
    with write_errors(folder):
        for part in ("runs", "instances", "bounds"):
            (folder / part).mkdir(parents=True, exist_ok=True)
    for name in (MANIFEST, *OUTPUTS, "runs/run.json"):
        check_writable(folder / name)
    lock = FileLock(folder / ".lock")
    with write_errors(folder):
        try:
            return lock.acquire(timeout=0)
        except Timeout:
            warn(folder, "waiting for another runner to finish here")
            return lock.acquire()


def as_stored(folder: Path, cell: Cell) -> Cell:
    """The cell, under another key if the runs under its own were made while its objectives read other values."""
    for path in sorted(folder.glob(f"runs/{cell.key}-*.json")) if cell.readings else ():
        if (stored := (read_outcome(path, "mrsrp-run") or {}).get("readings")) is not None:
            return cell if stored == cell.readings else replace(cell, request=cell.request | {"reads": cell.readings})
    return cell


def write_manifest(folder: Path, study: Study) -> None:
    for case in study.cases:
        if not (path := folder / instance_file(case.instance.fingerprint)).exists():
            case.instance.save(path)
        if case.reference is not None:  # a copy, so that the folder's scores outlive its file and this release
            with write_errors(folder):
                (folder / "references").mkdir(exist_ok=True)
            case.reference.save(folder / reference_file(case.reference))
    instances = [
        {
            "name": case.name,
            "group": case.group,
            "fingerprint": case.instance.fingerprint,
            "points": case.instance.n_points,
            "vehicles": case.instance.n_vehicles,
            "centres": len(case.instance.centres),
            "best_known": case.best_known,
            "lower_bound": case.lower_bound,
            "reference": case.reference and reference_file(case.reference),
        }
        for case in study.cases
    ]
    manifest = {
        "format": FORMAT,
        "version": 1,
        "name": study.name,
        "description": study.description,
        "objectives": list(study.objectives.names),
        "at_most": study.objectives.limits,
        "seeds": study.seeds,
        "baseline": study.baseline,
        "bound_seconds": study.bound_seconds,
        **({"bound_goal": study.bound_goal} if study.bound_goal else {}),
        **(vars(study.scoring) if len(study.objectives) > 1 else {}),
        "instances": instances,
        "algorithms": [{"name": a.name, "method": a.method_name, "grid": a.grid} for a in study.algorithms],
        "cells": [{"instance": c.case.name, "algorithm": c.algorithm.name, "key": c.key} for c in study.cells],
    }
    write_json(folder / MANIFEST, manifest)


def read_manifest(folder: PathLike) -> dict[str, Any]:
    if not (Path(folder) / MANIFEST).exists():
        raise InputError(f"{folder}: not a study's folder: it has no {MANIFEST}")
    return read_document(Path(folder) / MANIFEST, FORMAT)


def read_instance(folder: Path, fingerprint: str) -> Instance:
    """Without the warnings of `load`, which are about the user's own file."""
    document = read_document(path := folder / instance_file(fingerprint), "mrsrp-instance", room_for_instance)
    with at(path):
        if (instance := instance_from_dict(document)).fingerprint != fingerprint:
            raise InputError("the stored instance was changed; delete it and run the study again")
    return instance


def write_outcome(path: Path, header: dict[str, Any], outcome: str) -> None:
    # A figure in a method's details may be infinite, which JSON cannot hold.
    record = header | json.loads(outcome, parse_constant=lambda _: None)
    text = json.dumps(record, separators=(",", ":"))
    try:
        write_text(path, text + "\n")
    except InputError as error:
        vars(error)["unstored"] = {path: text}
        error.add_note("The text of that file is in this exception's `unstored`.")
        raise


def read_outcome(path: Path, format_name: str) -> dict[str, Any] | None:
    """A stored outcome; None if the file is missing, is not JSON or is over the limits of JSON."""
    try:
        check_limits(text := read_text(path), room_for_any_plans)
        record = json.loads(text)
    except ValueError:
        return None
    if not isinstance(record, dict) or record.get("format") != format_name:
        return None
    with at(path):
        check_format(record, format_name)
    return record
