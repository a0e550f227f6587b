"""Check and improve the references of the bundled instances.

    python benchmarks/references.py [NAME ...]               check every stored plan against the shipped values
    python benchmarks/references.py NAME --take FILE ...     keep what is better in these plan and front files
    python benchmarks/references.py [NAME ...] --hours 3     make runs, each where it is needed most
    python benchmarks/references.py [NAME ...] --run memetic --seconds 60      one run on each that is not proven
    python benchmarks/references.py [NAME ...] --fresh       fail if a new run of 20 s beats a front by over 0.2%
    python benchmarks/references.py [NAME ...] --rescale     set the scales anew that are not yet published
    python benchmarks/references.py [NAME ...] --publish     fix the scales for good, in problems/scales.csv

A NAME may also be small, medium or large. Without one, checking takes every instance, and the rest take the suite.
All times are processor time. Each run is stored as it ends, and several processes can work at once.
"""

import argparse
import itertools
import json
import math
import sys
import time

import numpy as np
from _common import print_header, print_row, processor_time
from _shelf import PROBLEMS, Shelf, index, lock, objectives_of, published, stored
from filelock import Timeout

import mrsrp_evo as mr
from mrsrp_evo._base.errors import unknown
from mrsrp_evo.exact._bounding.bound import bound_run, prove
from mrsrp_evo.fronts import Reference
from mrsrp_evo.io._bundled import SIZES, catalogue
from mrsrp_evo.io._references import FIRST, SECOND_OBJECTIVES
from mrsrp_evo.io._text import read_text

STOCK = ("nsga2-pymoo", "sms-emoa", "moead")
# `continued` is memetic from the stored plans, and `extreme` is memetic on the second objective alone.
PLAN_TURNS = ("memetic", "bound", "continued")
FRONT_TURNS = [turn for stock in STOCK for turn in ("memetic", "extreme", "continued", stock, "continued")]
# Of a full run's time.
SHARES = {"extreme": 1 / 2, "exact": 10} | dict.fromkeys(STOCK, 1 / 8)
FRESH_SECONDS, FRESH_MARGIN = 20, 0.002
# Away from the seeds that papers use, and from that of --fresh.
FIRST_SEED = 1001


def full_seconds(name: str) -> float:
    return 30 + int(catalogue()[name]["points"]) / 4


def totals(effort: dict) -> tuple[int, float]:
    runs = effort.get("methods", {}).values()
    return sum(entry["runs"] for entry in runs), sum(entry["seconds"] for entry in runs)


def need(name: str, objective: str) -> float:
    """Highest for a reference that has had least, or that has lately gained most."""
    effort = stored(name, objective)["effort"]
    proving = effort.get("methods", {}).get("exact", {}).get("seconds", 0)
    had = max(0, totals(effort)[1] - proving) / full_seconds(name)
    return 1 / (had + 1e-9) * (1 if had < 2 else math.sqrt(effort["recent_gain"] + 2e-4))


def next_method(name: str, objective: str) -> str:
    effort, points = stored(name, objective)["effort"], int(catalogue()[name]["points"])
    in_reach = points <= 25 or (points <= 40 and objective == "flow_time")
    if objective != FIRST and in_reach and "exact" not in effort.get("methods", {}):
        return "exact"
    turns = PLAN_TURNS if objective == FIRST else FRONT_TURNS
    return turns[effort.get("turn", 0) % len(turns)]


def search(shelf: Shelf, objective: str, method: str, seconds: float, seed: int) -> bool:
    """Store what one run finds, and say whether it proved a front."""
    instance, budget = shelf.instance, {"seconds": seconds, "seed": seed}
    if method == "bound":
        prove(run := bound_run(instance, seconds, shelf.reference(FIRST).plan, seed))
        shelf.offer(run.best.tour[None])
        shelf.raise_bound(run.lower_bound or 0.0, budget)
        return False
    starts = [mr.Plan.from_tour(instance, tour) for tour in shelf.tours(objective)] if method == "continued" else []
    if objective == FIRST or method == "extreme":
        shelf.offer(mr.solve(instance, objective=objective, plans=starts, **budget).plan.tour[None])
        return False
    settings = {"plans": starts, "archive_size": 10_000} if method in ("memetic", "continued") else {}
    result = mr.front(instance, "memetic" if settings else method, objectives=[FIRST, objective], **budget, **settings)
    shelf.offer(np.array([plan.tour for plan in result.front]))
    return result.details.get("status") == "optimal"


