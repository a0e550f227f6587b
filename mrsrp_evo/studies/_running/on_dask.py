"""Whole runs on an existing Dask cluster.

A Dask worker hands each run to a process of its own. Dask's threads draw on Python's global generator, as
DEAP does, so a run inside the Dask worker would not repeat.
"""

import itertools
import secrets
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from mrsrp_evo._base.errors import InputError, InputWarning, shown
from mrsrp_evo._version import __version__
from mrsrp_evo.studies._running.tasks import Task, crash
from mrsrp_evo.studies._running.worker import WorkerProcess
from mrsrp_evo.studies._spec.packing import pack

IDLE_SECONDS = 20.0

# On a Dask worker: each of its threads keeps a process between the runs of one study.
_kept = threading.local()


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address or a cluster; the caller's own client is used as it is, and left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install mrsrp-evo's extra `dask`, or run pip install 'dask[distributed]'"
        ) from None
    try:
        client = scheduler if isinstance(scheduler, Client) else Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the Dask scheduler {shown(scheduler)}: {error}") from None
    try:
        _check_workers(client)
        yield client
    finally:
        if client is not scheduler:
            client.close()


def run_on_dask(tasks: Iterable[Task], client: Any) -> Generator[tuple[Task, str], None, None]:
    """Yield each task with its outcome, as it ends. Dask itself repeats the tasks of a lost worker."""
    suspects, study = [], secrets.token_hex(8)
    for task, outcome in _outcomes(tasks, client, study):
        if outcome is None:
            suspects.append(task)
        else:
            yield task, outcome
    # Dask gives up a task after a few lost workers, even if it was only queued there.
    for suspect in suspects:
        for task, outcome in _outcomes([suspect], client, study):
            yield task, outcome or crash("every Dask worker that tried this run died")


def _perform(study: str, packed: bytes) -> str:
    """What a Dask worker runs. A timer ends the idle process, since a killed runner could not."""
    worker = WorkerProcess()
    if hasattr(_kept, "timer"):
        _kept.timer.cancel()
        _kept.timer.join()
        if _kept.study == study and not _kept.worker.closed:
            worker = _kept.worker
        else:
            _kept.worker.close()
    try:
        return worker.perform(packed)
    finally:
        _kept.study, _kept.worker, _kept.timer = study, worker, threading.Timer(IDLE_SECONDS, worker.close)
        _kept.timer.daemon = True
        _kept.timer.start()


def _outcomes(tasks: Iterable[Task], client: Any, study: str) -> Iterator[tuple[Task, str | None]]:
    from distributed import KilledWorker, as_completed

    waiting = iter(tasks)
    sent: dict[Any, Task] = {}
    ended = as_completed(loop=client.loop)
    try:
        while True:
            # Enough to keep every worker busy, without the whole study in the scheduler's memory.
            room = 2 * sum(client.nthreads().values()) + 2 - len(sent)
            for task in itertools.islice(waiting, max(0, room)):
                future = client.submit(_guarded(), study, pack(task, elsewhere=True), pure=False)
                sent[future] = task
                ended.add(future)
            if not sent:
                return
            future = next(ended)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = None
            if isinstance(outcome, tuple):
                raise _unfit(*outcome)
            yield sent.pop(future), outcome
    except (CancelledError, OSError) as error:
        raise InputError("the Dask scheduler was lost; run the study again to resume") from error
    finally:
        for future in sent:
            future.release()


def _check_workers(client: Any) -> None:
    if not client.nthreads():
        warnings.warn("the Dask scheduler has no worker yet; waiting for one", InputWarning, stacklevel=2)
    for found in client.run(_guarded()).values():
        if found is not None:
            raise _unfit(*found)


def _guarded() -> Callable[..., Any]:
    """`_perform`, behind a check that the worker has this version; if not, it returns the arguments of `_unfit`.

    A worker may join at any time, and dies of a task that it cannot unpickle. A nested function is sent
    whole, so this one needs nothing of ours to arrive.
    """
    wanted = __version__

    def guarded(*task: Any, dask_worker: Any = None) -> Any:
        from distributed import get_worker

        try:
            from mrsrp_evo._version import __version__ as found
            from mrsrp_evo.studies._running.on_dask import _perform
        except ImportError as error:
            return (dask_worker or get_worker()).address, f"no usable mrsrp-evo ({error})"
        if found != wanted:
            return (dask_worker or get_worker()).address, f"mrsrp-evo {found}"
        return _perform(*task) if task else None

    return guarded


def _unfit(worker: str, has: str) -> InputError:
    return InputError(f"the Dask worker {worker} has {has}; install version {__version__} there")
