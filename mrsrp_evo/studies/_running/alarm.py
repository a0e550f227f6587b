"""Ending a worker whose run is stuck in a user's code, even in a kernel that never lets go of the GIL."""

import faulthandler
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from mrsrp_evo.algorithms._job import Job
from mrsrp_evo.runs._overrun import SILENT_SECONDS, Overrun

# After a method of the user's own has been asked to end, which keeps its result.
LAST_SECONDS = 8.0
SECONDS_BETWEEN_LOOKS = 0.5
# How faulthandler begins the traceback that it writes before it exits.
SIGNAL = b"Timeout ("


@contextmanager
def alarm(job: Job, outbox: BinaryIO) -> Iterator[None]:
    """faulthandler's timer needs no GIL. A thread keeps setting it to the time that the run has left."""
    done, running = threading.Event(), threading.get_ident()

    def keep_setting() -> None:
        overrun = None
        left = (job.budget.seconds or 0) + SILENT_SECONDS  # until the run has begun
        while True:
            if job.run is not None:
                overrun = overrun or Overrun(job.run, running)
                left = overrun.seconds_left()
            faulthandler.dump_traceback_later(max(0.01, left + LAST_SECONDS), file=outbox, exit=True)
            if done.wait(SECONDS_BETWEEN_LOOKS if overrun else 0.01):
                return

    thread = threading.Thread(target=keep_setting, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        faulthandler.cancel_dump_traceback_later()


def where_stuck(lines: Iterable[bytes]) -> str:
    """The innermost place of the main thread, which faulthandler writes last."""
    main = b"".join(lines).decode(errors="replace").strip().rpartition("\n\n")[2]
    place = re.search(r'File "(.*)", line (\d+)', main)
    return f" ({place[1]}, line {place[2]})" if place else ""
