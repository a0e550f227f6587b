"""The `study` commands."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.cli._delivery import Delivery
from mrsrp_evo.cli._options import RULE
from mrsrp_evo.cli._terminal import say, tell

SECONDS_BETWEEN_LINES = 10.0

study_app = typer.Typer(help="Compare algorithms over instances and seeds.", no_args_is_help=True)

Rules = Annotated[
    list[str] | None, typer.Option(metavar=RULE, help="A timing rule of the study, to check its runs. Repeatable.")
]
StudyFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The --out of `study run`.", show_default=False)]


@study_app.command()
def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study.", show_default=False)],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for runs and report.")],
    workers: Annotated[int, typer.Option(help="Local processes.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler instead.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Write report.html and tables.tex at the end.")] = True,
) -> None:
    """Run a study. The same command resumes it, or adds new seeds and algorithms."""
    from mrsrp_evo.studies import run_study

    try:
        with _progress() as progress:
            runs = run_study(study, out, workers=workers, scheduler=scheduler, report=report, progress=progress)
    except KeyboardInterrupt:
        tell("Interrupted. The runs that ended are stored; the same command resumes.")
        raise typer.Exit(130) from None
    except InputError as error:
        if (stored := getattr(error, "result", None)) is None:
            raise
        unstored = getattr(error, "unstored", {}).items()
        lines = [line for path, text in unstored for line in (f"To keep this run, save the next line as {path}", text)]
        Delivery().say(f"{_tally(stored)}. They are stored; the same command resumes.", *lines)
        raise
    say(_tally(runs))
    say(*(f"Wrote {out / name}" for name in ["runs.csv", *(["tables.tex", "report.html"] if report else [])]))
    failures = Counter((run.algorithm, run.error) for run in runs if run.status == "failed")
    for (algorithm, cause), count in failures.most_common(5):
        tell(f"{algorithm}: {count:,} failed: {cause}")
    if failures or not any(run.status == "feasible" for run in runs):
        raise typer.Exit(1)


@study_app.command()
def report(
    folder: StudyFolder,
    pdf: Annotated[bool, typer.Option("--pdf", help="Also write each figure to DIR/figures.")] = False,
    indicator: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare fronts by hypervolume, igd_plus or epsilon.")
    ] = None,
    scored: Annotated[
        str | None, typer.Option(metavar="PLANS", help="Score each run's whole archive, or its final population.")
    ] = None,
    work: Rules = None,
    travel: Rules = None,
) -> None:
    """Write report.html, tables.tex and runs.csv from the stored runs, finished or not."""
    from mrsrp_evo.studies import write_report

    say(f"Wrote {write_report(folder, pdf=pdf, indicator=indicator, scored=scored, work=work, travel=travel)}")


@study_app.command()
def baselines(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")] = Path(),
) -> None:
    """Write the two studies of standard algorithms on the suite, to run or to add your own to."""
    from mrsrp_evo.studies import write_baselines

    say(*(f"Wrote {path}" for path in write_baselines(folder)))


@study_app.command()
def ioh(folder: StudyFolder, out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")]) -> None:
    """Export the runs' traces in IOHprofiler's format."""
    from mrsrp_evo.studies import export_ioh

    say(f"Wrote {export_ioh(folder, out)}")


def _tally(runs: Sequence[Any]) -> str:
    counts = Counter(run.status for run in runs)
    return f"{len(runs):,} runs: " + ", ".join(f"{counts[s]:,} {s}" for s in ("feasible", "infeasible", "failed"))


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    on_terminal = sys.stderr.isatty()
    columns = BarColumn(), MofNCompleteColumn(), "runs", TimeRemainingColumn()
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not on_terminal, refresh_per_second=2
    )
    told_at: float | None = None

    def show(done: int, total: int) -> None:
        nonlocal told_at
        if told_at is None:
            tell(f"{total - done:,} runs to do; {done:,} are stored already.")
            bar.add_task("", total=total, completed=done)
            told_at = time.monotonic()
        elif not on_terminal and time.monotonic() - told_at >= SECONDS_BETWEEN_LINES:
            tell(f"{done:,} of {total:,} runs done.")
            told_at = time.monotonic()
        bar.update(bar.task_ids[0], completed=done)

    with bar:
        yield show
