"""The `choose` and `compare` commands, which work on saved fronts."""

from pathlib import Path
from typing import Annotated

import typer

from mrsrp_evo._base.errors import InputError, at
from mrsrp_evo._base.files import format_suffix
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli._summaries import plan_lines
from mrsrp_evo.cli._terminal import say, table, tell
from mrsrp_evo.fronts import Front, Reference, indicators, save_moocore
from mrsrp_evo.fronts._reference import INDICATORS
from mrsrp_evo.io import load_front, load_reference, save_plan
from mrsrp_evo.io._references import reference_for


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


def score_lines(front: Front) -> list[str]:
    if not front.feasible or (reference := reference_for(front)) is None:
        return []
    score = reference.score(front)
    figures = f"hypervolume {score.hypervolume:.4f}, IGD+ {score.igd_plus:.4f}, epsilon {score.epsilon:z.4f}"
    return [f"Against the reference ({_described(reference)}): {figures}."]


def _described(reference: Reference) -> str:
    status = "proven" if reference.proven else "best known"
    return f"{len(reference):,} point{'s' * (len(reference) != 1)}, {status}, version {reference.version}"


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
    reference: Annotated[
        Path | None, typer.Option(help="Score against this saved reference; by default the suite's, if any.")
    ] = None,
    save_reference: Annotated[
        Path | None, typer.Option(help="Write a reference of these fronts; with --reference, its next version.")
    ] = None,
) -> None:
    """Score saved fronts against the best points of them all, and on a reference's fixed scale if there is one."""
    subject = source.load()
    loaded = {str(path): load_front(path, subject) for path in fronts}
    fixed = _shared_reference(list(loaded.values())) if reference is None else load_reference(reference)
    titles = ["hypervolume", "IGD+", "epsilon"]
    rows = [["front", "plans", *titles, *(f"fixed-{title}" for title in titles if fixed is not None)]]
    for (name, front), score in zip(loaded.items(), indicators(list(loaded.values())), strict=True):
        with at(name):
            scores = [score] if fixed is None else [score, fixed.score(front)]
        size = str(len(front)) if front.feasible else "INFEASIBLE"
        rows.append([name, size, *(f"{getattr(each, key):z.4f}" for each in scores for key in INDICATORS)])
    say(*table(rows, "<" + ">" * (len(rows[0]) - 1)))
    if fixed is not None:
        tell(f"The fixed scores are against the reference ({_described(fixed)}), and depend on no other front.")
    if save_reference is not None:
        make = Reference.from_fronts if reference is None or fixed is None else fixed.with_fronts
        make(loaded.values()).save(save_reference)
        tell(f"Wrote {save_reference}")
    if out is not None:
        save_moocore(list(loaded.values()), out)
        tell(f"Wrote {out}")
    if plot is not None:
        from mrsrp_evo.plots._save import save_fronts

        save_fronts(loaded, plot)
        tell(f"Wrote {plot}")


def _shared_reference(fronts: list[Front]) -> Reference | None:
    first, *others = map(reference_for, fronts)
    return first if all(other == first for other in others) else None
