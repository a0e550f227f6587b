"""`solve` or `front` here and in another checkout, side by side: speed, quality, and the time to start.

    git archive --prefix=released/ aacb112 | tar -x -C FOLDER
    python benchmarks/against.py FOLDER/released [--seconds 6] [--seeds 4] [--front OBJECTIVE] [CASE ...]
    python benchmarks/against.py FOLDER/released --start

A case is a library name, a file, KIND-POINTS for a generated instance (`all-POINTS` for every kind), or with `--public`
a name in that folder's best-known.csv. The two sides run at once and share one core (on Linux), so that a machine whose
speed varies slows both alike. Each gets about half of the seconds. With a `--share` below 1, they run one after the
other, and this side gets only that share of the seconds.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import moocore
import numpy as np
from _common import ROOT, print_header, print_row
from quality import load

import mrsrp_evo as mr
from mrsrp_evo.io._bundled import instance_path
from mrsrp_evo.io._generator import DEFAULT_TIGHTNESS, PLAIN_KINDS

SERVER = """
import json, sys
import mrsrp_evo as mr
for line in sys.stdin:
    path, second, seconds, seed = json.loads(line)
    if second:
        result = mr.front(mr.load(path), objectives=["weighted_completion", second], seconds=seconds, seed=seed)
    else:
        result = mr.solve(mr.load(path), seconds=seconds, seed=seed)
    values = result.front.values.tolist() if second else [[result.objective]]
    print(json.dumps([values if result.feasible else None, result.evaluations / result.seconds]), flush=True)
"""


def case_file(case: str, public: Path | None, folder: Path) -> Path:
    rows = csv.DictReader((public / "best-known.csv").read_text().splitlines()) if public else ()
    row, (kind, _, points) = next((r for r in rows if Path(r["file"]).stem == case), None), case.partition("-")
    if row is None and not (kind in DEFAULT_TIGHTNESS and points.isdigit()):
        return Path(case).resolve() if Path(case).exists() else instance_path(case)
    (load(row, public) if row else mr.generate(points=int(points), kind=kind, seed=7)).save(folder / "case.json")
    return folder / "case.json"


def ask(sides: list[subprocess.Popen], path: Path, second: str, seconds: float, share: float, seed: int) -> list:
    answers = []
    for side, limit in zip(sides, (share * seconds, seconds), strict=True):
        print(json.dumps([str(path), second, limit, seed]), file=side.stdin, flush=True)
        answers += [side.stdout.readline()] if share < 1 else []
    return [json.loads(answer) for answer in answers or [side.stdout.readline() for side in sides]]


def losses(pairs: list) -> np.ndarray:
    """In per cent, for each pair of runs: of the best weighted completion, and for fronts also of the hypervolume."""
    if any(values is None for pair in pairs for values in pair):
        return np.full((len(pairs), 2), np.nan)
    union = moocore.filter_dominated(np.vstack([values for pair in pairs for values in pair]).repeat(2, axis=1))[:, ::2]
    least, span = union.min(axis=0), np.maximum(np.ptp(union, axis=0), 0.02 * union.max(axis=0) + 1e-12)

    def volume(values: list) -> float:
        return moocore.hypervolume((values - least) / span, ref=1.3) if len(least) > 1 else 1.0

    whole = volume(union)
    return 100 * np.array([[min(a)[0] / min(b)[0] - 1, (volume(b) - volume(a)) / whole] for a, b in pairs])


def compare(checkouts: tuple[Path, Path], arguments: argparse.Namespace, folder: Path) -> None:
    if hasattr(os, "sched_setaffinity") and arguments.share == 1:
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    # Python looks in the working folder first, so each side imports its own checkout.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    sides = [subprocess.Popen([sys.executable, "-c", SERVER], cwd=checkout, **pipes) for checkout in checkouts]
    columns = ["Weighted completion, here above there %", "Hypervolume, here below there %"][
        : 1 + bool(arguments.front)
    ]
    print_header("Case", "Evaluations a second, here over there", *columns)
    table = []

    def show(name: str, speed: float, means: np.ndarray, errors: np.ndarray) -> None:
        cells = [f"{mean:+z.3f} ± {error:.3f}" for mean, error in zip(means, errors, strict=True)]
        print_row([name, f"{np.exp(speed):.2f}", *cells[: len(columns)]])

    for case in [
        c.replace("all", kind, 1) for c in arguments.cases for kind in (PLAIN_KINDS if c[:4] == "all-" else ["all"])
    ]:
        path, seeds = case_file(case, arguments.public, folder), arguments.first_seed + np.arange(arguments.seeds)
        ask(sides, path, arguments.front, 0.1, 1, 1)  # loads the kernels
        runs = [ask(sides, path, arguments.front, arguments.seconds, arguments.share, seed) for seed in seeds.tolist()]
        lost = losses([(here[0], there[0]) for here, there in runs])
        speed = np.mean([np.log(here[1] / there[1]) for here, there in runs])
        table.append((speed, lost.mean(axis=0), lost.std(axis=0, ddof=1) / len(lost) ** 0.5))
        show(Path(case).name, *table[-1])
    speeds, means, errors = map(np.array, zip(*table, strict=True))
    show("Mean", speeds.mean(), means.mean(axis=0), np.linalg.norm(errors, axis=0) / len(table))
    for side in sides:
        side.communicate()


def start_up(checkouts: tuple[Path, Path], folder: Path) -> None:
    def seconds(side: int, command: str) -> float:
        began, cache = time.perf_counter(), {"NUMBA_CACHE_DIR": str(folder / str(side))}
        arguments = [sys.executable, "-m", "mrsrp_evo", *command.split()]
        subprocess.run(arguments, cwd=checkouts[side], env=os.environ | cache, check=True, capture_output=True)
        return time.perf_counter() - began

    print_header("In turn, from an empty cache", "Here, s", "There, s", "Ratio")
    for command in ["solve melbourne", "front melbourne", "solve melbourne --method exact", "solve melbourne"]:
        here, there = seconds(0, command), seconds(1, command)
        print_row([f"`{command}`", f"{here:.1f}", f"{there:.1f}", f"{here / there:.2f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("cases", nargs="*", default=["all-100", "all-300"])
    parser.add_argument("--public", type=Path)
    parser.add_argument("--front", metavar="OBJECTIVE", help="compare fronts of weighted completion and this")
    parser.add_argument("--start", action="store_true", help="compare only the time of the first commands")
    parser.add_argument("--seconds", type=float, default=6)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--share", type=float, default=1)
    arguments = parser.parse_intermixed_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.start:
            start_up((ROOT, arguments.other), Path(folder))
        else:
            compare((ROOT, arguments.other), arguments, Path(folder))


if __name__ == "__main__":
    main()
