"""The work that is sent to a worker. Each task is complete in itself, and its answer is JSON text."""

import json
import pickle
import re
import traceback
import warnings
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, BinaryIO

from mrsrp_evo._base.errors import InputError, InputWarning
from mrsrp_evo._base.generators import seed_generators
from mrsrp_evo._base.plugins import describe_failure
from mrsrp_evo.algorithms._job import Job, versions
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._result import Result
from mrsrp_evo.runs._settings import plain, readable
from mrsrp_evo.studies._running.alarm import alarm
from mrsrp_evo.studies._spec.plugins import labelled, usable
from mrsrp_evo.studies._spec.study import Cell

_KEPT = ("evaluations", "generations", "seconds", "feasible", "history", "details", "notes")


@dataclass(frozen=True)
class RunTask:
    """`goals` are the study's, with their plug-ins and functions."""

    file: str
    cell: Cell
    goals: dict[str, list[Any]]
    seed: int

    def header(self) -> dict[str, Any]:
        readings = {"readings": self.cell.readings} if self.cell.readings else {}
        return {"format": "mrsrp-run", "version": 1, "request": self.cell.request, "seed": self.seed} | readings

    def perform(self, outbox: BinaryIO) -> dict[str, Any]:
        # The process is the run's own. A plug-in that ignores its generator must not depend on earlier runs.
        seed_generators(self.seed)
        instance, algorithm, request = self.cell.case.instance, self.cell.algorithm, self.cell.request
        single, budget = len(self.goals["objectives"]) == 1, Budget(**request["budget"])
        with usable(algorithm.method, algorithm.settings, self.goals) as (method, settings, goals):
            chosen = Objectives(goals["objectives"], dict(goals["at_most"]))
            with warnings.catch_warnings(record=True, action="always") as said:
                job = Job("solve" if single else "front", instance, method, chosen, budget, self.seed, settings)
            for warning in said:  # the runner gave these when it checked the study
                warnings.filterwarnings("ignore", re.escape(str(warning.message)), InputWarning)
            with alarm(job, outbox) if request["code"] or any(instance.timing) else nullcontext():
                job.search()
            result = job.result() if single else job.front_result()
        record = {key: getattr(result, key) for key in _KEPT}
        own = {key: labelled(value, readable) for key, value in algorithm.settings.items() if key in request["code"]}
        if isinstance(result, Result):
            plans, values = [result.plan], [[result.objective]]
            record["lower_bound"] = result.lower_bound
        else:
            plans, values = list(result.front), result.front.values.tolist()
        return record | {
            "settings": dict(result.settings) | own,
            "built_in": [objective.name for objective in chosen.every if objective.built_in],
            "plans": [
                {"values": row, "routes": plan.named_routes()}
                | plan._stored_unserved()
                | plan._stored_ceilings()
                | {key: plan.metadata[key] for key in plan.metadata.keys() & {"fresh"}}
                for plan, row in zip(plans, values, strict=True)
            ],
        }


@dataclass(frozen=True)
class BoundTask:
    file: str
    instance: Instance
    seconds: float
    goal: dict[str, Any]

    def header(self) -> dict[str, Any]:
        return {"format": "mrsrp-study-bound", "version": 1, "instance": self.instance.fingerprint, **self.goal}

    def perform(self, outbox: BinaryIO) -> dict[str, Any]:
        from mrsrp_evo.exact import bound
        from mrsrp_evo.exact._goal import ADDITIVE, ALONE
        from mrsrp_evo.exact._quick import as_jobs, quick_bound

        if not self.seconds:
            mix = ALONE[ADDITIVE.index(self.goal.get("objective", "weighted_completion"))]
            return {"lower_bound": quick_bound(as_jobs(self.instance._arrays, mix))}
        return {"lower_bound": bound(self.instance, seconds=self.seconds, **self.goal).lower_bound}


Task = RunTask | BoundTask


def execute(packed: bytes, outbox: BinaryIO) -> str:
    """Do a packed task, and return its outcome or its failure."""
    try:
        return json.dumps(plain(pickle.loads(packed).perform(outbox) | {"versions": versions()}))
    except BaseException as error:
        cause = str(error) if isinstance(error, InputError) else describe_failure(error)
        return json.dumps({"error": cause, "traceback": traceback.format_exc()})


def crash(cause: str) -> str:
    """The outcome of a task that took its worker down."""
    return json.dumps({"error": cause})
