"""Export to IOHprofiler's format, written by `ioh`'s own logger."""

import json
import math
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike, write_errors
from mrsrp_evo.studies._report.curves import EVALUATIONS, OBJECTIVE, VIOLATION
from mrsrp_evo.studies._store.results import Results, load_results
from mrsrp_evo.studies._store.stored import StoredRun, grouped


def export_ioh(folder: PathLike, out: PathLike) -> Path:
    """Write a study's traces for IOHanalyzer and iohinspector: a folder an algorithm, a function an instance.

    The trace follows the best feasible value of the (first) objective. Until a run has a feasible plan, it
    holds a value worse than any in the study on that instance, so that it reaches no target; each run also
    has the attributes `seed` and `feasible`. Failed runs are left out.

    Parameters
    ----------
    folder
        The `out` of `run_study`.
    out
        A folder that does not exist yet, or is empty.

    Raises
    ------
    InputError
        If `ioh` is not installed, or `out` is in use.
    """
    try:
        import ioh
    except ImportError:
        raise InputError("the export needs ioh: install mrsrp-evo's extra `ioh`, or run pip install ioh") from None
    results, target = load_results(folder), Path(out)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{out}: it exists already; choose a new folder")
    ended = [run for run in results.runs if run.status != "failed"]
    if not ended:
        raise InputError(f"{folder}: no run has ended yet")
    by_algorithm, on_instance = grouped(ended, "algorithm"), grouped(ended, "instance")
    worst = {name: max(abs(r.history[:, OBJECTIVE]).max(initial=0) for r in runs) for name, runs in on_instance.items()}
    with write_errors(out):
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
            root = Path(scratch, "export")
            for number, name in enumerate(results.algorithms, start=1):
                if name in by_algorithm:
                    _write_algorithm(ioh, root / f"{number}-{_slug(name)}", results, by_algorithm[name], worst)
            if target.exists():
                target.rmdir()
            root.rename(target)
    return target


def _write_algorithm(ioh: Any, folder: Path, results: Results, own: list[StoredRun], worst: dict[str, float]) -> None:
    cells, always = grouped(own, "instance"), [ioh.logger.trigger.ALWAYS]
    functions = [(k, case, cells[case.name]) for k, case in enumerate(results.instances, 1) if case.name in cells]
    logger = ioh.logger.Analyzer(always, root=str(folder.parent), folder_name=folder.name, algorithm_info=own[0].method)
    for attribute in ("seed", "feasible"):
        logger.add_run_attribute(attribute, 0.0)
    optimum = ioh.RealSolution([], -np.inf)
    for index, case, runs in functions:
        ended_on = None
        for run in runs:
            trace = _trace(run, 2 * float(worst[case.name]) + 1)
            # iohinspector drops a row whose value repeats the one before, even where that is another run's.
            if ended_on is not None and f"{trace[1]:.10f}" == f"{ended_on:.10f}":
                trace[1] += max(2e-10, 2 * math.ulp(trace[1]))
            ended_on = trace[max(trace)]
            logger.attach_problem(ioh.MetaData(index, 1, _slug(case.name), case.points, ioh.OptimizationType.MIN))
            logger.set_run_attribute("seed", float(run.seed))
            logger.set_run_attribute("feasible", float(run.feasible))
            last = np.inf
            for evaluations, y in trace.items():
                logger.call(ioh.LogInfo(evaluations, y, y, y, y, y, y, [], [], [], optimum, y < last))
                last = y
            logger.reset()
    logger.close()
    # Only a live problem tells the logger a run's length, and replaying millions of evaluations is slow.
    for index, case, runs in functions:
        path = folder / f"IOHprofiler_f{index}_{_slug(case.name)}.json"
        summary = json.loads(path.read_text("utf-8"))
        summary["algorithm"]["name"] = own[0].algorithm
        for entry, run in zip(summary["scenarios"][0]["runs"], runs, strict=True):
            entry["evals"] = max(1, run.evaluations or 0)
        path.write_text(json.dumps(summary, indent=1), "utf-8")


def _trace(run: StoredRun, unsolved: float) -> dict[int, float]:
    """The best value by evaluation count. Readers find the start of a run by its evaluation 1."""
    trace = {1: unsolved}
    for step in run.history[run.history[:, VIOLATION] == 0].tolist():
        trace[max(1, int(step[EVALUATIONS]))] = step[OBJECTIVE]
    return trace | {max(1, run.evaluations or 0): min(trace.values())}


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name)[:60].strip("-") or "unnamed"
