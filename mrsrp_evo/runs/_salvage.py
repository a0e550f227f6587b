"""Keeping what a run has found when Ctrl-C, an error or a lack of memory ends it."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from mrsrp_evo.runs._run import ActiveRun

_NOTE = "What was found so far is this exception's `result`, or at a prompt `sys.last_value.result`."


def is_lack_of_memory(error: BaseException | None) -> bool:
    """Also where it is the cause of an InputError, as it is when it arose in a user's function."""
    if error is None or isinstance(error, MemoryError):
        return error is not None
    no_stack = isinstance(error, RuntimeError) and "can't start new thread" in str(error)
    no_pages = isinstance(error, OSError) and error.errno == errno.ENOMEM
    return no_stack or no_pages or (isinstance(error, Exception) and is_lack_of_memory(error.__cause__))


@contextmanager
def cut_short(run: ActiveRun) -> Iterator[None]:
    """Mark the run as interrupted by whatever is raised. A lack of memory only ends it, if it has found something."""
    try:
        yield
    except BaseException as error:
        run.interrupted = True
        if not is_lack_of_memory(error) or (run.best is None and run.lower_bound is None):
            raise
        run.ended_by = "memory"


@contextmanager
def carrying(so_far: Callable[[], object]) -> Iterator[None]:
    """Give whatever is raised the attribute `result`, which is None if there is none yet."""
    try:
        yield
    except BaseException as error:
        result = None
        with suppress(Exception):  # nothing may take the place of the first error
            result = so_far()
        # A run inside a user's method has left its own, which may be of another instance.
        notes = [note for note in getattr(error, "__notes__", []) if note != _NOTE]
        vars(error).update(result=result, __notes__=notes if result is None else [*notes, _NOTE])
        raise
