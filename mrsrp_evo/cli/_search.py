"""The `solve` and `front` commands."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.algorithms._api import DEFAULT_PAIR
from mrsrp_evo.algorithms._catalogue import Task
from mrsrp_evo.algorithms._job import Job
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli import _summaries as summaries
from mrsrp_evo.cli._exact import watched_bound
from mrsrp_evo.cli._fronts import check_front_target, write_front
from mrsrp_evo.cli._terminal import say, tell
from mrsrp_evo.cli._watch import watch
from mrsrp_evo.io import load, load_plan, save_plan
from mrsrp_evo.io._exports import check_plan_target
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._result import FrontResult, Result, proven_gap
from mrsrp_evo.runs._stopping import Stopping

INTERRUPTED = 130


def solve(
    instance: options.InstanceArgument,
    method: options.MethodName = "memetic",
    out: Annotated[Path | None, typer.Option(help="Write the plan to this file (.json, .csv or .geojson).")] = None,
    plot: options.Plot = None,
    seconds: options.Seconds = None,
    evaluations: options.Evaluations = None,
    generations: options.Generations = None,
    seed: options.Seed = 1,
    objective: Annotated[str, typer.Option(help="A name, or FILE.py:FUNCTION.")] = "weighted_completion",
    target: Annotated[float | None, typer.Option(help="Stop once a feasible plan is this good.")] = None,
    bound: Annotated[bool, typer.Option("--bound", help="Then prove how far the plan can be from optimal.")] = False,
    bound_seconds: Annotated[float | None, typer.Option(help="Time for --bound; by default 10 s.")] = None,
    at_most: options.Ceilings = None,
    stall: options.Stall = None,
    stall_seconds: options.StallSeconds = None,
    checkpoint: options.CheckpointFile = None,
    vehicles: options.Vehicles = None,
    rounding: options.Rounding = None,
    seeding: options.Seeding = None,
    start: options.Starts = None,
    workers: options.Workers = None,
    population: options.Population = None,
    encoding: options.EncodingName = None,
    crossover: options.Crossovers = None,
    mutation: options.Mutations = None,
    ruin: options.Ruins = None,
    moves: options.Moves = None,
    constraints: options.Constraints = None,
    others: options.Others = None,
) -> None:
    """Search for the best plan. Ctrl-C stops the search and keeps the best plan so far."""
    job = _job("solve", objective, locals())
    bound_budget = Budget(10 if bound_seconds is None else bound_seconds)
    bound = bound or bound_seconds is not None
    if bound and not job.objectives.is_papers:
        raise InputError("--bound is a bound on weighted_completion, so it cannot go with another --objective")
    if out is not None:
        check_plan_target(job.instance, out)
    _search(job, plot, checkpoint)
    result = job.result()
    if bound and not result.interrupted and result.feasible:
        proven = watched_bound(job.instance, bound_budget.seconds, result.plan, seed).lower_bound
        result = replace(result, lower_bound=max(proven, result.lower_bound or 0.0))
        result.plan.metadata["lower_bound"] = result.lower_bound
    if out is not None:  # before printing, which a closed pipe can cut short
        save_plan(result.plan, out)
    say(*summaries.result_lines(result, job.objectives.names[0]))
    _finish(result, out, plot)


def front(
    instance: options.InstanceArgument,
    method: options.MethodName = "memetic",
    objectives: Annotated[str, typer.Option(metavar="A,B,...", help="Names, or FILE.py:FUNCTION.")] = ",".join(
        DEFAULT_PAIR
    ),
    out: Annotated[
        Path | None,
        typer.Option(help="Write the front: .json, or only its values as .csv or moocore's .txt."),
    ] = None,
    plot: options.Plot = None,
    seconds: options.Seconds = None,
    evaluations: options.Evaluations = None,
    generations: options.Generations = None,
    seed: options.Seed = 1,
    at_most: options.Ceilings = None,
    stall: options.Stall = None,
    stall_seconds: options.StallSeconds = None,
    checkpoint: options.CheckpointFile = None,
    vehicles: options.Vehicles = None,
    rounding: options.Rounding = None,
    seeding: options.Seeding = None,
    start: options.Starts = None,
    workers: options.Workers = None,
    population: options.Population = None,
    encoding: options.EncodingName = None,
    crossover: options.Crossovers = None,
    mutation: options.Mutations = None,
    ruin: options.Ruins = None,
    moves: options.Moves = None,
    constraints: options.Constraints = None,
    others: options.Others = None,
) -> None:
    """Search for the plans that trade off two or more objectives."""
    job = _job("front", objectives, locals())
    if out is not None:
        check_front_target(out)
    _search(job, plot, checkpoint)
    result = job.front_result()
    if out is not None:
        write_front(result.front, out)
    say(*summaries.front_lines(result.front), *summaries.run_lines(result))
    _finish(result, out, plot)


def _job(task: Task, objectives: str, given: dict[str, Any]) -> Job:
    """The job that a command's arguments ask for."""
    instance = load(given["instance"], vehicles=given["vehicles"], rounding=given["rounding"])
    budget = Budget(given["seconds"], given["evaluations"], given["generations"])
    chosen = Objectives(objectives, options.ceilings(given["at_most"]))
    stopping = Stopping(given.get("target"), given["stall"], given["stall_seconds"])
    return Job(task, instance, given["method"], chosen, budget, given["seed"], _settings(given, instance), stopping)


def _settings(given: dict[str, Any], instance: Instance) -> dict[str, Any]:
    """The method's settings among a command's arguments."""
    names = ("seeding", "workers", "population", "encoding", "constraints")
    settings = {name: given[name] for name in names if given[name] is not None}
    for name in ("crossover", "mutation", "ruin", "moves"):
        if given[name]:
            settings[name] = given[name] if len(given[name]) > 1 else given[name][0]
    if given["start"]:
        settings["plans"] = [load_plan(path, instance) for path in given["start"]]
    return settings | {key.replace("-", "_"): value for key, value in options.pairs("--set", given["others"]).items()}


def _search(job: Job, plot: Path | None, checkpoint: Path | None) -> None:
    if plot is not None:
        from mrsrp_evo.plots._save import check_plot_target

        check_plot_target(plot)

    def describe() -> tuple[float, str]:
        run = job.run
        if run is None or run.best is None:
            return 0.0, "starting"
        share = max(run.progress, run.work_done)
        if run.best.violation:
            return share, f"nothing feasible yet; least violation {run.best.violation:g}"
        if run.archive.tours:
            return share, f"{len(run.archive.tours):,} plans on the front"
        best, bound = run.best.values[0], run.lower_bound
        proof = f", bound {bound:.4f}, gap {100 * proven_gap(best, bound):.3f}%" if bound else ""
        return share, f"best {best:.4f}{proof}"

    if watch(lambda stop: job.search(stop, checkpoint), describe):
        if job.run is None or job.run.best is None:
            tell("Interrupted before there was a plan.")
            raise typer.Exit(INTERRUPTED)
        job.run.interrupted = True


def _finish(result: Result | FrontResult, out: Path | None, plot: Path | None) -> None:
    if out is not None:
        tell(f"Wrote {out}")
    if plot is not None:
        from mrsrp_evo.plots import save_plot

        save_plot(result, plot)
        tell(f"Wrote {plot}")
    raise typer.Exit(0 if result.feasible else 1)
