"""The `bound` and `milp` commands."""

import threading
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from mrsrp_evo._base.files import check_suffix, check_writable
from mrsrp_evo.algorithms._job import obstacle_notes
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli._delivery import Delivery
from mrsrp_evo.cli._replanning import start_plans
from mrsrp_evo.cli._terminal import tell
from mrsrp_evo.cli._watch import watch
from mrsrp_evo.exact import Bound, write_model
from mrsrp_evo.exact._bounding.bound import DEFAULT_SECONDS, bound_run, bound_so_far, prove, under_ceilings
from mrsrp_evo.exact._goal import ADDITIVE
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._run import ActiveRun


@options.flattened
def bound(
    source: options.InstanceSource,
    seconds: Annotated[float, typer.Option(help=options.SECONDS)] = DEFAULT_SECONDS,
    out: Annotated[Path | None, typer.Option(help="Write the bound to this JSON file.")] = None,
    plan: Annotated[Path | None, typer.Option(help="Start from this plan, and print its proven gap.")] = None,
    seed: options.Seed = 1,
    objective: Annotated[str, typer.Option(help=f"One of {', '.join(ADDITIVE)}.")] = "weighted_completion",
    at_most: options.Ceilings = None,
) -> None:
    """Prove a lower bound on an objective. Ctrl-C stops the search and keeps the bound so far."""
    loaded, chosen = source.load(), Objectives(objective, options.ceilings(at_most))
    given = None if plan is None else _best_of(start_plans([plan], loaded, chosen), chosen)
    if out is not None:
        check_suffix(out, (".json",), "a bound is saved as .json")
        check_writable(out)
    run, failure = watched_proof(loaded, seconds, given, seed, chosen)
    ceilings = under_ceilings(run.objectives.limits)
    proven = bound_so_far(run)
    delivery = Delivery(failure)
    delivery.write(out, proven.save)
    if proven.infeasible:
        lines = obstacle_notes(loaded) or [f"It is proven that no plan is feasible{ceilings}."]
    else:
        lines = [f"Lower bound on {proven.objective.replace('_', ' ')}{ceilings}: {proven.lower_bound:.4f}"]
        if given is not None:
            lines.append(_gap_line(f"The plan in {plan}", given, proven))
        elif run.best is not None and not run.best.violation:
            lines.append(_gap_line("The best plan met on the way", Plan.from_tour(loaded, run.best.tour), proven))
        ending = " Interrupted: this is the bound so far." * run.interrupted
        lines.append(f"Searched for {proven.seconds:.2f} s.{ending}")
    delivery.say(*lines)
    delivery.finish()
    if proven.infeasible:
        raise typer.Exit(1)
    if run.interrupted and not run.ended_by:
        raise typer.Exit(130)


@options.flattened
def milp(
    source: options.InstanceSource,
    out: Annotated[Path, typer.Option(help="The file to write (.lp or .mps).", show_default=False)],
) -> None:
    """Write the exact model for another MILP solver."""
    write_model(source.load(), out)
    tell(f"Wrote {out}")


def watched_proof(
    instance: Instance, seconds: float, plan: Plan | None, seed: int, objectives: Objectives
) -> tuple[ActiveRun, BaseException | None]:
    """The run of `mrsrp_evo.exact.bound`, with a progress bar, and any error. Either way it holds the bound so far."""
    stop = threading.Event()
    run = bound_run(instance, seconds, plan, seed, stop.is_set, objectives)
    failure = watch(lambda: prove(run), stop, lambda: (run.progress, f"lower bound {run.lower_bound or 0:.4f}"))
    run.interrupted |= stop.is_set()
    return run, failure


def _best_of(plans: list[Plan], objectives: Objectives) -> Plan:
    scores = objectives.score(plans[0].instance, np.array([plan.tour for plan in plans]))
    return plans[np.lexsort((scores.values[:, 0], scores.violation))[0]]


def _gap_line(subject: str, plan: Plan, proven: Bound) -> str:
    gap = proven.gap(plan)
    if gap is None:
        return f"{subject} is infeasible, so it has no gap."
    return f"{subject} scores {plan.value(proven.objective):.4f}: proven gap {100 * gap:.3f}%"
