"""Whole runs on an existing Dask cluster."""

import itertools
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib import metadata
from typing import Any

from mrsrp_evo._base.errors import InputError, InputWarning, shown
from mrsrp_evo._version import __version__
from mrsrp_evo.studies._tasks import Task, crash, execute, pack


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
    suspects = []
    for task, outcome in _outcomes(tasks, client):
        if outcome is None:
            suspects.append(task)
        else:
            yield task, outcome
    # Dask also blames the tasks that were queued behind a crashing one, so each gets a try on its own.
    for suspect in suspects:
        for task, outcome in _outcomes([suspect], client):
            yield task, outcome or crash("every Dask worker that tried this run died")


def _outcomes(tasks: Iterable[Task], client: Any) -> Iterator[tuple[Task, str | None]]:
    from distributed import KilledWorker, as_completed

    waiting = iter(tasks)
    sent: dict[Any, Task] = {}
    ended = as_completed(loop=client.loop)
    try:
        while True:
            # Enough to keep every worker busy, without the whole study in the scheduler's memory.
            room = 2 * len(client.nthreads()) + 2 - len(sent)
            for task in itertools.islice(waiting, max(0, room)):
                future = client.submit(execute, pack(task), pure=False)
                sent[future] = task
                ended.add(future)
            if not sent:
                return
            future = next(ended)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = None
            yield sent.pop(future), outcome
    except (CancelledError, OSError) as error:
        raise InputError(f"the Dask scheduler was lost ({error}); run the study again to resume") from None
    finally:
        for future in sent:
            future.release()


def _check_workers(client: Any) -> None:
    threads = client.nthreads()
    if not threads:
        warnings.warn("the Dask scheduler has no worker yet; waiting for one", InputWarning, stacklevel=2)
    elif max(threads.values()) > 1:
        message = "a Dask worker does one run at a time; start more workers, each with --nthreads 1"
        warnings.warn(message, InputWarning, stacklevel=2)
    for worker, found in client.run(metadata.version, "mrsrp-evo", on_error="return").items():
        if isinstance(found, ImportError) or (isinstance(found, str) and found != __version__):
            has = f"mrsrp-evo {found}" if isinstance(found, str) else "no mrsrp-evo"
            raise InputError(f"the Dask worker {worker} has {has}; install version {__version__} there")
