"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.io import load
from mrsrp_evo.model import Instance

SOURCES = "A bundled name such as melbourne; a JSON, xlsx or benchmark file, perhaps gzipped; or a CSV folder."
RULE = "FILE.py:FUNCTION"
SECONDS = "Stop after this much search; compilation is not counted."

Ceilings = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="A ceiling on an objective. Repeatable.")
]
Seed = Annotated[int, typer.Option(help="The seed of all randomness.")]
Out = Annotated[Path | None, typer.Option(help="Write the result to this file.")]
Plot = Annotated[Path | None, typer.Option(help="Draw the result in this file (.png, .svg or .pdf).")]


@dataclass
class InstanceSource:
    """The arguments that name an instance."""

    instance: Annotated[str, typer.Argument(metavar="INSTANCE", help=SOURCES, show_default=False)]
    _: KW_ONLY  # which lists these after a subclass's options
    vehicles: Annotated[int | None, typer.Option(help="Fleet size, for a benchmark file such as VRPLIB.")] = None
    rounding: Annotated[
        str | None,
        typer.Option(metavar="none|nearest|floor", help="Rounding of distances, for the same kinds of file."),
    ] = None
    windows: Annotated[bool, typer.Option("--windows", help="Keep such a file's windows and service times.")] = False
    work: Annotated[str | None, typer.Option(metavar=RULE, help="A timing rule for the work at a stop.")] = None
    travel: Annotated[str | None, typer.Option(metavar=RULE, help="A timing rule for a leg.")] = None

    def load(self) -> Instance:
        reading: dict[str, Any] = {"vehicles": self.vehicles, "rounding": self.rounding, "windows": self.windows}
        return load(self.instance, **reading, work=self.work, travel=self.travel)


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer needs it: with its first parameter, an `InstanceSource`, spelt out as its fields."""
    source, *own = inspect.signature(command).parameters.values()
    fields = inspect.signature(source.annotation).parameters

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        shared = {name: given.pop(name) for name in fields}
        command(source.annotation(**shared), **given)

    instance, *others = fields.values()
    vars(flat)["__signature__"] = inspect.Signature([instance, *own, *others])
    return flat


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
