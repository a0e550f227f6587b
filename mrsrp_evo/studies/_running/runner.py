"""Running the part of a study that its folder does not hold yet."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError, InputWarning, whole
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.exact._goal import beyond_proofs, provable_part
from mrsrp_evo.runs._salvage import carrying
from mrsrp_evo.studies._report.caveats import unequal_time
from mrsrp_evo.studies._report.page import write_outputs
from mrsrp_evo.studies._running.local import run_locally
from mrsrp_evo.studies._running.on_dask import connected, run_on_dask
from mrsrp_evo.studies._running.tasks import BoundTask, RunTask, Task
from mrsrp_evo.studies._spec.design import weaknesses
from mrsrp_evo.studies._spec.study import Study, read_study
from mrsrp_evo.studies._store import folder as store
from mrsrp_evo.studies._store.results import load_results, write_csv
from mrsrp_evo.studies._store.stored import Runs, read_run

MAX_WORKERS = 1024


def run_study(
    study: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int = 1,
    scheduler: Any = None,
    report: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Runs:
    """Run every algorithm on every instance with every seed, and return the runs.

    The whole study is checked first, with a warning if it is too small for any result to be significant.
    Each run is stored as it ends, so the same call resumes or extends the
    study. A run that fails is recorded, the others go on, and the next call tries it again.

    Parameters
    ----------
    study
        A TOML file, or a dict with the same keys. A dict may hold `Instance` objects and functions.
    out
        The folder for the runs, `runs.csv`, `report.html` and `tables.tex`.
    workers
        The number of local processes.
    scheduler
        The address of a Dask scheduler, or a Dask cluster or client, to use instead.
    report
        False leaves out `report.html` and `tables.tex`.
    progress
        Called with the numbers of runs done and of all runs, at the start and after each run.

    Raises
    ------
    InputError
        If any part of the study is wrong, the folder cannot be written, or the scheduler cannot be used.
        Once the study has begun, any exception has the stored runs as its `result`. If a finished run
        could not be stored, the error's `unstored` maps that run's file to its text.

    Examples
    --------
    >>> import tempfile
    >>> study = {"instances": ["melbourne"], "algorithms": [{"method": "scheduling"}], "bound": False}
    >>> with tempfile.TemporaryDirectory() as out:
    ...     [run.status for run in run_study(study, out, report=False)]
    ['feasible']
    """
    if whole("workers", workers, minimum=1) > MAX_WORKERS:
        raise InputError(f"workers must be at most {MAX_WORKERS}, got {workers}")
    if scheduler is not None and workers != 1:
        raise InputError("give workers or a scheduler, not both")
    checked, folder = read_study(study), Path(out)
    rules = [rule for case in checked.cases for rule in case.instance.timing if rule]
    for weakness in weaknesses(checked):
        warnings.warn(weakness, InputWarning, stacklevel=2)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        stack.enter_context(store.claimed(folder))
        checked.cells = [store.as_stored(folder, cell) for cell in checked.cells]
        store.write_manifest(folder, checked)
        stack.enter_context(carrying(lambda: load_results(folder, rules).runs))
        # They describe the study as it was, and would outlive an interruption.
        for stale in store.OUTPUTS:
            (folder / stale).unlink(missing_ok=True)
        try:
            _complete(checked, folder, workers, client, progress or (lambda done, total: None))
        except BaseException:
            with suppress(InputError):  # it must not hide what ended the study
                write_csv(folder, load_results(folder, rules))
            raise
        results = load_results(folder, rules)
        if report:
            write_outputs(folder, results)
        else:
            write_csv(folder, results)
    for caveat in unequal_time(results):
        warnings.warn(caveat, InputWarning, stacklevel=2)
    return results.runs


def _complete(study: Study, folder: Path, workers: int, client: Any, progress: Callable[[int, int], None]) -> None:
    runs, names = _runs(study), list(study.objectives.names)
    pending = [run for run in runs if not _succeeded(read_run(folder / run.file, run.cell.case.instance, names))]
    tasks: list[Task] = [*_pending_bounds(study, folder), *pending]
    done = len(runs) - len(pending)
    progress(done, len(runs))
    with closing(run_locally(tasks, workers) if client is None else run_on_dask(tasks, client)) as outcomes:
        for task, outcome in outcomes:
            store.write_outcome(folder / task.file, task.header(), outcome)
            if isinstance(task, RunTask):
                done += 1
                progress(done, len(runs))


def _runs(study: Study) -> list[RunTask]:
    """Seed by seed, so that an unfinished study is balanced and a slow hour hits all algorithms alike."""
    position = {case.name: index for index, case in enumerate(study.cases)}
    # Algorithms that differ only in name share their runs.
    cells = {cell.key: cell for cell in sorted(study.cells, key=lambda cell: position[cell.case.name])}
    return [
        RunTask(store.run_file(key, seed), cell, study.goals, seed)
        for seed in study.seeds
        for key, cell in cells.items()
    ]


def _pending_bounds(study: Study, folder: Path) -> list[BoundTask]:
    seconds, goal, bounded = study.bound_seconds, study.bound_goal, provable_part(study.objectives)
    if seconds is None or bounded is None:
        return []
    tasks = [
        BoundTask(store.bound_file(case.instance.fingerprint, seconds, goal), case.instance, seconds, goal)
        for case in study.cases
        if not case.has_bound and not beyond_proofs(bounded, case.instance)
    ]
    return [t for t in tasks if not _succeeded(store.read_outcome(folder / t.file, "mrsrp-study-bound"))]


def _succeeded(record: dict[str, Any] | None) -> bool:
    """A run that ran short of memory is kept until the next call, which tries it again."""
    return record is not None and "error" not in record and record.get("details", {}).get("ended_by") != "memory"
