"""The `suite` command."""

from typing import Annotated

import typer

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.cli._terminal import say, table
from mrsrp_evo.io import _bundled, load_reference
from mrsrp_evo.io._json import read_document
from mrsrp_evo.io._references import SECOND_OBJECTIVES
from mrsrp_evo.runs._result import proven_gap


def suite(
    size: Annotated[str | None, typer.Argument(help="small, medium or large.", show_default=False)] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also the bundled instances outside the suite.")] = False,
) -> None:
    """List the benchmark suite's instances, with their best values and reference fronts."""
    if everything and size is not None:
        raise InputError("give a size or --all, not both")
    rows = [["name", "size", "points", "vehicles", "best", "gap", *SECOND_OBJECTIVES]]
    for name in _bundled.catalogue() if everything else _bundled.suite(size):
        facts, plan = _bundled.catalogue()[name], read_document(_bundled.plan_path(name), "mrsrp-plan")
        best = f"{plan['objective']:.2f}", f"{100 * proven_gap(plan['objective'], plan['lower_bound']):.2f}%"
        fronts = (_front_cell(name, second) if facts["size"] else "" for second in SECOND_OBJECTIVES)
        rows.append([name, facts["size"], facts["points"], facts["vehicles"], *best, *fronts])
    legend = "best: the weighted completion, with its proven gap. Then the points of its fronts; * marks a proven one."
    say(*table(rows, "<<>>>>>>>"), "", legend)


def _front_cell(name: str, second: str) -> str:
    reference = load_reference(_bundled.reference_path(name, second))
    return f"{len(reference)}{'*' if reference.proven else ' '}"
