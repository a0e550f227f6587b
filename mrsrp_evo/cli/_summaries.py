"""Plans, runs and fronts as lines of text."""

import math
import textwrap
from itertools import islice

import numpy as np

from mrsrp_evo.cli._terminal import table
from mrsrp_evo.fronts import Front
from mrsrp_evo.model import OBJECTIVES, Plan
from mrsrp_evo.runs._result import FrontResult, Result

MOST_STOPS_LISTED = 60
MOST_ROUTES_LISTED = 60
FRONT_ROWS = 7


def plan_lines(plan: Plan) -> list[str]:
    instance = plan.instance
    unit = f" (times in {instance.time_unit})" if instance.time_unit else ""
    lines = [f"{instance.name}: {instance.n_points} points, {instance.n_vehicles} vehicles{unit}"]
    lines += [*(f"Timed by {rule}." for rule in instance.timing if rule), ""]
    lines += _schedule(plan) if instance.n_points <= MOST_STOPS_LISTED else _routes(plan)
    lines += _unserved(plan)
    lines += ["", *table([[name, f"{value:.4f}"] for name, value in _figures(plan).items()], "<>")]
    lines.append(
        f"The plan scores {plan.objective:.2f} " + ("and is feasible." if plan.feasible else "but is INFEASIBLE:")
    )
    return lines + [f"  {violation}" for violation in plan.violations]


def _figures(plan: Plan) -> dict[str, float]:
    """The four objectives of every plan, and what else the instance gives a meaning."""
    figures, used = plan.objectives, plan.instance._extensions
    if "due" in plan.instance.data:
        figures["weighted_tardiness"] = plan.value("weighted_tardiness")
    if "fallback" in used:
        figures["unserved (severity)"] = plan.value("unserved")
    return figures | ({"waiting in all": plan._waiting.sum()} if "earliest" in used else {})


def _unserved(plan: Plan) -> list[str]:
    points = [plan.instance.points[index] for index in plan.unserved]
    if not points:
        return []
    title = f"Unserved, {len(points)} of {plan.instance.n_points} points"
    if plan.instance.n_points > MOST_STOPS_LISTED:
        names = [point.name for point in points[:MOST_STOPS_LISTED]] + ["..."] * (len(points) > MOST_STOPS_LISTED)
        return textwrap.wrap(f"{title}: {', '.join(names)}", 110)
    rows = [["point", "severity", "fallback"], *([p.name, f"{p.severity:g}", f"{p.fallback:.2f}"] for p in points)]
    return ["", f"{title}:", *(f"  {line}" for line in table(rows, "<>>"))]


def _schedule(plan: Plan) -> list[str]:
    times = {"start": "start", "done": "completion"}
    times = {"wait": "waiting", **times} if "earliest" in plan.instance._extensions else times
    rows = [["point", "severity", *times]]
    for stop in plan.records():
        rows.append([stop["point"], f"{stop['severity']:g}", *(f"{stop[key]:.2f}" for key in times.values())])
    body = (f"  {line}" for line in table(rows, "<>" + ">" * len(times)))
    lines, unused = [next(body)], []
    for vehicle, route, load in zip(plan.instance.vehicles, plan.routes, plan.loads, strict=True):
        if not route:
            unused.append(vehicle.name)
            continue
        taken = ", ".join(f"{amount:.10g} {name}" for name, amount in load.items() if amount)
        lines.append(f"{vehicle.name} from {vehicle.centre}" + (f" with {taken}" if taken else ""))
        lines += islice(body, len(route))
    return lines + (textwrap.wrap("Unused: " + ", ".join(unused), 110) if unused else [])


def route_text(names: list[str]) -> str:
    return " > ".join(names if len(names) <= 10 else [*names[:7], "...", *names[-2:]])


