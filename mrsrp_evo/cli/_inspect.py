"""The commands that need no search: `check`, `generate`, `list` and `compile`."""

from pathlib import Path
from typing import Annotated

import typer

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.kernel_cache import cache_folder
from mrsrp_evo._base.plugins import KINDS, installed_plugins
from mrsrp_evo._base.precompiling import GROUPS, precompile
from mrsrp_evo.algorithms._catalogue import METHODS
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli._summaries import plan_lines
from mrsrp_evo.cli._terminal import say, table, tell
from mrsrp_evo.io import _generator, load, load_plan, save_instance
from mrsrp_evo.io._bundled import MELBOURNE
from mrsrp_evo.model import Plan
from mrsrp_evo.model._evaluation import evaluate_rows
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._objectives.built_in import BUILT_IN


@options.flattened
def check(
    source: options.InstanceSource,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file.", show_default=False)],
    plot: options.Plot = None,
    at_most: options.Ceilings = None,
    scenarios: options.ScenarioSource = None,
) -> None:
    """Recompute a plan from its routes, and name every limit that it breaks."""
    loaded = load_plan(plan, source.load())
    if at_most or scenarios:
        asked = Objectives("weighted_completion", options.ceilings(at_most), options.scenarios(scenarios))
        kept = [ceiling for ceiling in loaded.ceilings if ceiling.objective not in asked.limits]
        added = asked.plan(loaded.instance, loaded.tour).ceilings
        loaded = Plan(loaded.instance, loaded.routes, loaded.metadata, ceilings=[*kept, *added])
    say(*plan_lines(loaded))
    if plot is not None:
        from mrsrp_evo.plots import save_plot

        save_plot(loaded, plot)
        tell(f"Wrote {plot}")
    raise typer.Exit(0 if loaded.feasible else 1)


def generate(
    out: Annotated[str, typer.Option(metavar="PATH", help="FILE.json, FILE.xlsx or FOLDER/.", show_default=False)],
    scenario: Annotated[int | None, typer.Option(help="1 to 10: the sizes of the paper's scenarios.")] = None,
    points: Annotated[int | None, typer.Option(help="Or any number of points.")] = None,
    vehicles: Annotated[int | None, typer.Option(help="By default one for every ten points.")] = None,
    centres: Annotated[int | None, typer.Option(help="By default one for every three vehicles.")] = None,
    kind: Annotated[str, typer.Option(help=f"One of {', '.join(_generator.DEFAULT_TIGHTNESS)}.")] = "paper",
    tightness: Annotated[float | None, typer.Option(help="From 0 (no limits) to 1 (almost no slack).")] = None,
    seed: options.Seed = 1,
) -> None:
    """Write a random instance that has a feasible plan."""
    instance = _generator.generate(
        scenario, points=points, vehicles=vehicles, centres=centres, kind=kind, tightness=tightness, seed=seed
    )
    save_instance(instance, out)
    tell(f"Wrote {instance.name} to {out}")


def list_names() -> None:
    """List the methods, encodings, operators, objectives and bundled instances."""
    from mrsrp_evo.algorithms._memetic.breeding import WAYS
    from mrsrp_evo.encodings._encodings import ENCODINGS
    from mrsrp_evo.operators._catalogue import CATALOGUE
    from mrsrp_evo.search._kernels.neighbourhoods import MOVES
    from mrsrp_evo.search._kernels.ruin import RUINS

    def plugins(kind: str) -> list[list[str]]:
        return [[name, "an installed plug-in"] for name in installed_plugins(kind)]

    sections = {
        f"Methods of {task}": [[name, summary] for name, (_, summary) in methods.items()] + plugins("method")
        for task, methods in METHODS.items()
    }
    sections["Encodings"] = [[name, encoding.summary] for name, encoding in ENCODINGS.items()] + plugins("encoding")
    for kind, entries in CATALOGUE.items():
        rows = [[name, f"{entry.summary} ({', '.join(entry.encodings)})"] for name, entry in entries.items()]
        sections[f"{kind.capitalize()} operators"] = rows + plugins(kind)
    sections["Parts of memetic"] = [
        ["ruins", ", ".join([*RUINS, *installed_plugins("ruin")])],
        ["moves", ", ".join([*MOVES, *installed_plugins("move")])],
        *([f"{kind}s", f"{', '.join(ways)}, and the operators above"] for kind, ways in WAYS.items()),
    ]
    sections["Objectives"] = [*([name, entry.summary] for name, entry in BUILT_IN.items()), *plugins("objective")]
    sections["Objectives over --scenarios"] = [
        ["mean(NAME)", "the mean of an objective"],
        ["worst(NAME, SHARE)", "its mean over the worst share of the scenarios (CVaR)"],
        ["chance(NAME, ABOVE)", "the share of the scenarios in which it exceeds a value"],
    ]
    for other in filter(installed_plugins, ("penalty", "seeding", "rule", "timing rule", "policy")):
        sections[KINDS[other].plural.capitalize().replace("_", " ")] = plugins(other)
    sections["Instances"] = [[name, repr(load(name)).partition(": ")[2][:-1]] for name in MELBOURNE]
    for title, rows in sections.items():
        say(title, *(f"  {line}" for line in table(rows, "<<")), "")
    say("`mrsrp-evo suite --all` lists the benchmark suite and the other bundled instances.")


def compile_kernels() -> None:
    """Compile all kernels now, so that no later run waits. NUMBA_CACHE_DIR chooses the folder that keeps them."""
    from mrsrp_evo import _rehearsals

    if cache_folder(evaluate_rows) is None:
        raise InputError("there is no writable folder to keep the kernels in; set NUMBA_CACHE_DIR to one")
    precompile(*GROUPS)
    for group in GROUPS.values():
        for name in group:  # which finishes whatever the other processes left
            _rehearsals.rehearse(name)
    say("All kernels are compiled.")
