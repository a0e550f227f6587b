"""Whole runs on worker processes of this machine."""

import itertools
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing

from mrsrp_evo.studies._running.tasks import Task
from mrsrp_evo.studies._running.worker import WorkerProcess
from mrsrp_evo.studies._spec.packing import pack


def run_locally(tasks: Iterable[Task], workers: int) -> Generator[tuple[Task, str], None, None]:
    """Yield each task with its outcome, as it ends."""
    waiting = iter(tasks)
    busy: dict[Future[str], tuple[WorkerProcess, Task]] = {}
    # The workers close first, which frees the threads that wait on them.
    with ThreadPoolExecutor(workers) as threads, ExitStack() as stack:

        def assign(worker: WorkerProcess, task: Task) -> None:
            busy[threads.submit(worker.perform, pack(task))] = worker, task

        for task in itertools.islice(waiting, workers):
            assign(stack.enter_context(closing(WorkerProcess())), task)
        while busy:
            # On Windows, only a timed wait sees Ctrl-C.
            for future in wait(busy, timeout=0.5, return_when=FIRST_COMPLETED).done:
                worker, task = busy.pop(future)
                if (following := next(waiting, None)) is not None:
                    assign(worker, following)  # it starts while this run is being stored
                yield task, future.result()
