"""The `mrsrp-evo` program: its commands, and how it ends."""

import atexit
import functools
import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer
from numba.core import event

from mrsrp_evo._base.errors import InputError, InputWarning
from mrsrp_evo._version import __version__
from mrsrp_evo.cli import _analyse, _convert, _exact, _fronts, _inspect, _replanning, _search, _suite
from mrsrp_evo.cli._study import study_app
from mrsrp_evo.cli._terminal import say, tell
from mrsrp_evo.cli._watch import CompileNotice, work_left_running

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(_search.solve)
app.command()(_search.front)
app.command()(_inspect.check)
app.command()(_replanning.remaining)
app.command()(_exact.bound)
app.command()(_fronts.choose)
app.command()(_fronts.compare)
app.command()(_suite.suite)
app.command()(_analyse.analyse)
app.command()(_inspect.generate)
app.command()(_convert.convert)
app.command()(_exact.milp)
app.command("list")(_inspect.list_names)
app.command("compile")(_inspect.compile_kernels)
app.add_typer(study_app, name="study")


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"mrsrp-evo {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Plan relief routes that minimise severity-weighted completion time.

    Exit status: 0 done, 1 no feasible plan, 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the program and exit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        # The libraries' many objects live to the end. Going over them again and again slows a short run by a tenth.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    status: int | str | None = 0
    with warnings.catch_warnings(), event.install_listener("numba:compile", CompileNotice()):
        warnings.simplefilter("always", InputWarning)
        tell_once = functools.cache(tell)
        warnings.showwarning = lambda message, *_, **__: tell_once(f"warning: {message}")
        try:
            app(arguments, prog_name="mrsrp-evo")
        except SystemExit as ending:
            status = ending.code
        except InputError as error:
            tell(f"error: {error}")
            status = 2
        except MemoryError:
            tell("error: there is not enough memory for this instance with these settings")
            status = 2
    if work_left_running():  # an orderly exit would wait for a compiler or a solver that is still busy
        sys.stdout.flush()
        os._exit(status if isinstance(status, int) else 1)
    sys.exit(status)
