"""A process that does nothing but runs, one at a time.

`multiprocessing` would run the caller's script again in each worker, and its pools give up every task when
one worker dies. This worker imports nothing of the caller's, and a crash costs only the run that caused it.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from mrsrp_evo.studies._running.alarm import SIGNAL, where_stuck
from mrsrp_evo.studies._running.tasks import crash, execute

ATTEMPTS = 2

# Ctrl-C reaches the whole process group; the runner alone decides what it means.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from mrsrp_evo.studies._running.worker import serve; serve()"
)
_ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerProcess:
    """Starts its process when needed, and again after a crash. Another thread may `close` it at any time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self.closed = False
        self._lock = threading.Lock()

    def perform(self, packed: bytes) -> str:
        """The outcome of a packed task."""
        for _ in range(ATTEMPTS):
            with self._lock:
                if self.closed:
                    return crash("the worker was closed")
                process = self._process = self._process or _start()
            if (outcome := _exchange(process, packed)) is not None:
                if process.poll() is not None:
                    self._stop()
                return outcome
            status = self._stop()
        return crash(f"the worker process died {ATTEMPTS} times (exit status {status})")

    def close(self) -> None:
        self.closed = True
        self._stop()

    def _stop(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        with suppress(OSError), process:  # closes the pipes
            pass
        return process.wait()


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
        outcome = execute(tasks.get(), outbox)
        sys.stdout.flush()
        outbox.write(b"\n\0" + outcome.encode() + b"\n")
        outbox.flush()


def _start() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-c", _START, *map(str, sys.path)]
    environment = _ONE_CORE | dict(os.environ)
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _exchange(process: Any, packed: bytes) -> str | None:
    """None if the process has died."""
    with suppress(OSError, ValueError):
        pickle.dump(packed, process.stdin)
        process.stdin.flush()
        for line in process.stdout:
            # The zero byte tells the outcome from what start-up hooks may have printed.
            if line.startswith(b"\0") and line.endswith(b"\n"):
                return line[1:].decode()
            if line.startswith(SIGNAL):  # not tried again, since it would only hang again
                place = where_stuck(process.stdout)
                process.wait()
                return crash(
                    f"it went on far past its budget and could not be stopped, so its process was ended{place}"
                )
    return None
