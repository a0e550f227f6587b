"""Worker processes on this machine.

`multiprocessing` would run the caller's script again in each worker, and its pools give up every task when
one worker dies. These workers import nothing of the caller's, and a crash costs only the run that caused it.
"""

import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Iterable
from contextlib import suppress
from typing import IO

from mrsrp_evo.studies._tasks import Task, crash, execute, pack

ATTEMPTS = 2

# Ctrl-C reaches the whole process group; the runner alone decides what it means.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from mrsrp_evo.studies._local import serve; serve()"
)
_ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Answers = queue.SimpleQueue[tuple["_Worker", str | None]]


def run_locally(tasks: Iterable[Task], workers: int) -> Generator[tuple[Task, str], None, None]:
    """Yield each task with its outcome, as it ends."""
    waiting = iter(tasks)
    answers: Answers = queue.SimpleQueue()
    busy: dict[_Worker, tuple[Task, int]] = {}

    def assign(worker: _Worker, task: Task, attempt: int = 1) -> None:
        busy[worker] = task, attempt
        worker.send(pack(task))

    try:
        for task in itertools.islice(waiting, workers):
            assign(_Worker(answers), task)
        while busy:
            try:
                worker, outcome = answers.get(timeout=0.5)  # on Windows, only a timed wait sees Ctrl-C
            except queue.Empty:
                continue
            task, attempt = busy.pop(worker)
            lost = outcome is None
            if outcome is None:
                outcome = crash(f"the worker process died {attempt} times (exit status {worker.close()})")
            if lost and attempt < ATTEMPTS:
                assign(_Worker(answers), task, attempt + 1)
                continue
            # The next run starts before this one is stored.
            if (following := next(waiting, None)) is None:
                worker.close()
            else:
                assign(_Worker(answers) if lost else worker, following)
            yield task, outcome
    finally:
        for worker in busy:
            worker.close()


class _Worker:
    """Answers each task with its outcome, or with None if the process has died."""

    def __init__(self, answers: Answers) -> None:
        self._answers = answers
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_CORE | dict(os.environ),
        )

    def send(self, packed: bytes) -> None:
        threading.Thread(target=self._exchange, args=[packed], daemon=True).start()

    def close(self) -> int:
        self._process.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()
        return self._process.wait()

    def _exchange(self, packed: bytes) -> None:
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        try:
            _write(self._process.stdin, packed)
            # Start-up hooks may print before the worker has claimed its output.
            while (line := self._process.stdout.readline()) and not line.startswith(b"\0"):
                pass
        except (OSError, ValueError):
            line = b""
        self._answers.put((self, line[1:].decode() if line.endswith(b"\n") else None))


def serve() -> None:
    """The worker's loop: tasks arrive on standard input, and outcomes leave on standard output."""
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A plug-in that prints or reads must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(inbox))
        finally:
            os._exit(0)  # the runner is gone, even if it was killed: stop in mid-run

    threading.Thread(target=listen, daemon=True).start()
    while True:
        outcome = execute(tasks.get())
        sys.stdout.flush()
        outbox.write(b"\n\0" + outcome.encode() + b"\n")
        outbox.flush()


def _write(pipe: IO[bytes], packed: bytes) -> None:
    pickle.dump(packed, pipe)
    pipe.flush()
