"""Run the paper's studies, and set the results beside the published values.

    python studies/reproduce.py results --ga-instances 5 --seeds 10 --milp-seconds 10

Prints Markdown tables, and draws figure2.png and figure3.png in the folder. The same command resumes, and with more
instances or seeds it makes only the runs that are missing.
"""

import argparse
import csv
import sys
import tomllib
from collections import defaultdict
from pathlib import Path
from statistics import mean, stdev

from matplotlib.figure import Figure

from mrsrp_evo import generate
from mrsrp_evo.studies import run_study

HERE = Path(__file__).parent
STUDIES = ("table5", "table6", "table6-ga", "table6-clustering", "table7")
HEURISTICS = ("greedy", "augmented-greedy", "2-node", "3-node", "scheduling", "monte-carlo")
# Figure 2: a method, and those whose best mean it improves on.
GAINS = (
    ("augmented-greedy", ("greedy",)),
    ("2-node", ("augmented-greedy",)),
    ("3-node", ("augmented-greedy",)),
    ("scheduling", ("augmented-greedy",)),
    ("monte-carlo", ("2-node", "3-node")),
    ("monte-carlo", ("scheduling",)),
)
NONE = "-"


def published(table, column="mean"):
    """A table of the paper by scenario and method. It has one GA, which stands beside both of ours."""
    values = defaultdict(dict)
    with (HERE / "published.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            if row["table"] == table and row[column]:
                for method in ("ga-deap", "ga-pymoo") if row["method"].startswith("ga-") else [row["method"]]:
                    values[row["scenario"]][method] = float(row[column])
    return values


def objective(run):
    """The paper's Greedy figure leaves out the speed-up."""
    return run.details["nominal_objective"] if run.method == "greedy" else run.objective


def summarised(runs, measure=objective, summary=mean):
    """A summary by scenario and method. A run without a feasible plan would bias it, so that is an error."""
    values = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if not run.feasible:
            sys.exit(f"{run!r} has no feasible plan; see the study's report.")
        values[run.group.removeprefix("scenario ")][run.method].append(measure(run))
    return {key: {method: summary(found) for method, found in row.items()} for key, row in values.items()}


def excess(values, method, yardsticks):
    """By how many per cent the method lies above the best yardstick; None if the paper has no value."""
    return 100 * (values[method] / min(values[name] for name in yardsticks) - 1) if method in values else None


def both(ours, theirs, style):
    return f"{ours:{style}} / {NONE if theirs is None else format(theirs, style)}"


def markdown(title, header, rows):
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *rows]
    return "\n".join([title, "", *("| " + " | ".join(line) + " |" for line in lines), ""])


def table5(runs):
    ours, theirs = summarised(runs), published("5")
    optimum = {run.instance: run.objective for run in runs if run.method == "exact"}
    hits = defaultdict(list)
    for run in runs:
        hits[run.method].append(objective(run) <= optimum[run.instance] * (1 + 1e-9))
    rows = [
        [
            method,
            *(both(*(excess(each[key], method, ["exact"]) for each in (ours, theirs)), "z.2f") for key in ours),
            f"{sum(found)} of {len(found)}",
        ]
        for method, found in hits.items()
    ]
    header = ["Method", *(f"Scenario {key}" for key in ours), "Ours optimal"]
    return markdown("Table 5: per cent above `exact`, ours / published", header, rows)


def table6(runs, column):
    ours, theirs = summarised(runs, summary={"mean": mean, "sd": stdev}[column]), published("6", column)
    rows = [[key, *(both(ours[key][m], theirs[key][m], ",.0f") for m in HEURISTICS)] for key in ours]
    return markdown(f"Table 6: {column}, ours / published", ["Scenario", *HEURISTICS], rows)


def table6_searches(*studies):
    theirs, cells, methods = published("6"), defaultdict(list), []
    for ours in map(summarised, studies):
        for method in (name for name in ours["1"] if name != "scheduling"):
            methods.append(method)
            for key in ours:
                cells[key].append(both(*(excess(each[key], method, ["scheduling"]) for each in (ours, theirs)), "+.1f"))
    rows = [[key, *row] for key, row in cells.items()]
    return markdown("Table 6: per cent above `scheduling`, ours / published", ["Scenario", *methods], rows)


def table7(runs):
    values, seconds = (published(table)["melbourne"] for table in ("7", "7-seconds"))
    rows = []
    for method in dict.fromkeys(run.method for run in runs):
        own = [run for run in runs if run.method == method and run.status != "failed"]
        row = [method, f"{values[method]:.0f}" if method in values else NONE]
        for instance in ("melbourne", "melbourne-unpooled"):
            done = [run for run in own if run.instance == instance]
            found = [objective(run) for run in done if run.feasible]
            mark = f" ({len(found)} of {len(done)} feasible)" if len(found) < len(done) else ""
            row.append((f"{mean(found):.1f}" if found else NONE) + mark)
        rows.append([*row, both(mean(run.seconds for run in own), seconds.get(method), ",.3f")])
    header = ["Method", "Published", "melbourne", "melbourne-unpooled", "Seconds, ours / published"]
    return markdown("Table 7: mean over the seeds", header, rows)


