"""What a study costs beyond its searches, and how a report scales. Takes under two minutes.

python benchmarks/studies.py
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mrsrp_evo as mr
from mrsrp_evo.studies import run_study

RUNS, SECONDS = 30, 2
REPORT_SIZES = (2_500, 10_000)


def overhead(folder: Path) -> list[str]:
    study = {"instances": [{"scenario": 7}], "algorithms": ["memetic"], "seeds": RUNS, "seconds": SECONDS}
    # Fills numba's cache: compilation is paid once per installation, not per study.
    run_study(study | {"seeds": 1, "seconds": 0.2}, folder / "warm", report=False)
    moments = []
    started = time.perf_counter()
    runs = run_study(study, folder / "timed", progress=lambda *_: moments.append(time.perf_counter()))
    total = time.perf_counter() - started
    searching = sum(run.seconds for run in runs)
    later = searching - runs[0].seconds
    each = (moments[-1] - moments[1] - later) / (RUNS - 1)
    once = total - searching - RUNS * each
    return [
        f"| Overhead of a {SECONDS} s run | {1000 * each:.0f} ms, {each / SECONDS:.1%} |",
        f"| Once a study: checks, worker start, bound, report | {once:.1f} s |",
        f"| Both, on {RUNS} runs | {total / searching - 1:.1%} |",
    ]


def report_scaling(folder: Path) -> list[str]:
    """Ten algorithms on ten instances of 100 points. Only the first seed is really run."""
    algorithms = {"method": "ga-deap", "population": 20, "seeding": "none"}
    algorithms["grid"] = {
        "crossover": ["order", "cycle", "edge", "single-point", "position-based"],
        "mutation": ["swap", "relocate"],
    }
    instances = [{"scenario": 7, "seeds": [seed], "name": f"family {seed}"} for seed in range(1, 11)]
    runs = run_study({"instances": instances, "algorithms": [algorithms], "generations": 30}, folder, report=False)
    rows = []
    for size in REPORT_SIZES:
        _add_seeds(folder, runs, size // len(runs))
        started = time.perf_counter()
        code = "import sys, mrsrp_evo.studies as s; s.write_report(sys.argv[1])"
        child = subprocess.Popen([sys.executable, "-c", code, str(folder)])
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        assert status == 0
        assert (folder / "runs.csv").read_text().count(",true,") == size
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        rows.append(f"| Report on {size:,} runs | {seconds:.1f} s, {megabytes:.0f} MB |")
    return rows


def _add_seeds(folder: Path, runs: list, seeds: int) -> None:
    """Copy each run under more seeds, with two stops exchanged so that the values differ."""
    rng = np.random.default_rng(1)
    for run in runs:
        record, plan = json.loads(run.file.read_text()), run.load_plan()
        for seed in range(2, seeds + 1):
            path = run.file.with_name(run.file.name.replace("-1.json", f"-{seed}.json"))
            if not path.exists():
                tour, pair = plan.tour, rng.choice(plan.instance.tour_length, 2, replace=False)
                tour[pair] = tour[pair[::-1]]
                other = mr.Plan.from_tour(plan.instance, tour)
                plans = [{"values": [other.objective], "routes": other.named_routes()}]
                path.write_text(json.dumps(record | {"seed": seed, "plans": plans}))
    manifest = json.loads((folder / "study.json").read_text())
    (folder / "study.json").write_text(json.dumps(manifest | {"seeds": list(range(1, seeds + 1))}))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measured = overhead(Path(scratch)) + report_scaling(Path(scratch, "report"))
    print("| Measure | Result |", "|---|---|", *measured, sep="\n")
