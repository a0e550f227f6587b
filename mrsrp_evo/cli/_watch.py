"""Running long work with a progress bar, a word about compilation, and a prompt Ctrl-C."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import event

from mrsrp_evo._base.text import printable
from mrsrp_evo.cli._terminal import tell

# How long interrupted work may take to stop by itself before the command goes on without it.
GRACE_SECONDS = 0.4
QUIET_SECONDS = 0.5


class CompileNotice(event.Listener):
    _told = False

    def on_start(self, compiling: Any) -> None:
        compiled = compiling.data["dispatcher"]
        # A user's own function is compiled in every run, and takes only a moment.
        ours = str(compiled.py_func.__module__).startswith("mrsrp_evo.")
        if not self._told and ours and compiled.targetoptions.get("nogil", False):
            self._told = True
            tell("Compiling kernels for first use, on one core. Later runs start at once.")

    def on_end(self, _: Any) -> None:
        pass


def watch(
    work: Callable[[], object], stop: threading.Event, describe: Callable[[], tuple[float, str]]
) -> BaseException | None:
    """Run `work` while showing `describe()`: the share done and a short status. Ctrl-C sets `stop`.

    Returns what the work raised, so that the caller can first hand over what was found.

    The work runs in a thread, because neither the compiler nor HiGHS returns to Python when Ctrl-C arrives.
    After an interruption it may still be running, so the caller reads what it has found so far.
    """
    done = threading.Event()
    failures: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except KeyboardInterrupt:  # raised by a user's function
            stop.set()
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    try:
        threading.Thread(target=guarded, name="search", daemon=True).start()
        if not done.wait(QUIET_SECONDS) and sys.stderr.isatty():
            _show_progress(done, describe)
        while not done.wait(0.2):
            pass
    except KeyboardInterrupt:
        stop.set()
        with suppress(KeyboardInterrupt):
            done.wait(GRACE_SECONDS)
    return failures[0] if failures else None


def work_left_running() -> bool:
    return any(thread.name == "search" and thread.is_alive() for thread in threading.enumerate())


def _show_progress(done: threading.Event, describe: Callable[[], tuple[float, str]]) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task("", total=1.0)
        while not done.wait(0.2):
            share, status = describe()
            bar.update(task, completed=share, description=printable(status), refresh=True)