def gain(values, method, yardsticks):
    return -excess(values, method, yardsticks)


def figure2(runs, path):
    """Also returns the figure's numbers, as a table."""
    ours, theirs = summarised(runs), published("6")
    scenarios = {key: generate(int(key)) for key in ours}
    load = {key: instance.n_points / instance.n_vehicles for key, instance in scenarios.items()}
    keys, titles = (
        sorted(ours, key=load.get),
        [f"{method} over {' and '.join(bases)}" for method, bases in GAINS],
    )
    figure = Figure((10, 5.4), layout="constrained")
    for axes, pair, title in zip(figure.subplots(2, 3, sharex=True).flat, GAINS, titles, strict=True):
        for values, label, style in ((ours, "ours", "o"), (theirs, "published", "x")):
            axes.plot(
                [load[key] for key in keys],
                [gain(values[key], *pair) for key in keys],
                style,
                label=label,
                ms=5,
            )
        axes.set_title(title, size=10)
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.supxlabel("Points per vehicle")
    figure.supylabel("Improvement of the mean (%)")
    figure.savefig(path, dpi=100)
    rows = [
        [key, f"{load[key]:.1f}", *(both(gain(ours[key], *p), gain(theirs[key], *p), "z.2f") for p in GAINS)]
        for key in keys
    ]
    return markdown(
        "Figure 2: improvement in per cent, ours / published",
        ["Scenario", "Points per vehicle", *titles],
        rows,
    )


def figure3(runs, path):
    """Also returns the figure's numbers, as a table."""
    ours, theirs = summarised(runs, lambda run: run.seconds), published("A.1")
    for times in (*ours.values(), *theirs.values()):
        times["procedure 1"] = times["greedy"] + times["augmented-greedy"] + min(times["2-node"], times["3-node"])
        times["procedure 2"] = times["scheduling"] + times["monte-carlo"]
    figure = Figure((10, 4.2), layout="constrained")
    panels = (HEURISTICS, ("procedure 1", "procedure 2"))
    for axes, names in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        for name in names:
            (line,) = axes.semilogy(list(ours), [ours[key][name] for key in ours], "o-", label=name, ms=4)
            axes.semilogy(list(ours), [theirs[key][name] for key in ours], "--", color=line.get_color())
        axes.legend(ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.14), frameon=False)
        axes.set_xlabel("Scenario")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Mean seconds")
    figure.suptitle("Solid: ours. Dashed: published.", size=10)
    figure.savefig(path, dpi=100)
    rows = [[key, *(f"{ours[key][m]:.3f} / {theirs[key][m]:,.2f}" for m in HEURISTICS)] for key in ours]
    return markdown("Figure 3: mean seconds, ours / published", ["Scenario", *HEURISTICS], rows)


def sized(path, ga_instances=None, seeds=None, milp_seconds=None):
    """The study in the file, with other numbers of runs or another limit on the MILPs. The GA's settings stay."""
    study = tomllib.loads(path.read_text())
    if seeds and "seeds" in study:
        study["seeds"] = seeds
    if ga_instances and any("seeding" in algorithm for algorithm in study["algorithms"]):
        for generated in (each for each in study["instances"] if "seeds" in each):
            generated["seeds"] = ga_instances
    for algorithm in study["algorithms"]:
        if milp_seconds and algorithm.get("method") in ("clustering", "exact"):
            algorithm.pop("cluster_seconds", None)
            algorithm["seconds"] = milp_seconds
    return study


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="the folder for all results")
    parser.add_argument("--quick", action="store_true", help="use the cut budgets")
    parser.add_argument("--ga-instances", type=int, help="of each size, in the studies that have the GA")
    parser.add_argument("--seeds", type=int, help="of each method on Melbourne")
    parser.add_argument("--milp-seconds", type=float, help="for one run of clustering or exact")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = parser.parse_args()
    runs = {}
    for study in STUDIES:
        name = study + "-quick" * options.quick
        print(f"Running {name}", file=sys.stderr)
        where = {"workers": options.workers, "scheduler": options.scheduler}
        design = sized(HERE / f"{name}.toml", options.ga_instances, options.seeds, options.milp_seconds)
        runs[study] = run_study(design, options.out / name, **where)
    print(table5(runs["table5"]), table6(runs["table6"], "mean"), table6(runs["table6"], "sd"), sep="\n")
    print(table6_searches(runs["table6-ga"], runs["table6-clustering"]), table7(runs["table7"]), sep="\n")
    print(figure2(runs["table6"], options.out / "figure2.png"))
    print(figure3(runs["table6"], options.out / "figure3.png"))


if __name__ == "__main__":
    main()
