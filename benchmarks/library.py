"""Improve the plans and bounds of the benchmark library in problems/, and rewrite its index.

A stored plan or bound is replaced only by a better one.
"""

import argparse
import csv
import io
import re

from _common import ROOT

import mrsrp_evo as mr
from mrsrp_evo._base.files import write_text
from mrsrp_evo.exact._bounding.bound import bound_run, prove
from mrsrp_evo.io._load import BUNDLED
from tests.cases import case

LIBRARY = ROOT / "problems"


def source(name: str) -> str:
    return name if name in BUNDLED else f"instances/{name}.json"


def improve(name: str, seconds: float, bound_seconds: float, seed: int) -> None:
    instance, path = case(name), LIBRARY / "plans" / f"{name}.json"
    plan = mr.load_plan(path, instance) if path.exists() else None
    proof = {key: plan.metadata[key] for key in ("lower_bound", "bound_run") if plan and key in plan.metadata}
    if seconds or plan is None:
        found = mr.solve(instance, seconds=seconds or None, seed=seed).plan
        if plan is None or (found.violation, found.objective) < (plan.violation, plan.objective - 1e-6):
            plan = found
    if bound_seconds:
        prove(run := bound_run(instance, bound_seconds, plan, seed))
        if run.lower_bound > proof.get("lower_bound", 0):
            proof = {"lower_bound": run.lower_bound, "bound_run": {"seconds": bound_seconds, "seed": seed}}
        if not run.best.violation and run.best.values[0] < plan.objective - 1e-6:
            plan = mr.Plan(instance, mr.Plan.from_tour(instance, run.best.tour).routes, plan.metadata)
            plan.metadata["improved_by"] = "bound"
    plan.metadata |= proof
    plan.save(path)


def index_row(name: str) -> dict[str, object]:
    plan = mr.load_plan(LIBRARY / "plans" / f"{name}.json", case(name))
    run, proof, lower_bound = (plan.metadata[key] for key in ("run", "bound_run", "lower_bound"))
    budget = " ".join(f"--{key} {limit:g}" for key, limit in run["budget"].items())
    scenario, shape = re.fullmatch(r"scenario-(\d+)", name), re.fullmatch(r"(\w+)-n(\d+)-v\d+-s1", name)
    sizes = f"--scenario {int(scenario[1])}" if scenario else f"--kind {shape[1]} --points {shape[2]}" if shape else ""
    return {
        "instance": name,
        "points": plan.instance.n_points,
        "vehicles": plan.instance.n_vehicles,
        "objective": f"{plan.objective:.4f}",
        "lower_bound": f"{int(lower_bound * 1e4) / 1e4:.4f}",
        "gap_percent": f"{100 * (1 - lower_bound / plan.objective):z.3f}",
        "instance_command": sizes and f"mrsrp-evo generate {sizes} --seed 1 --out {source(name)}",
        "plan_command": f"mrsrp-evo solve {source(name)} {budget} --seed {run['seed']} --out plans/{name}.json",
        "bound_command": f"mrsrp-evo bound {source(name)} --plan plans/{name}.json "
        f"--seconds {proof['seconds']:g} --seed {proof['seed']}",
    }


def main() -> None:
    names = [*BUNDLED, *sorted(path.stem for path in (LIBRARY / "instances").glob("*.json"))]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=names)
    parser.add_argument("--seconds", type=float, default=0, help="of search for each plan")
    parser.add_argument("--bound-seconds", type=float, default=0)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.names:
        improve(name, arguments.seconds, arguments.bound_seconds, arguments.seed)
    rows = [index_row(name) for name in names]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(LIBRARY / "library.csv", text.getvalue())


if __name__ == "__main__":
    main()
