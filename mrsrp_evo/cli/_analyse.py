"""The `analyse` command."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mrsrp_evo import operators
from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import check_writable
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli._delivery import Delivery
from mrsrp_evo.io import load_plan
from mrsrp_evo.model._distances import ASPECTS
from mrsrp_evo.operators._analysis import check_csv_name

Names = Annotated[list[str] | None, typer.Option(help="A name, or FILE.py:FUNCTION. Repeatable.")]


@options.flattened
def analyse(
    source: options.InstanceSource,
    crossover: Names = None,
    mutation: Names = None,
    parents: Annotated[str | None, typer.Option(help="random (the default), seeded or local-optima.")] = None,
    parent: Annotated[list[Path] | None, typer.Option(help="Or a plan file as a parent. Repeatable.")] = None,
    samples: Annotated[int, typer.Option(help="How often each operator is applied.")] = 500,
    seed: options.Seed = 1,
    by: Annotated[str, typer.Option(help=f"The distance of a step: {', '.join(ASPECTS)}.")] = "positions",
    best: Annotated[Path | None, typer.Option(help="The best plan, for the fitness-distance correlation.")] = None,
    encoding: Annotated[str, typer.Option(help="delimited, priority, split, keys, or FILE.py:CLASS.")] = "delimited",
    objectives: Annotated[
        str, typer.Option(metavar="A,B,...", help="Names, or FILE.py:FUNCTION.")
    ] = "weighted_completion",
    at_most: options.Ceilings = None,
    repair: Annotated[bool, typer.Option("--repair", help="Repair each plan as it is decoded.")] = False,
    out: Annotated[Path | None, typer.Option(help="Write the table to this file (.csv).")] = None,
    plot: options.Plot = None,
) -> None:
    """Measure what crossovers and mutations pass on, and how good their children are. By default, all that fit."""
    from mrsrp_evo.problems import MRSRPProblem

    if parent and parents is not None:
        raise InputError("give --parents or --parent, not both")
    if out is not None:
        check_csv_name(out)
        check_writable(out)
    if plot is not None:
        from mrsrp_evo.plots._save import check_plot_target, save_plot

        check_plot_target(plot)
    instance, handling = source.load(), "repair" if repair else "penalty"
    problem = MRSRPProblem(instance, objectives, encoding, handling, at_most=options.ceilings(at_most))
    pool = [load_plan(path, instance) for path in parent] if parent else "random" if parents is None else parents
    known = None if best is None else load_plan(best, instance)
    analysis = operators.analyse(
        problem, crossover, mutation, parents=pool, samples=samples, seed=seed, by=by, best=known
    )
    delivery = Delivery()
    delivery.write(out, analysis.save_csv)
    delivery.say(*str(analysis).split("\n"))
    if plot is not None:
        delivery.write(plot, partial(save_plot, analysis))
    delivery.finish()
