"""The `convert` command."""

from pathlib import Path
from typing import Annotated

import typer

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import format_suffix
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli._terminal import tell
from mrsrp_evo.io import load_plan, save_instance, save_plan
from mrsrp_evo.io._exports import PLAN_SUFFIXES

TARGETS = "FILE.json, FILE.xlsx or FOLDER/. With --plan: FILE.csv, FILE.geojson, FILE.sol or FILE.json."


@options.flattened
def convert(
    source: options.InstanceSource,
    # Text and not a Path, which would lose the slash that marks a folder.
    out: Annotated[str, typer.Option(metavar="PATH", help=TARGETS, show_default=False)],
    plan: Annotated[Path | None, typer.Option(help="Convert this plan of the instance instead.")] = None,
) -> None:
    """Write an instance as JSON, a workbook or CSV tables; or a plan as a schedule or a map."""
    instance = source.load()
    if plan is None:
        save_instance(instance, out)
    elif format_suffix(out) in PLAN_SUFFIXES:
        save_plan(load_plan(plan, instance), out)
    else:
        raise InputError(f"{out}: a plan is converted to .csv, .geojson, .sol or .json")
    tell(f"Wrote {out}")
