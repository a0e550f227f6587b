"""New incidents arrive and a road closes while a plan is under way. A GA goes on from its last population.

With a number, as in `python replanning.py 10`, it takes that many cases.
"""

import sys

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem, pymoo_operators

KNOWN, NEW, NOW = 60, 8, 60.0


def evolve(instance, size, generations, seed, **start):
    """The last population, best plan first."""
    problem = MRSRPProblem(instance)
    algorithm = GA(pop_size=size, **pymoo_operators(problem, **start))
    result = minimize(problem, algorithm, ("n_gen", generations), seed=seed)
    return [problem.decode(genes) for genes in result.pop.get("X")]


def after_the_news(rest, incidents):
    """The remaining instance with these points, and without the next road on the longest route."""
    instance = rest.instance.replace(points=[*rest.instance.points, *incidents])
    vehicle, route = max(rest.named_routes().items(), key=lambda entry: len(entry[1]))
    here = next(each.centre for each in instance.vehicles if each.name == vehicle)
    places = [place.name for place in (*instance.centres, *instance.points)]
    a, b = places.index(here), places.index(route[0])
    matrices = {profile: instance.travel_matrix(profile) for profile in instance.travel}
    for times in matrices.values():
        times[a, b] = times[b, a] = np.inf
    return instance.replace(travel={profile: mr.Travel(times) for profile, times in matrices.items()})


def replan(seed, size=100, generations=200):
    """Plans for the changed instance, by how they were made. Each search gets a quarter of the first one's budget."""
    case = mr.generate(kind="field", points=KNOWN + NEW, vehicles=9, tightness=0, seed=seed)
    population = evolve(case.replace(points=case.points[:KNOWN]), size, generations, seed)
    rest = population[0].remaining(at=NOW)
    changed = after_the_news(rest, case.points[KNOWN:])
    return {
        # A population of one holds just the old plan, with the new points inserted and the closed road avoided.
        "patched": evolve(changed, 1, 1, seed, plans=[rest], seeding="none")[0],
        "GA from the heuristics": evolve(changed, size, generations // 4, seed)[0],
        "GA from its last population": evolve(changed, size, generations // 4, seed, plans=population)[0],
        "default solver": mr.solve(changed, plans=[rest], evaluations=size * generations // 4, seed=seed).plan,
    }


if __name__ == "__main__":
    cases = [replan(seed) for seed in range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 1))]
    for way in list(cases[0])[1:]:
        gains = [100 * (1 - plans[way].objective / plans["patched"].objective) for plans in cases]
        feasible = sum(plans[way].feasible for plans in cases)
        spread = f"{min(gains):.1f} to {max(gains):.1f}"
        print(f"{way}: {np.mean(gains):.1f}% below the patched plan ({spread}), {feasible} of {len(cases)} feasible")
