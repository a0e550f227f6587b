"""DEAP's genetic programming evolves a dispatch rule, which then seeds a GA on a case that it has not seen."""

import operator
import random
from statistics import fmean

import numpy as np
from deap import algorithms, base, creator, gp, tools

import mrsrp_evo as mr

# A compiled tree's parameters have these names, so it is a rule as it stands.
TERMINALS = ("severity", "work", "travel", "clock", "now", "soonest", "growth")
primitives = gp.PrimitiveSet("rule", len(TERMINALS))
primitives.renameArguments(**{f"ARG{k}": name for k, name in enumerate(TERMINALS)})
for function in (np.add, np.subtract, np.multiply, np.divide, np.minimum, np.maximum):
    primitives.addPrimitive(function, 2)  # dividing by 0 needs no protection

creator.create("RuleFitness", base.Fitness, weights=(-1.0,))
creator.create("RuleTree", gp.PrimitiveTree, fitness=creator.RuleFitness)


def cases(seeds, points=100):
    """Instances without limits, each with the objective that the Scheduling rule reaches."""
    instances = [mr.generate(points=points, kind="field", tightness=0, seed=seed) for seed in seeds]
    return [(instance, mr.solve(instance, "scheduling").objective) for instance in instances]


def ratio(rule, judged_on):
    return fmean(mr.dispatch(instance, rule).objective / scheduling for instance, scheduling in judged_on)


def evolve(training, size, generations, seed=1):
    """The best tree. DEAP draws on Python's own generator."""
    random.seed(seed)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda tree: (ratio(gp.compile(tree, primitives), training),))
    toolbox.register("select", tools.selTournament, tournsize=4)
    toolbox.register("mate", gp.cxOnePoint)
    toolbox.register("mutate", gp.mutUniform, expr=lambda pset, type_: gp.genGrow(pset, 0, 2), pset=primitives)
    for name in ("mate", "mutate"):
        toolbox.decorate(name, gp.staticLimit(operator.attrgetter("height"), 6))
    trees = [creator.RuleTree(gp.genHalfAndHalf(primitives, 1, 4)) for _ in range(size)]
    best = tools.HallOfFame(1)
    algorithms.eaSimple(trees, toolbox, 0.8, 0.2, generations, halloffame=best, verbose=False)
    return best[0]


def main(points=100, size=150, generations=30):
    tree = evolve(cases(range(1, 4), points), size, generations)
    rule, unseen = gp.compile(tree, primitives), cases(range(101, 111), points)
    print(tree)
    print(f"On unseen cases: {ratio(rule, unseen):.3f} of scheduling")

    def my_start(instance, rng):
        return mr.dispatch(instance, rule)

    instance, scheduling = unseen[0]
    for label, seeding in (("the heuristics", "heuristics"), ("the rule", my_start)):
        result = mr.solve(instance, "ga-deap", seeding=seeding, population=size, generations=generations)
        print(f"A GA seeded by {label}: {result.objective / scheduling:.3f} of scheduling")


if __name__ == "__main__":
    main()
