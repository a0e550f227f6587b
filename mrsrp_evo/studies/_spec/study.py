"""Reading a study, and checking all of it before anything runs."""

import tomllib
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, amount, at, shown, unknown
from mrsrp_evo._base.files import PathLike
from mrsrp_evo._base.identity import PluginFinder, code_digests, digest
from mrsrp_evo.algorithms._job import Job
from mrsrp_evo.exact._goal import provable_part
from mrsrp_evo.io._json import check_format, check_keys
from mrsrp_evo.io._text import read_bytes, read_text
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.studies._spec.algorithms import BUDGET_KEYS, Algorithm, read_algorithms, read_budget
from mrsrp_evo.studies._spec.cases import StudyInstance, read_cases, read_seeds
from mrsrp_evo.studies._spec.packing import pack
from mrsrp_evo.studies._spec.plugins import labelled, usable
from mrsrp_evo.studies._spec.scoring import CHOICES, read_scoring

MAX_RUNS = 1_000_000

_KEYS = (
    *("format", "version", "name", "description", "instances", "algorithms", "seeds"),
    *("objectives", "at_most", "baseline", "bound", *CHOICES, *BUDGET_KEYS),
)


@dataclass(frozen=True)
class Cell:
    """One algorithm on one instance. `request` holds all that decides its results, but for the seed.

    `readings` are digests of the values that its compiled objectives read, which a plug-in's text does not show.
    """

    case: StudyInstance
    algorithm: Algorithm
    request: dict[str, Any]
    readings: dict[str, str]

    @property
    def key(self) -> str:
        return digest(self.request)


class Study:
    """A checked study. `bound_seconds` is None when no bound is to be computed.

    `goals` holds the objectives and the pairs of `at_most` as names, `Plugin`s and functions, and `objectives`
    is what they load to.
    """

    def __init__(self, table: dict[str, Any], base: Path) -> None:
        check_format(table, "mrsrp-study", required=False)
        check_keys(table, _KEYS, ("instances", "algorithms"))
        for key in ("name", "description", "baseline"):
            if not isinstance(table.get(key, ""), str):
                raise InputError(f"{key} must be text, got {shown(table[key])}")
        self.name, self.description, self.baseline = table["name"], table.get("description", ""), table.get("baseline")
        plugins = PluginFinder(base, read_bytes)
        self.goals = _goals(table, plugins)
        with at("objectives"), usable(self.goals) as (goals,):
            self.objectives = Objectives(goals["objectives"], dict(goals["at_most"]))
        self.scoring = read_scoring(table, len(self.objectives))
        self.seeds = read_seeds(table.get("seeds", 1))
        self.algorithms = read_algorithms(table["algorithms"], read_budget(table), plugins)
        if self.baseline is not None and self.baseline not in (known := [each.name for each in self.algorithms]):
            raise unknown("baseline", self.baseline, known)
        seconds = _bound_seconds(table.get("bound", True))
        bounded = provable_part(self.objectives)
        self.bound_seconds = None if bounded is None else seconds
        # The arguments of `bound` that are not at their defaults.
        plain = bounded is None or (bounded.is_papers and not bounded.ceilings)
        self.bound_goal = {} if bounded is None or plain else {"objective": bounded.names[0], "at_most": bounded.limits}
        self.cases = read_cases(table["instances"], base, self.objectives)
        if (runs := len(self.cases) * len(self.algorithms) * len(self.seeds)) > MAX_RUNS:
            raise InputError(f"the study has {runs:,} runs, over the limit of {MAX_RUNS:,}")
        self.cells = [cell for algorithm in self.algorithms for cell in self._cells(algorithm)]

    def _cells(self, algorithm: Algorithm) -> list[Cell]:
        task: Any = "solve" if len(self.objectives) == 1 else "front"
        code = code_digests(algorithm.settings | self.goals | {"method": algorithm.method})
        own = {key: value for key, value in algorithm.settings.items() if key in code}
        ceilings = {"at_most": self.objectives.limits} if self.objectives.ceilings else {}
        cells = []
        with at(f"{algorithm.place} ({shown(algorithm.name)})"), usable(algorithm.settings, algorithm.method) as loaded:
            pack((algorithm.settings, self.goals, algorithm.method))
            settings, method = loaded
            for index, case in enumerate(self.cases):
                # Past the first instance, the fault can lie only in the pairing.
                with at(f"on {shown(case.name)}") if index else nullcontext():
                    job = Job(task, case.instance, method, self.objectives, algorithm.budget, 1, settings)
                request = {
                    "instance": case.instance.fingerprint,
                    "method": algorithm.method_name,
                    "settings": job.settings.identity() | labelled(own),
                    "objectives": labelled(self.goals["objectives"]),
                    "budget": job.budget.limits,
                    "code": code,
                }
                cells.append(Cell(case, algorithm, request | ceilings, job.readings))
        return cells


def read_study(source: PathLike | Mapping[str, Any]) -> Study:
    if isinstance(source, Mapping):
        return Study({"name": "Study", **source}, Path())
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"a study is the path of a TOML file or a dict, got {shown(source)}")
    text = read_text(source)
    with at(source):
        try:
            table = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        return Study({"name": Path(source).stem, **table}, Path(source).parent)


def _goals(table: dict[str, Any], plugins: PluginFinder) -> dict[str, list[Any]]:
    with at("objectives"):
        objectives = plugins.capture("objective", _listed(table.get("objectives", "weighted_completion")))
    if not isinstance(at_most := table.get("at_most", {}), Mapping):
        raise InputError(f"at_most must be a table of objectives and ceilings, got {shown(at_most)}")
    return {"objectives": objectives, "at_most": [[plugins.capture("objective", k), v] for k, v in at_most.items()]}


def _listed(objectives: Any) -> list[Any]:
    if isinstance(objectives, str):
        return [name.strip() for name in objectives.split(",")]
    return list(objectives) if isinstance(objectives, list | tuple) else [objectives]


def _bound_seconds(given: Any) -> float | None:
    if isinstance(given, bool):
        return 0.0 if given else None
    return amount("bound (true, false or seconds)", given)
