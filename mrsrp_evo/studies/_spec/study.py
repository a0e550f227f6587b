"""Reading a study, and checking all of it before anything runs."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, amount, at, shown, unknown
from mrsrp_evo._base.files import PathLike
from mrsrp_evo._base.identity import PluginFinder, code_digests, digest
from mrsrp_evo.algorithms._job import Job
from mrsrp_evo.io._json import check_format, check_keys
from mrsrp_evo.io._text import read_bytes, read_text
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.studies._spec.algorithms import BUDGET_KEYS, Algorithm, read_algorithms, read_budget
from mrsrp_evo.studies._spec.cases import StudyInstance, read_cases, read_seeds
from mrsrp_evo.studies._spec.packing import pack
from mrsrp_evo.studies._spec.plugins import labelled, usable

MAX_RUNS = 1_000_000

_KEYS = (
    *("format", "version", "name", "description", "instances", "algorithms", "seeds"),
    *("objectives", "at_most", "baseline", "bound", *BUDGET_KEYS),
)


@dataclass(frozen=True)
class Cell:
    """One algorithm on one instance. `request` holds all that decides its results, but for the seed."""

    case: StudyInstance
    algorithm: Algorithm
    request: dict[str, Any]

    @property
    def key(self) -> str:
        return digest(self.request)


@dataclass(frozen=True)
class Study:
    """A checked study. `bound_seconds` is None when no bound is to be computed.

    `objectives` and the pairs of `at_most` hold names, `Plugin`s and functions; `ceilings` is `at_most` by name.
    """

    name: str
    description: str
    objectives: list[Any]
    objective_names: tuple[str, ...]
    at_most: list[Any]
    ceilings: dict[str, float]
    cases: list[StudyInstance]
    algorithms: list[Algorithm]
    cells: list[Cell]
    seeds: list[int]
    baseline: str | None
    bound_seconds: float | None


def read_study(source: PathLike | Mapping[str, Any]) -> Study:
    if isinstance(source, Mapping):
        return _checked({"name": "Study", **source}, Path())
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"a study is the path of a TOML file or a dict, got {shown(source)}")
    text = read_text(source)
    with at(source):
        try:
            table = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        return _checked({"name": Path(source).stem, **table}, Path(source).parent)


def _checked(table: dict[str, Any], base: Path) -> Study:
    check_format(table, "mrsrp-study", required=False)
    check_keys(table, _KEYS, ("instances", "algorithms"))
    for key in ("name", "description", "baseline"):
        if not isinstance(table.get(key, ""), str):
            raise InputError(f"{key} must be text, got {shown(table[key])}")
    plugins = PluginFinder(base, read_bytes)
    with at("objectives"):
        objectives = plugins.capture("objective", _listed(table.get("objectives", "weighted_completion")))
    if not isinstance(table.get("at_most", {}), Mapping):
        raise InputError(f"at_most must be a table of objectives and ceilings, got {shown(table['at_most'])}")
    at_most = [[plugins.capture("objective", key), limit] for key, limit in table.get("at_most", {}).items()]
    with at("objectives"), usable(objectives, at_most) as (loadable, pairs):
        chosen = Objectives(loadable, dict(pairs))
    names = chosen.names
    seeds = read_seeds(table.get("seeds", 1))
    algorithms = read_algorithms(table["algorithms"], read_budget(table), plugins)
    baseline = table.get("baseline")
    if baseline is not None and baseline not in (known := [algorithm.name for algorithm in algorithms]):
        raise unknown("baseline", baseline, known)
    bound_seconds = _bound_seconds(table.get("bound", True))
    cases = read_cases(table["instances"], base, chosen)
    if (runs := len(cases) * len(algorithms) * len(seeds)) > MAX_RUNS:
        raise InputError(f"the study has {runs:,} runs, over the limit of {MAX_RUNS:,}")
    return Study(
        name=table["name"],
        description=table.get("description", ""),
        objectives=objectives,
        objective_names=names,
        at_most=at_most,
        ceilings=chosen.limits,
        cases=cases,
        algorithms=algorithms,
        cells=[cell for algorithm in algorithms for cell in _cells(algorithm, cases, chosen, objectives, at_most)],
        seeds=seeds,
        baseline=baseline,
        bound_seconds=bound_seconds if names == ("weighted_completion",) else None,
    )


def _cells(
    algorithm: Algorithm, cases: list[StudyInstance], chosen: Objectives, objectives: list[Any], at_most: list[Any]
) -> list[Cell]:
    place = f"{algorithm.place} ({shown(algorithm.name)})"
    task: Any = "solve" if len(objectives) == 1 else "front"
    others = {"objectives": objectives, "at_most": at_most, "method": algorithm.method}
    code = code_digests(algorithm.settings | others)
    own = {key: value for key, value in algorithm.settings.items() if key in code}
    with at(place):
        pack((algorithm.settings, others))
    cells = []
    with at(place), usable(algorithm.settings, algorithm.method) as (settings, method):
        for index, case in enumerate(cases):
            try:
                job = Job(task, case.instance, method, chosen, algorithm.budget, 1, settings)
            except InputError as error:
                # Past the first instance, the fault can lie only in the pairing.
                raise InputError(f"on {shown(case.name)}: {error}" if index else str(error)) from None
            request = {
                "instance": case.instance.fingerprint,
                "method": algorithm.method_name,
                "settings": job.settings.identity() | labelled(own),
                "objectives": labelled(objectives),
                "budget": job.budget.limits,
                "code": code,
            }
            cells.append(Cell(case, algorithm, request | ({"at_most": chosen.limits} if at_most else {})))
    return cells


def _listed(objectives: Any) -> list[Any]:
    if isinstance(objectives, str):
        return [name.strip() for name in objectives.split(",")]
    return list(objectives) if isinstance(objectives, list | tuple) else [objectives]


def _bound_seconds(given: Any) -> float | None:
    if isinstance(given, bool):
        return 0.0 if given else None
    return amount("bound (true, false or seconds)", given)
