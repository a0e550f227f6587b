"""Ending a method that never looks at its budget."""

import ctypes
import sys
import threading
from collections.abc import Callable
from typing import Any

from mrsrp_evo.runs._meter import BudgetSpent
from mrsrp_evo.runs._overrun import Overrun
from mrsrp_evo.runs._run import ActiveRun

SECONDS_BETWEEN_LOOKS = 0.2
ENDED = "The method was ended"


def call_watched(run: ActiveRun, method: Callable[[], Any]) -> Any:
    """Raise BudgetSpent in this thread once the run is overdue. Python code notices; a running kernel does not.

    An exception is never taken back, because on Python 3.11 that makes all traced code hang from then on.
    One that comes too late for the method is raised here.
    """
    thread = threading.get_ident()
    overrun, running, tracer, profiler = Overrun(run, thread), threading.Lock(), sys.gettrace(), sys.getprofile()

    def look() -> None:
        while not running.acquire(timeout=SECONDS_BETWEEN_LOOKS):
            if overrun.seconds_left() <= 0:
                run.note(f"{ENDED}, because {overrun.cause}.")
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(BudgetSpent))

    watcher = threading.Thread(target=look, name="watchdog", daemon=True)
    running.acquire()
    try:
        watcher.start()
        return method()
    except BudgetSpent:
        # Python drops a tracing function that the exception happened to strike.
        if tracer is not None and sys.gettrace() is None:
            sys.settrace(tracer)
        if profiler is not None and sys.getprofile() is None:
            sys.setprofile(profiler)
        raise
    finally:
        running.release()
        watcher.join()
