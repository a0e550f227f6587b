"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mrsrp_evo._base.errors import InputError, shown

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE",
        help="A bundled name such as melbourne; a JSON, xlsx or benchmark file, perhaps gzipped; or a CSV folder.",
        show_default=False,
    ),
]
Vehicles = Annotated[int | None, typer.Option(help="Fleet size, for a benchmark file such as VRPLIB.")]
Rounding = Annotated[
    str | None,
    typer.Option(metavar="none|nearest|floor", help="Rounding of distances, for the same kinds of file."),
]
Seconds = Annotated[float | None, typer.Option(help="Stop after this much search; compilation is not counted.")]
Evaluations = Annotated[int | None, typer.Option(help="Stop after this many evaluations.")]
Generations = Annotated[int | None, typer.Option(help="Stop after this many generations.")]
Stall = Annotated[int | None, typer.Option(help="Stop after this many evaluations without a new best.")]
StallSeconds = Annotated[float | None, typer.Option(help="Stop after this long without a new best.")]
Ceilings = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="A ceiling on an objective. Repeatable.")
]
Seed = Annotated[int, typer.Option(help="The seed of all randomness.")]
Out = Annotated[Path | None, typer.Option(help="Write the result to this file.")]
Plot = Annotated[Path | None, typer.Option(help="Draw the result in this file (.png, .svg or .pdf).")]


def _setting(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="The method's settings", show_default=False)


Seeding = Annotated[str | None, _setting("heuristics (the default), none, or a share of the first population.")]
Starts = Annotated[list[Path] | None, _setting("A plan file that joins the first population. Repeatable.")]
Workers = Annotated[int | None, _setting("Cores for memetic; one by default.")]
Population = Annotated[int | None, _setting("Population size.")]
EncodingName = Annotated[str | None, _setting("delimited, priority, split or keys.")]
Crossovers = Annotated[list[str] | None, _setting("A name, or FILE.py:FUNCTION. Repeat it to mix several.")]
Mutations = Annotated[list[str] | None, _setting("A name, or FILE.py:FUNCTION. Repeat it to mix several.")]
Ruins = Annotated[list[str] | None, _setting("For memetic: a name, FILE.py:FUNCTION, or none. Repeatable.")]
Moves = Annotated[list[str] | None, _setting("For memetic: a name, FILE.py:FUNCTION, or none. Repeatable.")]
Constraints = Annotated[str | None, _setting("penalty, adaptive, explicit or repair.")]
Others = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Any other setting, such as local_search=true. Repeatable.",
        rich_help_panel="The method's settings",
    ),
]
MethodName = Annotated[str, typer.Option(help="One of the methods that `list` prints, or FILE.py:FUNCTION.")]
CheckpointFile = Annotated[Path | None, typer.Option(help="Keep the run in this file; continue it if it exists.")]


def pairs(option: str, entries: list[str] | None) -> dict[str, str]:
    """KEY=VALUE entries as a dict."""
    found = {}
    for entry in entries or []:
        key, equals, value = entry.partition("=")
        if not equals:
            raise InputError(f"{option} takes NAME=VALUE, got {shown(entry)}")
        if key.strip() in found:
            raise InputError(f"{option} gives {shown(key.strip())} twice")
        found[key.strip()] = value.strip()
    return found


def number(option: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option} takes numbers, got {shown(text)}") from None


def ceilings(entries: list[str] | None) -> dict[str, float]:
    return {name: number("--at-most", text) for name, text in pairs("--at-most", entries).items()}
