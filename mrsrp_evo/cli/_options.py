"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE",
        help="A bundled name such as melbourne; a JSON, xlsx, VRPLIB, TSPLIB or Cordeau file; or a CSV folder.",
        show_default=False,
    ),
]
Vehicles = Annotated[int | None, typer.Option(help="Fleet size, for a VRPLIB, TSPLIB or Cordeau file.")]
Rounding = Annotated[
    str | None,
    typer.Option(metavar="none|nearest|floor", help="Rounding of distances, for the same kinds of file."),
]
Seconds = Annotated[float | None, typer.Option(help="Stop after this much search; compilation is not counted.")]
Evaluations = Annotated[int | None, typer.Option(help="Stop after this many evaluations.")]
Generations = Annotated[int | None, typer.Option(help="Stop after this many generations.")]
Seed = Annotated[int, typer.Option(help="The seed of all randomness.")]
Out = Annotated[Path | None, typer.Option(help="Write the result to this file.")]
Plot = Annotated[Path | None, typer.Option(help="Draw the result in this file (.png, .svg or .pdf).")]