def gain(old: Reference | None, new: Reference) -> float:
    if old is None:
        return 1.0
    if new.plan is not None:
        return 1 - new.value / old.value
    before, after = Reference.from_fronts([new.values]).scores([old.values, new.values])
    return max(0.0, float(after - before))


def run_once(name: str, objective: str, method: str | None, seconds: float | None) -> None:
    """With no method, the one whose turn it is."""
    shelf, effort, began = Shelf(name), stored(name, objective)["effort"], time.process_time()
    old, chosen = shelf.reference(objective), method or next_method(name, objective)
    effort["turn"] = effort.get("turn", 0) + (method is None and chosen != "exact")
    seconds = seconds or full_seconds(name) * SHARES.get(chosen, 1)
    if chosen == "bound" and (old is None or old.plan.metadata.get("bound_run", {}).get("seconds", 0) >= seconds):
        chosen = "memetic"  # a bound needs a plan, and gains nothing from the same time again
    proven = search(shelf, objective, chosen, seconds, FIRST_SEED + totals(effort)[0])
    if (new := shelf.reference(objective)) is None:
        sys.exit(f"{name}: {chosen} found no feasible plan in {seconds:g} s")
    entry = effort.setdefault("methods", {}).setdefault(chosen, {"runs": 0, "seconds": 0})
    spent, gained = time.process_time() - began, gain(old, new)
    entry.update(runs=entry["runs"] + 1, seconds=round(entry["seconds"] + spent, 1))
    if chosen in ("memetic", "continued") or "recent_gain" not in effort:
        effort["recent_gain"] = round((effort.get("recent_gain", 0) + min(gained, 0.01)) / 2, 7)
    shelf.note(objective, effort, proven)
    status = "proven" if stored(name, objective)["proven"] else ""
    print_row([name, objective, chosen, f"{spent:.1f}", len(new), f"{100 * gained:.4f}", status])


def make_runs(targets: list[tuple[str, str]], hours: float, seconds: float | None) -> None:
    while time.process_time() < 3600 * hours:
        if not (unproven := [target for target in targets if not stored(*target)["proven"]]):
            return
        for name, objective in sorted(unproven, key=lambda target: -need(*target)):
            try:
                held = lock(name).acquire(timeout=0)
            except Timeout:
                continue
            with held:
                run_once(name, objective, None, seconds)
            break
        else:
            time.sleep(5)


def take(name: str, files: list[str]) -> None:
    shelf, tours = Shelf(name), []
    for file in files:
        try:
            is_front = "plans" in json.loads(read_text(file))
        except (json.JSONDecodeError, TypeError):
            is_front = False
        plans = mr.load_front(file, shelf.instance) if is_front else [mr.load_plan(file, shelf.instance)]
        tours += [plan.tour for plan in plans]
    before = {objective: shelf.reference(objective) for objective in objectives_of(name)}
    shelf.offer(np.array(tours, np.int64).reshape(-1, shelf.instance.tour_length))
    for objective, old in before.items():
        new = shelf.reference(objective)
        print(f"{name}, {objective}: " + ("nothing better" if new == old else f"gained {100 * gain(old, new):.4f}%"))


def check(names: list[str], objectives: list[str]) -> bool:
    print_header("instance", "against", "points", "version", "proven", "published", "runs", "seconds", "faults")
    sound = True
    for shelf in map(Shelf, names):
        for objective in (each for each in objectives_of(shelf.name) if each in objectives):
            with lock(shelf.name):
                reference, faults = shelf.reference(objective), shelf.faults(objective)
            runs, seconds = totals(stored(shelf.name, objective)["effort"])
            facts = [len(reference), reference.version, reference.proven] if reference else ["", "", ""]
            fixed = (shelf.name, objective) in published()
            print_row([shelf.name, objective, *facts, fixed, runs, f"{seconds:.0f}", "; ".join(faults)])
            sound &= not faults
    if not (current := index() == (PROBLEMS / "library.csv").read_text()):
        print("library.csv is out of date")
    return sound and current


