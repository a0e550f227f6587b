"""The `solve` and `front` commands."""

import threading
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from mrsrp_evo._base.errors import InputError, at
from mrsrp_evo._base.files import check_suffix, check_writable
from mrsrp_evo.algorithms._api import DEFAULT_PAIR
from mrsrp_evo.algorithms._catalogue import Task
from mrsrp_evo.algorithms._job import Job
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli import _summaries as summaries
from mrsrp_evo.cli._delivery import Delivery
from mrsrp_evo.cli._exact import watched_proof
from mrsrp_evo.cli._fronts import score_lines, write_front
from mrsrp_evo.cli._replanning import start_plans
from mrsrp_evo.cli._terminal import tell
from mrsrp_evo.cli._watch import watch
from mrsrp_evo.exact._bounding.bound import bound_so_far
from mrsrp_evo.exact._goal import ADDITIVE, check_provable, provable_part
from mrsrp_evo.io import save_plan
from mrsrp_evo.io._exports import check_plan_target
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._result import FrontResult, Result, proven_gap
from mrsrp_evo.runs._stopping import Stopping

INTERRUPTED = 130
BOUND_SECONDS = 10
PAIR = ",".join(DEFAULT_PAIR)


def _setting(text: str, *flags: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel="The method's settings", show_default=False)


Operators = Annotated[list[str] | None, _setting("A name, or FILE.py:FUNCTION. Repeat it to mix several.")]
MemeticParts = Annotated[list[str] | None, _setting("For memetic: a name, FILE.py:FUNCTION, or none. Repeatable.")]


@dataclass
class Request(options.InstanceSource):
    """The arguments that `solve` and `front` share."""

    method: Annotated[str, typer.Option(help="One of the methods that `list` prints, or FILE.py:FUNCTION.")] = "memetic"
    plot: options.Plot = None
    seconds: Annotated[float | None, typer.Option(help=options.SECONDS)] = None
    evaluations: Annotated[int | None, typer.Option(help="Stop after this many evaluations.")] = None
    generations: Annotated[int | None, typer.Option(help="Stop after this many generations.")] = None
    seed: options.Seed = 1
    at_most: options.Ceilings = None
    stall: Annotated[int | None, typer.Option(help="Stop after this many evaluations without a new best.")] = None
    stall_seconds: Annotated[float | None, typer.Option(help="Stop after this long without a new best.")] = None
    checkpoint: Annotated[Path | None, typer.Option(help="Keep the run in this file; continue it if it exists.")] = None
    seeding: Annotated[
        str | None, _setting("heuristics (the default), none, a share of the first population, or FILE.py:FUNCTION.")
    ] = None
    start: Annotated[
        list[Path] | None, _setting("A plan or front to start from, also of a changed instance. Repeatable.")
    ] = None
    workers: Annotated[int | None, _setting("Cores for memetic; one by default.")] = None
    population: Annotated[int | None, _setting("Population size.")] = None
    encoding: Annotated[str | None, _setting("delimited, priority, split, keys, or FILE.py:CLASS.")] = None
    crossover: Operators = None
    mutation: Operators = None
    ruin: MemeticParts = None
    moves: MemeticParts = None
    constraints: Annotated[str | None, _setting("penalty, adaptive, explicit, repair, or FILE.py:FUNCTION.")] = None
    adaptive: Annotated[str | None, _setting("How operators are chosen: false, true, ucb, or FILE.py:CLASS.")] = None
    others: Annotated[
        list[str] | None,
        _setting("Any other setting, such as local_search=true. Repeatable.", "--set", metavar="KEY=VALUE"),
    ] = None

    def job(self, task: Task, objectives: str, target: float | None = None) -> Job:
        instance, budget = self.load(), Budget(self.seconds, self.evaluations, self.generations)
        chosen = Objectives(objectives, options.ceilings(self.at_most))
        stopping = Stopping(target, self.stall, self.stall_seconds)
        settings = self._settings(instance, chosen)
        return Job(task, instance, self.method, chosen, budget, self.seed, settings, stopping)

    def _settings(self, instance: Instance, objectives: Objectives) -> dict[str, Any]:
        names = ("seeding", "workers", "population", "encoding", "constraints", "adaptive")
        settings = {name: value for name in names if (value := getattr(self, name)) is not None}
        for name in ("crossover", "mutation", "ruin", "moves"):
            if entries := getattr(self, name):
                settings[name] = entries if len(entries) > 1 else entries[0]
        if self.start:
            settings["plans"] = start_plans(self.start, instance, objectives)
        return settings | {key.replace("-", "_"): value for key, value in options.pairs("--set", self.others).items()}


