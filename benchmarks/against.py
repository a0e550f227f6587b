"""`solve` here and in another checkout, side by side: speed, quality, and the time to start.

    git archive --prefix=released/ 4f5fef8 | tar -x -C FOLDER
    python benchmarks/against.py FOLDER/released [--seconds 6] [--seeds 4] [--share 1] [CASE ...]

A case is a library name or a file. The two sides run at once and share one core (on Linux), so that a machine
whose speed varies slows both alike. Each gets about half of the seconds. With a `--share` below 1, they run one after
the other, and this side gets only that share of the seconds.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

from _common import ROOT, print_header, print_row

CASES = ["paper-n100-v18", "paper-n500-v50", "tight-n60-v9", "field-n60-v9", "field-n100-v18", "field-n500-v30"]
SERVER = """
import json, sys
import mrsrp_evo as mr
for line in sys.stdin:
    path, seconds, seed = json.loads(line)
    result = mr.solve(mr.load(path), seconds=seconds, seed=seed)
    objective = result.objective if result.feasible else float("inf")
    print(json.dumps([objective, result.evaluations / result.seconds]), flush=True)
"""


def solve(sides: list[subprocess.Popen], path: Path, seconds: float, share: float, seed: int) -> list[list[float]]:
    answers = []
    for side, limit in zip(sides, (share * seconds, seconds), strict=True):
        print(json.dumps([str(path), limit, seed]), file=side.stdin, flush=True)
        answers += [side.stdout.readline()] if share < 1 else []
    return [json.loads(answer) for answer in answers or [side.stdout.readline() for side in sides]]


def start_up(checkout: Path, command: str) -> float:
    began = time.perf_counter()
    arguments = [sys.executable, "-m", "mrsrp_evo", command, "melbourne", "--evaluations", "100"]
    subprocess.run(arguments, cwd=checkout, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--seconds", type=float, default=6)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--share", type=float, default=1)
    arguments = parser.parse_intermixed_args()
    checkouts, pipes = (ROOT, arguments.other), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    if hasattr(os, "sched_setaffinity") and arguments.share == 1:
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    # Python looks in the working folder first, so each side imports its own checkout.
    sides = [subprocess.Popen([sys.executable, "-c", SERVER], cwd=checkout, **pipes) for checkout in checkouts]
    print_header("Case", "Evaluations a second, here over there", "Mean objective, here above there %", "± %")
    for case in arguments.cases:
        path = Path(case).resolve() if Path(case).exists() else ROOT / "problems" / "instances" / f"{case}.json"
        solve(sides, path, 0.1, 1, 1)  # loads the kernels
        seeds = range(1, arguments.seeds + 1)
        runs = [solve(sides, path, arguments.seconds, arguments.share, seed) for seed in seeds]
        speed = statistics.geometric_mean(here[1] / there[1] for here, there in runs)
        gaps = [100 * (here[0] / there[0] - 1) for here, there in runs]
        error = statistics.stdev(gaps) / len(gaps) ** 0.5 if len(gaps) > 1 and abs(sum(gaps)) < 1e9 else float("nan")
        print_row([path.stem, f"{speed:.2f}", f"{statistics.fmean(gaps):+.3f}", f"{error:.3f}"])
    for side in sides:
        side.communicate()
    print_header("Start to finish, 100 evaluations", "Here, s", "There, s")
    for command in ("solve", "front"):
        times = [[start_up(checkout, command) for checkout in checkouts] for _ in range(4)]
        print_row([f"`{command} melbourne`", *(f"{min(column):.2f}" for column in zip(*times, strict=True))])


if __name__ == "__main__":
    main()
