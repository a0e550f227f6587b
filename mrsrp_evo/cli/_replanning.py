"""The `remaining` command, and the plans that other commands start from."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from mrsrp_evo._base.files import check_suffix, check_writable, format_suffix
from mrsrp_evo._base.precompiling import precompile
from mrsrp_evo.cli import _options as options
from mrsrp_evo.cli._summaries import MOST_ROUTES_LISTED, route_text
from mrsrp_evo.cli._terminal import say, table, tell
from mrsrp_evo.heuristics._starts import checked_starts, fitted
from mrsrp_evo.io import load_plan, save_instance
from mrsrp_evo.io._starts import load_starts
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives import Objectives


@options.flattened
def remaining(
    source: options.InstanceSource,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="The plan that is under way.", show_default=False)],
    at: Annotated[float, typer.Option(metavar="TIME", help="Stops set out for before this time are settled.")],
    # Text and not a Path, which would lose the slash that marks a folder.
    out: Annotated[str, typer.Option(metavar="PATH", help="The new instance: FILE.json, FILE.xlsx or FOLDER/.")],
    plan_out: Annotated[Path | None, typer.Option(help="Its plan; by default beside it, as NAME-plan.json.")] = None,
) -> None:
    """Write what remains of a plan at a time, as an instance to edit and a plan for `solve --start`."""
    plan_out = plan_out or _beside(Path(out))
    check_suffix(plan_out, (".json",), "a plan to start from is saved as .json")
    if plan_out.resolve() == Path(out).resolve():
        raise typer.BadParameter("the instance and its plan need a file each", param_hint="--plan-out")
    check_writable(plan_out)
    whole = load_plan(plan, source.load())
    settled, rest = whole.settled(at), whole.remaining(at)
    if rest is not None:
        save_instance(rest.instance, out)
        rest.save(plan_out)
    say(*_lines(whole, settled, rest, at))
    tell("Nothing was written." if rest is None else f"Wrote {out}\nWrote {plan_out}")


def start_plans(paths: Iterable[Path], instance: Instance, objectives: Objectives) -> list[Plan]:
    """From plan and front files, also of the instance as it was before a change."""
    starts = checked_starts(instance, [start for path in paths for start in load_starts(path, instance)])
    if not all(isinstance(start, Plan) for start in starts):
        objectives.check(instance)
        precompile("solve", rich=bool(instance._extensions))
    return fitted(instance, starts, objectives)


def _beside(out: Path) -> Path:
    out = out if out.name not in ("", "..") else out.resolve()
    is_file = format_suffix(out) in (".json", ".xlsx")
    return out.parent / f"{Path(out.name.removesuffix('.gz')).stem if is_file else out.name}-plan.json"


def _lines(whole: Plan, settled: Plan | None, rest: Plan | None, at: float) -> list[str]:
    stops, done = sum(map(len, whole.routes)), 0 if settled is None else settled.instance.n_points
    lines = [f"{whole.instance.name} at {at:g}: {done} of {stops} stops are settled.", ""]
    if settled is not None:
        rows = [["vehicle", "free at", "settled stops"]]
        for (vehicle, names), times in zip(settled.named_routes().items(), settled.schedule, strict=True):
            rows += [[vehicle, f"{max(at, times[-1].completion):.2f}", route_text(names)]] if names else []
        hidden = len(rows) - 1 - MOST_ROUTES_LISTED
        lines += [
            *table(rows[: MOST_ROUTES_LISTED + 1], "<><"),
            *[f"... and {hidden} more vehicles."] * (hidden > 0),
            "",
        ]
    parts = {"settled": settled, "remaining": rest, "whole plan": whole}
    costs = [[name, f"{part.objective:.4f}"] for name, part in parts.items() if part is not None]
    lines += table([["", "weighted_completion"], *costs], "<>")
    if rest is None and whole.unserved:
        lines.append("The whole plan also counts its unserved points.")
    passed = [point.name for i in whole.unserved if ((point := whole.instance.points[i]).fallback or 0) < at]
    if rest is not None and passed:
        advice = "Their points remain, so that the figures add up; delete those that other help has served"
        lines += textwrap.wrap(f"Some fallbacks have passed. {advice}: {', '.join(passed)}", 110)
    if rest is not None and rest.ceilings:
        lines += [f"The ceiling on {ceiling.objective} is now {ceiling.limit:.10g}." for ceiling in rest.ceilings]
    if not whole.feasible:
        lines += ["The whole plan is INFEASIBLE:", *(f"  {violation}" for violation in whole.violations)]
    return lines