@options.flattened
def solve(
    request: Request,
    out: Annotated[Path | None, typer.Option(help="Write the plan to this file (.json, .csv or .geojson).")] = None,
    objective: Annotated[str, typer.Option(help="A name, or FILE.py:FUNCTION.")] = "weighted_completion",
    target: Annotated[float | None, typer.Option(help="Stop once a feasible plan is this good.")] = None,
    bound: Annotated[bool, typer.Option("--bound", help="Then prove how far the plan can be from optimal.")] = False,
    bound_seconds: Annotated[float | None, typer.Option(help="Time for --bound; by default 10 s.")] = None,
) -> None:
    """Search for the best plan. Ctrl-C stops the search and keeps the best plan so far."""
    job = request.job("solve", objective, target)
    bound_budget = Budget(bound_seconds)
    bound = bound or bound_seconds is not None
    if (bounded := provable_part(job.objectives)) is None and bound:
        raise InputError(
            f"--bound cannot go with --objective {job.objectives.names[0]}; it takes {', '.join(ADDITIVE)}"
        )
    if bound and bounded is not None:
        with at("--bound"):
            check_provable(bounded, job.instance)
    if out is not None:
        check_plan_target(job.instance, out)
    result, failure = _search(job, request.plot, request.checkpoint)
    assert isinstance(result, Result)
    delivery = Delivery(failure)
    if bound and bounded and not result.interrupted and result.feasible:
        seconds = bound_budget.seconds or BOUND_SECONDS
        proof, failure = watched_proof(job.instance, seconds, result.plan, job.seed, bounded)
        for name in sorted(job.objectives.limits.keys() - bounded.limits.keys()):
            proof.note(f"The bound takes no account of the ceiling on {name}, so it may be loose.")
        delivery.failures += [failure] if failure else []
        result = replace(result, lower_bound=max(bound_so_far(proof).lower_bound, result.lower_bound or 0.0))
        result = replace(result, notes=(*result.notes, *proof.notes))
        result.plan.metadata["lower_bound"] = result.lower_bound
    delivery.write(out, partial(save_plan, result.plan), result.plan.to_dict)
    delivery.say(*summaries.result_lines(result, job.objectives.names[0]))
    _finish(delivery, result, request.plot)


@options.flattened
def front(
    request: Request,
    objectives: Annotated[str, typer.Option(metavar="A,B,...", help="Names, or FILE.py:FUNCTION.")] = PAIR,
    out: Annotated[
        Path | None, typer.Option(help="Write the front: .json, or only its values as .csv or moocore's .txt.")
    ] = None,
) -> None:
    """Search for the plans that trade off two or more objectives."""
    job = request.job("front", objectives)
    if out is not None:
        check_suffix(out, (".json", ".csv"), "a front is saved as .json, or only its values as .csv or .txt")
        check_writable(out)
    result, failure = _search(job, request.plot, request.checkpoint)
    assert isinstance(result, FrontResult)
    delivery = Delivery(failure)
    delivery.write(out, partial(write_front, result.front), result.front.to_dict)
    delivery.say(*summaries.front_lines(result.front), *score_lines(result.front), *summaries.run_lines(result))
    _finish(delivery, result, request.plot)


def _search(job: Job, plot: Path | None, checkpoint: Path | None) -> tuple[Result | FrontResult, BaseException | None]:
    """The result, and any error that ended the search after it had a plan."""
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
            missing = run.details.get("missing_hypervolume")
            proof = "" if missing is None else f", at most {missing:.4f} of hypervolume missing"
            return share, f"{len(run.archive.tours):,} plans on the front{proof}"
        best, bound = run.best.values[0], run.lower_bound
        proof = f", bound {bound:.4f}, gap {100 * proven_gap(best, bound):.3f}%" if bound else ""
        return share, f"best {best:.4f}{proof}"

    stop = threading.Event()
    failure = watch(lambda: job.search(stop.is_set, checkpoint), stop, describe)
    if stop.is_set() and job.run is not None:
        job.run.interrupted = True
        job.close()
    result = job.so_far() if failure is None else getattr(failure, "result", None)
    if result is not None:
        return result, failure
    if failure is not None:
        raise failure
    tell("Interrupted before there was a plan.")
    raise typer.Exit(INTERRUPTED)


def _finish(delivery: Delivery, result: Result | FrontResult, plot: Path | None) -> None:
    if plot is not None:
        from mrsrp_evo.plots import save_plot

        delivery.write(plot, partial(save_plot, result))
    delivery.finish()
    raise typer.Exit(0 if result.feasible else 1)
