"""The `choose` and `compare` commands, which work on saved fronts."""

from pathlib import Path
from typing import Annotated

import typer

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import format_suffix
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli._summaries import plan_lines
from mrsrp_evo.cli._terminal import say, table, tell
from mrsrp_evo.fronts import Front, indicators, save_moocore
from mrsrp_evo.io import load_front, save_plan


def write_front(front: Front, path: Path) -> None:
    suffix = format_suffix(path)
    if suffix == ".csv":
        front.save_csv(path)
    elif suffix not in (".txt", ".dat"):
        front.save(path)
    elif front.feasible:
        save_moocore([front], path)
    else:
        tell("moocore's format cannot mark a plan as infeasible, so the file holds JSON.")
        front.save(path)


@options.flattened
def choose(
    source: options.InstanceSource,
    front: Annotated[Path, typer.Argument(metavar="FRONT", help="The --out of `front`.", show_default=False)],
    best: Annotated[str | None, typer.Option(metavar="OBJECTIVE", help="The plan best on this objective.")] = None,
    at_most: Annotated[
        list[str] | None, typer.Option(metavar="OBJECTIVE=LIMIT", help="With --best: a limit on another.")
    ] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The least weighted sum of the scaled objectives.")
    ] = None,
    number: Annotated[int | None, typer.Option(help="The plan of this number, counted from 1.")] = None,
    out: options.Out = None,
) -> None:
    """Choose one plan of a saved front; by default its knee."""
    if sum(option is not None for option in (best, weights, number)) > 1 or (at_most and best is None):
        raise InputError("give one of --best (perhaps with --at-most), --weights and --number")
    loaded = load_front(front, source.load())
    if best is not None:
        plan = loaded.best(best, options.ceilings(at_most))
    elif weights is not None:
        plan = loaded.weighted([options.number("--weights", text) for text in weights.split(",")])
    elif number is None:
        plan = loaded.knee()
    elif 1 <= number <= len(loaded):
        plan = loaded.plans[number - 1]
    else:
        raise InputError(f"--number must be from 1 to {len(loaded)}, got {number}")
    if out is not None:
        save_plan(plan, out)
        tell(f"Wrote {out}")
    say(*plan_lines(plan))
    raise typer.Exit(0 if plan.feasible else 1)


@options.flattened
def compare(
    source: options.InstanceSource,
    fronts: Annotated[list[Path], typer.Argument(metavar="FRONT...", help="Saved fronts.", show_default=False)],
    out: Annotated[Path | None, typer.Option(help="Write all their values in moocore's text format.")] = None,
    plot: options.Plot = None,
) -> None:
    """Score saved fronts on one scale, against the best points of them all."""
    subject = source.load()
    loaded = {str(path): load_front(path, subject) for path in fronts}
    rows = [["front", "plans", "hypervolume", "IGD+", "epsilon"]]
    for (name, front), score in zip(loaded.items(), indicators(list(loaded.values())), strict=True):
        size = str(len(front)) if front.feasible else "INFEASIBLE"
        rows.append([name, size, *(f"{value:.4f}" for value in vars(score).values())])
    say(*table(rows, "<>>>>"))
    if out is not None:
        save_moocore(list(loaded.values()), out)
        tell(f"Wrote {out}")
    if plot is not None:
        from mrsrp_evo.plots._save import save_fronts

        save_fronts(loaded, plot)
        tell(f"Wrote {plot}")
