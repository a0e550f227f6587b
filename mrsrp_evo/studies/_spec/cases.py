"""The `instances` of a study: files, bundled names, the suite and generated families, with their references."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, amount, at, objective_value, shown, unknown, warn, whole
from mrsrp_evo._base.plugins import plugin_file
from mrsrp_evo.fronts import Reference
from mrsrp_evo.io._bundled import SIZES, instance_path, suite
from mrsrp_evo.io._generator import generate
from mrsrp_evo.io._json import as_object, check_keys, read_document, with_rules
from mrsrp_evo.io._load import is_bundled, load
from mrsrp_evo.io._plans import plan_from_dict
from mrsrp_evo.io._references import load_reference, reference
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._timing import Timing
from mrsrp_evo.model._validation import check_name

MAX_SEEDS = 100_000

_LOAD_KEYS = ("vehicles", "rounding", "windows")
_FILE_KEYS = ("file", *_LOAD_KEYS, "name", "group", "best_known", "lower_bound", "plan", "reference", *Timing._fields)
_GENERATOR_KEYS = ("scenario", "points", "vehicles", "centres", "kind", "tightness")


@dataclass(frozen=True)
class StudyInstance:
    """An instance in a study. The report has one section for each `group`."""

    instance: Instance
    name: str
    group: str
    best_known: float | None = None
    lower_bound: float | None = None
    reference: Reference | None = None

    @property
    def has_bound(self) -> bool:
        return self.lower_bound is not None or getattr(self.reference, "lower_bound", None) is not None


def read_cases(entries: Any, base: Path, objectives: Objectives) -> list[StudyInstance]:
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError(f"instances must be a list with at least one entry, got {shown(entries)}")
    by_name: dict[str, StudyInstance] = {}
    by_content: dict[str, StudyInstance] = {}
    for index, entry in enumerate(entries):
        with at(f"instances[{index}]"):
            table = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
            for key in ("name", "group"):
                if key in table:
                    check_name(key, table[key])
            for case in _cases(table, base, objectives):
                if case.name in by_name:
                    raise InputError(f"two instances are named {shown(case.name)}; give one another `name`")
                # Counted twice, it would pass for independent evidence in the tests.
                if twin := by_content.get(case.instance.fingerprint):
                    raise InputError(f"{shown(case.name)} is the same instance as {shown(twin.name)}")
                by_name[case.name] = by_content[case.instance.fingerprint] = case
    return list(by_name.values())


def read_seeds(given: Any) -> list[int]:
    """A number n means the seeds 1 to n; a list names them."""
    if not isinstance(given, list | tuple | range):
        given = range(1, min(whole("seeds", given, minimum=1), MAX_SEEDS + 1) + 1)
    if not 1 <= len(given) <= MAX_SEEDS:
        raise InputError(f"there must be 1 to {MAX_SEEDS:,} seeds")
    seeds = [whole("a seed", seed) for seed in given]
    if len(set(seeds)) < len(seeds):
        raise InputError(f"a seed is repeated in {shown(seeds)}")
    return seeds


def _cases(table: dict[str, Any], base: Path, objectives: Objectives) -> list[StudyInstance]:
    rules = {kind: _rule(table[kind], base) for kind in Timing._fields if kind in table}
    if "suite" in table:
        return _of_suite(table, rules, objectives)
    if "file" not in table and table.keys() & {"scenario", "points"}:
        return _generated(table, rules, objectives)
    return [_loaded(table, rules, base, objectives)]


def _rule(given: Any, base: Path) -> Any:
    file = plugin_file(given) if isinstance(given, str) else None
    return given if file is None else f"{base / file.expanduser()}:{given.rpartition(':')[2]}"


def _timed(instance: Instance, rules: dict[str, Any]) -> Instance:
    """The rules are compiled now, so that a faulty one stops the study before it starts."""
    instance = with_rules(instance, **rules)
    for rule in filter(None, instance.timing):
        if not rule.supplied:
            raise InputError(f'the instance has {rule}, which no file can hold; add {rule.kind} = "mine.py:name" here')
        rule.address(instance._columns)
    return instance


def _of_suite(table: dict[str, Any], rules: dict[str, Any], objectives: Objectives) -> list[StudyInstance]:
    check_keys(table, ("suite", "group", *Timing._fields), ())
    if (size := table["suite"]) not in (sizes := [*SIZES, "all"]):
        raise unknown("suite", size, sizes)
    instances = {name: _timed(load(instance_path(name)), rules) for name in suite(None if size == "all" else size)}
    return [
        StudyInstance(instance, name, table.get("group", name), reference=reference(instance, objectives))
        for name, instance in instances.items()
    ]


def _generated(table: dict[str, Any], rules: dict[str, Any], objectives: Objectives) -> list[StudyInstance]:
    check_keys(table, [*_GENERATOR_KEYS, "seeds", "name", "group", *Timing._fields], ())
    request = {key: table[key] for key in _GENERATOR_KEYS if key in table}
    family = table.get("name") or ", ".join(f"{key} {value}" for key, value in request.items())
    instances = {seed: _timed(generate(**request, seed=seed), rules) for seed in read_seeds(table.get("seeds", 1))}
    return [
        StudyInstance(each, f"{family} #{seed}", table.get("group", family), reference=reference(each, objectives))
        for seed, each in instances.items()
    ]


def _loaded(table: dict[str, Any], rules: dict[str, Any], base: Path, objectives: Objectives) -> StudyInstance:
    check_keys(table, _FILE_KEYS if "file" in table else [*_FILE_KEYS, "suite", "scenario", "points"], ["file"])
    instance, bundled = table["file"], is_bundled(table["file"], base)
    reading = {key: table[key] for key in _LOAD_KEYS if key in table}
    if not isinstance(instance, Instance):
        source = instance_path(instance) if bundled else _path("file", instance, base)
        instance = load(source, **reading)
    elif ignored := [key for key, value in reading.items() if value]:
        warn(ignored[0], "it says how to read a file, so it does not apply to an Instance")
    instance = _timed(instance, rules)
    name = table.get("name", table["file"] if bundled else instance.name)
    if len(objectives) > 1 and table.keys() & {"best_known", "lower_bound", "plan"}:
        raise InputError("best_known, lower_bound and plan apply only to a study with one objective")
    best, bound = None, None
    if "plan" in table:
        best, bound = _from_plan(_path("plan", table["plan"], base), instance, objectives)
    if "best_known" in table:
        best = objective_value("best_known", table["best_known"])
    if "lower_bound" in table:
        bound = objective_value("lower_bound", table["lower_bound"])
    if best is not None and bound is not None and bound > best + 1e-6 * abs(best):
        raise InputError(f"the lower bound {bound:.10g} is above the best known value {best:.10g}")
    return StudyInstance(
        instance, name, table.get("group", name), best, bound, _reference(table, base, instance, objectives)
    )


def _reference(table: dict[str, Any], base: Path, instance: Instance, objectives: Objectives) -> Reference | None:
    """The one that the entry names, or else the shipped one, unless the entry has a best known value of its own."""
    own_best = table.keys() & {"best_known", "plan"}
    given = table.get("reference", not own_best)
    if given is not False and own_best:
        raise InputError(f"give either reference or {min(own_best)}, since each says what is best")
    if isinstance(given, bool):
        found = reference(instance, objectives) if given else None
        if found is None and table.get("reference"):
            raise InputError("no reference is shipped for this instance, objectives and ceilings")
        return found
    chosen = given if isinstance(given, Reference) else load_reference(_path("reference", given, base))
    with at("reference" if given is chosen else given):
        return chosen._for(instance, objectives)


def _from_plan(path: Path, instance: Instance, objectives: Objectives) -> tuple[float, float | None]:
    document = read_document(path, "mrsrp-plan")
    with at(path):
        plan = plan_from_dict(document, instance)
        stored = amount("objective", document.get("objective", plan.objective))
        if not math.isclose(stored, plan.objective, rel_tol=1e-6):
            raise InputError(f"it states {stored:.10g} but gives {plan.objective:.10g}, so it is for another instance")
        _, values, _, violation = objectives.score(instance, plan.tour[None])
        if violation[0]:
            raise InputError("the plan is infeasible, so it gives no best known value")
        bound = document.get("lower_bound") if _bound_holds(document.get("run"), objectives) else None
        return values.item(), None if bound is None else amount("lower_bound", bound)


def _bound_holds(run: Any, objectives: Objectives) -> bool:
    """A plan's bound is on the objective of its run, and holds under that run's ceilings or lower ones."""
    run = run if isinstance(run, dict) else {}
    ceilings = as_object("run: at_most", run.get("at_most", {}))
    kept = all(objectives.limits.get(name, math.inf) <= objective_value(name, most) for name, most in ceilings.items())
    return kept and run.get("objectives", ["weighted_completion"]) == list(objectives.names)


def _path(key: str, value: Any, base: Path) -> Path:
    if not isinstance(value, str | Path):
        raise InputError(f"{key} must be a name or a path, got {shown(value)}")
    return base / Path(value).expanduser()