def _routes(plan: Plan) -> list[str]:
    rows = [["vehicle", "centre", "stops", "done", "route"]]
    for vehicle, names, stops in zip(plan.instance.vehicles, plan.named_routes().values(), plan.schedule, strict=True):
        done = f"{stops[-1].completion:.2f}" if stops else ""
        rows.append([vehicle.name, vehicle.centre, str(len(names)), done, route_text(names)])
    lines = table(rows[: MOST_ROUTES_LISTED + 1], "<<>><")
    if len(rows) > len(lines):
        lines.append(f"... and {len(rows) - len(lines)} more vehicles.")
    return [*lines, "A plan file holds every stop with its times."]


def result_lines(result: Result, objective: str) -> list[str]:
    lines = plan_lines(result.plan)
    for ceiling in result.plan.ceilings:
        if not ceiling.excess:
            lines.append(f"{ceiling.objective} is {ceiling.value:.4f}, within its ceiling of {ceiling.limit:g}")
    if objective not in OBJECTIVES:
        lines.append(f"Minimised {objective}: {result.objective:.4f}")
    if "nominal_objective" in result.details:
        lines.append(f"Without the speed-up (nominal_objective): {result.details['nominal_objective']:.4f}")
    if "status" in result.details:
        lines.append(f"Status: {result.details['status']}")
    if result.gap is not None:
        lines.append(f"Lower bound {result.lower_bound:.4f}: proven gap {100 * result.gap:.3f}%")
    return lines + run_lines(result)


def run_lines(result: Result | FrontResult) -> list[str]:
    ending = " Interrupted: this is the best so far." if result.interrupted else ""
    effort = f"{result.evaluations:,} evaluation{'s' * (result.evaluations != 1)} in {result.seconds:.2f} s"
    if (plain := result.details.get("plain_evaluations")) not in (None, result.evaluations):
        effort += f" ({plain:,} plain, the rest search)"
    return [*result.notes, f"{result.method}, seed {result.seed}: {effort}.{ending}"]


def front_lines(front: Front) -> list[str]:
    if not front.feasible:
        return ["No feasible plan was found. This is the least violating one.", *plan_lines(front.plans[0])]
    roles: dict[int, list[str]] = {}
    notable = {f"best {name}": plan for name, plan in front.extremes().items()} | {"knee": front.knee()}
    for role, plan in notable.items():
        roles.setdefault(front.plans.index(plan), []).append(role)
    spread = np.linspace(0, len(front) - 1, FRONT_ROWS).round().astype(int).tolist()
    best = front.values.min(axis=0)
    choosy = "fallback" in front.instance._extensions
    rows = [["plan", *(cell for name in front.objectives for cell in (name, "")), *["served"] * choosy, ""]]
    for k in sorted({*spread, *roles}):
        cells = []
        for value, least in zip(front.values[k], best, strict=True):
            cells += [f"{value:.4f}", f"+{100 * (value / least - 1):.1f}%" if value > least > 0 else ""]
        cells += [f"{sum(map(len, front.plans[k].routes))} of {front.instance.n_points}"] * choosy
        rows.append([str(k + 1), *cells, ", ".join(roles.get(k, []))])
    title = f"{front.instance.name}: {len(front)} feasible plan{'s' * (len(front) != 1)} on the front"
    shown = f", {len(rows) - 1} shown" if len(rows) - 1 < len(front) else ""
    alignment = ">" + "><" * len(front.objectives) + ">" * choosy + "<"
    return [title + shown, "", *table(rows, alignment), "", *_proof_lines(front)]


def _proof_lines(front: Front) -> list[str]:
    proof = front.metadata
    if "missing_hypervolume" not in proof:
        return []
    if proof["status"] == "optimal":
        return ["Status: optimal. It is proven that no point of the front is missing."]
    stretches = [f"from {low:.4f} " + ("on" if high is None else f"to {high:.4f}") for low, high in proof["proven"]]
    where = f"Nothing is missing where {front.objectives[0]} is {', '.join(stretches)}."
    return [
        f"Status: {proof['status']}. The hypervolume is {proof['hypervolume']:.4f}, "
        f"and it is proven that at most {math.ceil(1e4 * proof['missing_hypervolume']) / 1e4:.4f} is missing.",
        *textwrap.wrap(where if stretches else "No stretch of the front is proven complete.", 110),
    ]
