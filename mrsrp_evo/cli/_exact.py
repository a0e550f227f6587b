"""The `bound` and `milp` commands."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from mrsrp_evo._base.files import check_suffix, check_writable
from mrsrp_evo.algorithms._job import obstacle_notes
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli._terminal import say, tell
from mrsrp_evo.cli._watch import watch
from mrsrp_evo.exact import Bound, write_model
from mrsrp_evo.exact._bounding.bound import DEFAULT_SECONDS, bound_run, bound_so_far, prove
from mrsrp_evo.io import load, load_plan
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.runs._run import Run


def bound(
    instance: options.InstanceArgument,
    seconds: Annotated[
        float, typer.Option(help="Stop after this much search; compilation is not counted.")
    ] = DEFAULT_SECONDS,
    out: Annotated[Path | None, typer.Option(help="Write the bound to this JSON file.")] = None,
    plan: Annotated[Path | None, typer.Option(help="Start from this plan, and print its proven gap.")] = None,
    seed: options.Seed = 1,
    vehicles: options.Vehicles = None,
    rounding: options.Rounding = None,
) -> None:
    """Prove a lower bound on weighted completion. Ctrl-C stops the search and keeps the bound so far."""
    loaded = load(instance, vehicles=vehicles, rounding=rounding)
    given = None if plan is None else load_plan(plan, loaded)
    if out is not None:
        check_suffix(out, (".json",), "a bound is saved as .json")
        check_writable(out)
    run = _watched_run(loaded, seconds, given, seed)
    proven = bound_so_far(run)
    if out is not None:  # before printing, which a closed pipe can cut short
        proven.save(out)
    if proven.infeasible:
        say(*obstacle_notes(loaded) or ["It is proven that no plan is feasible."])
        raise typer.Exit(1)
    say(f"Lower bound on weighted completion: {proven.lower_bound:.4f}")
    if given is not None:
        say(_gap_line(f"The plan in {plan}", given, proven))
    elif run.best is not None and not run.best.violation:
        say(_gap_line("The best plan met on the way", Plan.from_tour(loaded, run.best.tour), proven))
    say(f"Searched for {proven.seconds:.2f} s." + " Interrupted: this is the bound so far." * run.interrupted)
    if run.interrupted:
        raise typer.Exit(130)


def milp(
    instance: options.InstanceArgument,
    out: Annotated[Path, typer.Option(help="The file to write (.lp or .mps).", show_default=False)],
    vehicles: options.Vehicles = None,
    rounding: options.Rounding = None,
) -> None:
    """Write the exact model for another MILP solver."""
    write_model(load(instance, vehicles=vehicles, rounding=rounding), out)
    tell(f"Wrote {out}")


def watched_bound(instance: Instance, seconds: float | None, plan: Plan | None, seed: int) -> Bound:
    """`mrsrp_evo.exact.bound` with a progress bar. Ctrl-C gives the bound so far."""
    return bound_so_far(_watched_run(instance, DEFAULT_SECONDS if seconds is None else seconds, plan, seed))


def _watched_run(instance: Instance, seconds: float, plan: Plan | None, seed: int) -> Run:
    stops: list[Callable[[], bool]] = []
    run = bound_run(instance, seconds, plan, seed, lambda: any(stop() for stop in stops))

    def work(stop: Callable[[], bool]) -> None:
        stops.append(stop)
        prove(run)

    def describe() -> tuple[float, str]:
        return run.progress, f"lower bound {run.lower_bound or 0:.4f}"

    run.interrupted = watch(work, describe)
    return run


def _gap_line(subject: str, plan: Plan, proven: Bound) -> str:
    gap = proven.gap(plan)
    if gap is None:
        return f"{subject} is infeasible, so it has no gap."
    return f"{subject} scores {plan.objective:.4f}: proven gap {100 * gap:.3f}%"