def fresh(targets: list[tuple[str, str]], seconds: float, seed: int) -> bool:
    print_header("instance", "against", "a fresh run's hypervolume, over the reference's")
    shares = []
    for name, objective in (target for target in targets if target[1] != FIRST):
        shelf = Shelf(name)
        front = mr.front(shelf.instance, objectives=[FIRST, objective], seconds=seconds, seed=seed).front
        reference = shelf.reference(objective)
        shares.append(np.divide(*reference.scores([front, reference.values])))
        print_row([name, objective, f"{shares[-1]:.5f}"])
    print(f"\nThe highest is {max(shares, default=0):.5f}, and the target at most {1 + FRESH_MARGIN}.")
    return max(shares, default=0) <= 1 + FRESH_MARGIN


def parsed() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    every = [FIRST, *SECOND_OBJECTIVES]
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--only", nargs="+", choices=every, default=every, help="the references against these")
    parser.add_argument("--seconds", type=float, help="of each run; by default 30 and a quarter for each point")
    parser.add_argument("--seed", type=int, help="of --fresh; 1 by default")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--take", nargs="*", metavar="FILE")
    mode.add_argument("--hours", type=float)
    mode.add_argument("--run", choices=sorted({"exact", *PLAN_TURNS, *FRONT_TURNS}))
    for flag in ("--fresh", "--rescale", "--publish"):
        mode.add_argument(flag, action="store_true")
    given = parser.parse_args()
    if given.take is not None and (len(given.names) != 1 or given.names[0] in SIZES or given.only != every):
        parser.error("--take needs the name of one instance, and offers the plans to all its references")
    if given.seconds is not None and not (given.seconds > 0 and (given.hours or given.run or given.fresh)):
        parser.error("--seconds must be above 0, and goes with --hours, --run or --fresh")
    if given.seed is not None and not given.fresh:
        parser.error("--seed goes with --fresh; other runs count their own seeds")
    for name in given.names:
        if name not in (*SIZES, *catalogue()):
            parser.error(str(unknown("instance", name, catalogue())))
    return given


def main() -> bool:
    given = parsed()
    names = [name for entry in given.names for name in (mr.suite(entry) if entry in SIZES else [entry])]
    targets = [(name, each) for name in names or mr.suite() for each in objectives_of(name) if each in given.only]
    if given.fresh:
        return fresh(targets, given.seconds or FRESH_SECONDS, 1 if given.seed is None else given.seed)
    if given.hours is not None or given.run:
        print_header("instance", "against", "run", "seconds", "points", "gain %", "")
    if given.hours is not None:
        make_runs(targets, given.hours, given.seconds)
    elif given.run:
        for name, objective in targets:
            fits = given.run in PLAN_TURNS if objective == FIRST else given.run != "bound"
            with lock(name):
                if fits and not stored(name, objective)["proven"]:
                    run_once(name, objective, given.run, given.seconds)
    elif given.take is not None:
        with lock(names[0]):
            take(names[0], given.take)
    elif given.rescale or given.publish:
        for name, group in itertools.groupby(targets, lambda target: target[0]):
            shelf = Shelf(name)
            with lock(name):
                for _, objective in (target for target in group if target not in published()):
                    (shelf.rescale if given.rescale else shelf.publish)(objective)
                    print(f"{name}, {objective}: {'rescaled' if given.rescale else 'published'}")
    else:
        return check(names or list(catalogue()), given.only)
    return True


if __name__ == "__main__":
    with processor_time():
        try:
            sys.exit(0 if main() else 1)
        except mr.InputError as error:
            sys.exit(f"error: {error}")
