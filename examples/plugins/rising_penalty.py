"""A penalty of your own, which rises with the generations: early ones may roam among plans that break a limit."""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem, pymoo_operators


def rising(values, violation, generation):
    return values + (0.2 * generation) ** 2 * violation[:, None]


def report(algorithm):
    if algorithm.n_gen % 10 == 0:
        print(f"generation {algorithm.n_gen}: {(algorithm.pop.get('violation') == 0).mean():.0%} feasible")


if __name__ == "__main__":
    problem = MRSRPProblem(mr.load("melbourne"), constraints=rising)
    algorithm = GA(pop_size=50, **pymoo_operators(problem, seeding="none"))
    print(problem.decode(minimize(problem, algorithm, ("n_gen", 50), seed=1, callback=report).X))
