"""Ending a method that never looks at its budget."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mrsrp_evo.runs._meter import BudgetSpent
from mrsrp_evo.runs._overrun import Overrun
from mrsrp_evo.runs._run import ActiveRun

SECONDS_BETWEEN_LOOKS = 0.2


@contextmanager
def watched(run: ActiveRun) -> Iterator[None]:
    """Raise BudgetSpent in this thread once the run is overdue. Python code notices; a running kernel does not."""
    overrun, done, lock = Overrun(run), threading.Event(), threading.Lock()
    thread = ctypes.c_ulong(threading.get_ident())

    def look() -> None:
        while not done.wait(SECONDS_BETWEEN_LOOKS):
            with lock:
                if not done.is_set() and overrun.seconds_left() <= 0:
                    run.note(f"The method was ended, because {overrun.cause}.")
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(BudgetSpent))

    threading.Thread(target=look, name="watchdog", daemon=True).start()
    try:
        try:
            yield
        finally:
            done.set()
    finally:  # again, since the exception may arrive inside the first
        with lock:
            done.set()
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, None)
