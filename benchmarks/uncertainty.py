"""What planning over scenarios costs and gains: `python benchmarks/uncertainty.py [speed|gains] [SECONDS] [SEEDS]`.

All times are processor time.
"""

import argparse

import numpy as np
from _common import print_header, print_row, processor_time
from scipy.stats import norm

import mrsrp_evo as mr

LATENESS, PLANNED, FRESH = "weighted_tardiness", 100, 5_000
# A road into a point fails in this share of the scenarios, and the way round then takes so many times as long.
FAILING, DETOUR = 0.1, 4.0


def with_due_times(name):
    """Each point is due at a random time between a half and the whole of a good plan's makespan."""
    instance = mr.load(name)
    end = mr.solve(instance, objective="makespan", evaluations=20_000).objective
    return instance.with_data(due=end * np.random.default_rng(1).uniform(0.5, 1, instance.n_points))


def road_failures(instance, drawn):
    """Nearby roads fail together, where a correlated draw is high. The factors have a mean of 1, as the others do."""
    failed = np.log(drawn.factors(instance)[0]) + 0.5 > norm.isf(FAILING)
    return mr.Scenarios(travel=np.where(failed, DETOUR, 1.0) / (1 + FAILING * (DETOUR - 1)))


def noises(instance, seed):
    """By name, the scenarios to plan for and fresh ones."""
    unequal = np.where(np.random.default_rng(2).random(instance.n_points) < 0.2, 0.9, 0.1)
    drawn = {
        "slight": mr.Scenarios.lognormal(PLANNED, travel=0.05, work=0.05, seed=seed),
        "independent": mr.Scenarios.lognormal(PLANNED, travel=0.3, work=0.3, seed=seed),
        "correlated": mr.Scenarios.lognormal(PLANNED, travel=0.3, work=0.3, correlation=0.8, seed=seed),
        "unequal places": mr.Scenarios.lognormal(PLANNED, travel=unequal, work=unequal, seed=seed),
    }
    roads = mr.Scenarios.lognormal(PLANNED, travel=1, correlation=0.8, seed=seed)
    failures = road_failures(instance, roads), road_failures(instance, roads.fresh(FRESH))
    return {name: (each, each.fresh(FRESH)) for name, each in drawn.items()} | {"road failures": failures}


def speed(seconds=2.0, seeds=2):
    """Either way an evaluation is one move priced for each point, so the rates compare like with like."""
    instance = with_due_times("field-n100-v18")
    scenarios = mr.Scenarios.lognormal(PLANNED, travel=0.3, work=0.2, correlation=0.5)
    level = 1.2 * scenarios.mean(LATENESS)(mr.solve(instance, objective=scenarios.mean(LATENESS), seconds=0.3).plan)
    print_header("Objective", "Evaluations a second", "Against the nominal")
    nominal = 0.0
    for objective in (
        LATENESS,
        scenarios.mean(LATENESS),
        scenarios.worst(LATENESS, 0.2),
        scenarios.chance(LATENESS, round(level)),
    ):
        runs = [mr.solve(instance, objective=objective, seconds=seconds, seed=seed) for seed in range(seeds)]
        rate = sum(run.evaluations for run in runs) / sum(run.seconds for run in runs)
        nominal = nominal or rate
        print_row([f"`{getattr(objective, '__name__', objective)}`", f"{rate:,.0f}", f"{rate / nominal:.2f}"])


def gains(seconds=10.0, seeds=2):
    """The interval is that of the paired difference on the fresh scenarios."""
    print_header("Case", "Seed", "Noise", "Objective", "Nominal value", "Nominal plan", "Planned for the mean", "Gain")
    for name in ("field-n60-v9", "field-n100-v18"):
        instance = with_due_times(name)
        for seed in range(1, seeds + 1):
            for objective in (LATENESS, "weighted_completion"):
                usual = mr.solve(instance, objective=objective, seconds=seconds, seed=seed)
                for noise, (planned, fresh) in noises(instance, seed).items():
                    if objective != LATENESS and noise != "unequal places":
                        continue
                    plan = mr.solve(instance, objective=planned.mean(objective), seconds=seconds, seed=seed).plan
                    before, after = fresh.values(usual.plan, objective), fresh.values(plan, objective)
                    saved = (before - after) / before.mean()
                    gain = f"{saved.mean():+.1%} ± {1.96 * saved.std() / np.sqrt(FRESH):.1%}"
                    values = (f"{value:,.1f}" for value in (usual.objective, before.mean(), after.mean()))
                    print_row([name, seed, noise, objective, *values, gain])


if __name__ == "__main__":
    parts = {"speed": speed, "gains": gains}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("seconds", nargs="?", type=float)
    parser.add_argument("seeds", nargs="?", type=int)
    given = parser.parse_args()
    with processor_time():
        for part in [given.part] if given.part else parts:
            parts[part](*(value for value in (given.seconds, given.seeds) if value is not None))
