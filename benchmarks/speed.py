"""Speed at 500 points and 50 vehicles, as ratios within one run. Run it on an otherwise idle machine."""

import resource
import subprocess
import sys
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
from _common import print_header, print_row
from deap import tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.sampling.rnd import PermutationRandomSampling

import mrsrp_evo as mr
from mrsrp_evo.encodings._encodings import Priority
from mrsrp_evo.operators._operator import Operator
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.problems import MRSRPProblem, pymoo_operators
from tests import reference
from tests.cases import case

POPULATION = 100


class FreeProblem(Problem):
    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = X[:, : self.n_obj].astype(float)


class FreeCrossover(Crossover):
    def _do(self, problem: Problem, X: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        return X


class FreeMutation(Mutation):
    def _do(self, problem: Problem, X: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        X[:, -1] = kwargs["random_state"].integers(2**62, size=len(X))  # so that no child is a duplicate
        return X


def compare(label: str, ours: Callable[[], object], theirs: Callable[[], object], items: int, rounds: int = 5) -> None:
    """The best of several alternating rounds, so that both sides meet the same machine, each with warm caches."""
    times = np.array([[min(timeit.repeat(work, number=1, repeat=3)) for work in (ours, theirs)] for _ in range(rounds)])
    fast, slow = times.min(axis=0) * 1e6 / items
    ratio = f"{slow / fast:.0f} times faster" if slow > 2 * fast else f"{fast / slow:.2f} times as long"
    print_row([label, f"{fast:,.1f}", f"{slow:,.1f}", ratio])


def evaluation(instance: mr.Instance, rng: np.random.Generator) -> None:
    tours = np.array([rng.permutation(instance.tour_length) for _ in range(POPULATION)])
    routes = [mr.Plan.from_tour(instance, tour).routes for tour in tours]
    compare(
        "Evaluating a plan, against plain Python",
        lambda: instance.evaluate(tours),
        lambda: [reference.evaluate(instance, plan) for plan in routes],
        POPULATION,
    )


def generation(
    instance: mr.Instance, algorithm: Any, objectives: list[str], crossover: str, checks: tuple[bool, bool]
) -> None:
    """`checks` says whether ours, and the empty loop, eliminate duplicates."""
    problem = MRSRPProblem(instance, objectives)
    ours = algorithm(
        pop_size=POPULATION, eliminate_duplicates=checks[0], **pymoo_operators(problem, crossover=crossover)
    )
    free = {"sampling": PermutationRandomSampling(), "crossover": FreeCrossover(2, 2), "mutation": FreeMutation()}
    empty = algorithm(pop_size=POPULATION, eliminate_duplicates=checks[1], **free)
    ours.setup(problem, termination=NoTermination(), seed=1)
    empty.setup(FreeProblem(n_var=problem.n_var, n_obj=problem.n_obj), termination=NoTermination(), seed=1)
    who = {(True, True): "both", (False, False): "neither", (True, False): "ours only"}[checks]
    label = f"A generation of {algorithm.__name__} with `{crossover}`, against the empty loop; duplicate check in {who}"
    compare(label, lambda: [ours.next() for _ in range(20)], lambda: [empty.next() for _ in range(20)], 20)


def crossovers(instance: mr.Instance, rng: np.random.Generator) -> None:
    encoding = Priority(instance)
    firsts, seconds = encoding.random(POPULATION, rng).reshape(2, -1, encoding.length)
    couples = Population.new("X", np.vstack([firsts, seconds])).reshape(2, -1).T
    lists = firsts.tolist(), seconds.tolist()
    problem = Problem(n_var=encoding.length)
    rivals: list[tuple[str, str, Callable[[], object]]] = [
        ("order", "pymoo's", lambda: OrderCrossover(prob=1)(problem, couples, random_state=rng)),
        ("order", "DEAP's", lambda: list(map(tools.cxOrdered, *lists))),
        ("partially-matched", "DEAP's", lambda: list(map(tools.cxPartialyMatched, *lists))),
        # It makes one child a mating, so it mates twice.
        (
            "edge",
            "pymoo's",
            lambda: EdgeRecombinationCrossover(prob=1)(problem, [*couples] * 2, random_state=rng),
        ),
    ]
    for name, owner, theirs in rivals:
        operator = Operator("crossover", name, encoding, Toolkit(instance))
        label = f"A child of `{name}`, against {owner}"
        compare(label, lambda cross=operator: cross([firsts, seconds], rng), theirs, POPULATION)


def main() -> None:
    instance, rng = case("paper-n500-v50"), np.random.default_rng(1)
    print_header("Work", "Ours, µs", "Theirs, µs", "Ratio")
    evaluation(instance, rng)
    # A crossover on genes is nearly free, and so shows what the adapter costs. The default inserts stops.
    trials = [("partially-matched", checks) for checks in ((True, True), (False, False), (True, False))]
    for crossover, checks in (*trials, ("best-cost-route", (True, True))):
        generation(instance, GA, ["weighted_completion"], crossover, checks)
        generation(instance, NSGA2, ["weighted_completion", "processing_time"], crossover, checks)
    crossovers(instance, rng)
    print_header("Work", "Measured")
    print_row(["`monte-carlo`, 10,000 repeats", f"{mr.solve(instance, 'monte-carlo').seconds:.1f} s"])
    print_row(
        [
            "Peak memory of all the above",
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
        ]
    )
    for method in ("scheduling", "memetic", "ga-pymoo", "ga-deap"):
        command = [
            sys.executable,
            "-m",
            "mrsrp_evo",
            "solve",
            "melbourne",
            "--evaluations=100",
            f"--method={method}",
        ]
        times = timeit.repeat(lambda c=command: subprocess.run(c, capture_output=True, check=True), number=1, repeat=3)
        print_row([f"Start to finish, `solve melbourne` with `{method}` and 100 evaluations", f"{min(times):.2f} s"])


if __name__ == "__main__":
    main()
