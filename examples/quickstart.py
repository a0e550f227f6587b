"""Solve the Melbourne case, then explore its trade-off with stock pymoo and stock DEAP."""

from deap import algorithms, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem, deap_toolbox, pymoo_operators

instance = mr.load("melbourne")
print(mr.solve(instance, seconds=2, seed=1))

problem = MRSRPProblem(instance, objectives=["weighted_completion", "processing_time"])
res = minimize(problem, NSGA2(pop_size=100, **pymoo_operators(problem)), ("n_gen", 200), seed=1)
print(problem.front(res.X))
problem.decode(res.X[0]).save("plan.json")

problem = MRSRPProblem(instance)
toolbox = deap_toolbox(problem, seed=1)
fame = tools.HallOfFame(1)
algorithms.eaSimple(toolbox.population(n=100), toolbox, 0.9, 0.3, 200, halloffame=fame, verbose=False)
print(problem.decode(fame[0]))
