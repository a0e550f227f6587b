"""Measuring what operators do to their parents."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, at, shown, whole
from mrsrp_evo._base.generators import generator_states, seed_generators, set_generators
from mrsrp_evo.encodings._encodings import Genes, Trait
from mrsrp_evo.io._references import reference
from mrsrp_evo.model import Plan
from mrsrp_evo.model._distances import ASPECTS, Layouts, check_aspect
from mrsrp_evo.model._objectives import Scores
from mrsrp_evo.operators._analysis import Analysis
from mrsrp_evo.operators._catalogue import CATALOGUE, ROUTED, Kind, fitting
from mrsrp_evo.operators._operator import Operator
from mrsrp_evo.operators._pool import Choice, Pool
from mrsrp_evo.problems._parents import parent_pool
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.problems._pymoo import as_plugin
from mrsrp_evo.problems._variation import _improves
from mrsrp_evo.runs._budget import SearchClock
from mrsrp_evo.runs._meter import Meter, active_meter, metered

# Many short walks see far more of the landscape than one long one of as many steps.
WALK_STEPS, SAMPLES_PER_WALK = 5, 3


def analyse(
    problem: MRSRPProblem,
    crossover: Choice | None = None,
    mutation: Choice | None = None,
    *,
    parents: str | Iterable[Plan] | ArrayLike = "random",
    samples: int = 500,
    seed: int = 1,
    by: str = "positions",
    best: Plan | None = None,
) -> Analysis:
    """Measure what each operator's children inherit, how good they are, and what they cost.

    All operators get the same parents and the same seed, so a record does not depend on the others.

    Parameters
    ----------
    crossover, mutation
        Names, functions or pymoo's operators, one or a list. With neither, all of the catalogue that fits the
        problem's encoding.
    parents
        "random"; "seeded", which are the heuristics' plans and varied copies; "local-optima" of the first
        objective; or a list of plans or chromosomes.
    samples
        How often each operator is applied. A crossover gives two children each time.
    by
        The kind of `Plan.distance` that `step` reports.
    best
        The plan for the fitness-distance correlation. By default that of the instance's reference, if it has one.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> analyse(MRSRPProblem(mr.load("melbourne")), crossover="cycle", samples=20).records()[0]["loci"]
    1.0
    """
    if not isinstance(problem, MRSRPProblem):
        raise InputError(f"expected an MRSRPProblem, got {shown(problem)}")
    samples, seed = whole("samples", samples, minimum=2), whole("seed", seed)
    check_aspect(by)
    operators = _operators(problem, {"crossover": crossover, "mutation": mutation})
    with at("best"):
        best_tour = _known_best(problem) if best is None else problem._encoding.tour_of(best)
    # A budget that ran out halfway would change what the operators do, so the work is charged afterwards.
    with metered(Meter()) as meter:
        with _seeded(seed, 0) as rng, at("parents"):
            pool = _judged(problem, parent_pool(problem, parents, 2 * samples, rng))
            if len(pool.genes) < 2 and operators[0].kind == "crossover":
                raise InputError("a crossover needs at least two")
        couples = [pool.rows(rows) for rows in _couples(len(pool.genes), samples, rng)]
        records = [_record(problem, operator, couples, by, seed) for operator in operators]
    active_meter().charge(meter.steps)
    source = f"{parents} parents" if isinstance(parents, str) else f"{len(pool.genes):,} given parents"
    title = f"{problem.instance.name}: {problem._encoding.name} encoding, {source}, {samples:,} samples"
    return Analysis(title, records, None if best_tour is None else _fitness_distance(problem, pool, best_tour))


class Sample(NamedTuple):
    """Chromosomes, one a row, with their plans and what the problem says of them."""

    genes: Genes
    layouts: Layouts
    values: Floats
    violation: Floats

    def rows(self, rows: Ints) -> "Sample":
        return Sample(self.genes[rows], self.layouts.rows(rows), self.values[rows], self.violation[rows])

    def qualities(self) -> list[Any]:
        return list(zip(self.violation.tolist(), self.values.tolist(), strict=True))


def _operators(problem: MRSRPProblem, chosen: dict[Kind, Choice | None]) -> list[Operator]:
    encoding = problem._encoding
    if all(given is None for given in chosen.values()):
        # Of any other kind of genes, only the user knows which changes keep a chromosome valid.
        plain = encoding.traits & (Trait.PERMUTATION | Trait.REAL_KEYS)
        for kind, entries in CATALOGUE.items():
            chosen[kind] = [name for name in fitting(kind, encoding) if plain or entries[name].needs == ROUTED]
        if not any(chosen.values()):
            raise InputError(f"no operator is sure to fit the genes of {encoding.name!r}; name a crossover or mutation")
    operators = []
    for kind, given in chosen.items():
        listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
        if ready := [as_plugin(kind, entry, problem) for entry in listed]:
            operators += Pool(kind, ready, encoding, problem._toolkit, False).operators
    if not operators:
        raise InputError("give at least one crossover or mutation")
    return operators


def _known_best(problem: MRSRPProblem) -> Ints | None:
    known = None if problem._customised else reference(problem.instance, problem._objectives.towards(0))
    return None if known is None or known.plan is None else known.plan.tour


@contextmanager
def _seeded(seed: int, stream: int) -> Iterator[np.random.Generator]:
    """Users' operators may draw on the global generators, which the caller gets back as they were."""
    callers, rng = generator_states(), np.random.default_rng([seed, stream])
    try:
        seed_generators(int(rng.integers(2**32)))
        yield rng
    finally:
        set_generators(callers)


def _scored(problem: MRSRPProblem, genes: Genes) -> Scores:
    active_meter().charge(len(genes) * problem.instance.n_points)
    return problem._as_customised(genes, MRSRPProblem._score(problem, genes))


def _judged(problem: MRSRPProblem, genes: Genes) -> Sample:
    scores = _scored(problem, genes)
    return Sample(genes, Layouts.of(problem.instance, scores.tours), scores.values, scores.violation)


def _couples(size: int, samples: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Rows of a pool. Each is a first parent equally often, and its partner is any other."""
    firsts = np.resize(rng.permutation(size), samples)
    return firsts, (firsts + rng.integers(1, max(2, size), samples)) % size


def _record(problem: MRSRPProblem, operator: Operator, couples: list[Sample], by: str, seed: int) -> dict[str, Any]:
    parents = couples if operator.kind == "crossover" else couples[:1]
    with _seeded(seed, 1) as rng:
        operator([group.genes[:1].copy() for group in parents], rng)  # the first call may prepare tables
        copies, clock = [group.genes.copy() for group in parents], SearchClock()
        with clock.running():
            broods = operator(copies, rng)
        with at(f"a child of {operator.kind} {operator.name!r}"):
            seconds, children = clock.seconds, _judged(problem, np.vstack(broods))
        walks = _walks(problem, operator, len(copies[0]), rng) if operator.kind == "mutation" else None
    before = np.mean([group.values for group in parents], axis=0)
    after = children.values.reshape(len(broods), *before.shape).mean(axis=0)
    parents = [group.rows(np.tile(np.arange(len(before)), len(broods))) for group in parents]
    families = zip(children.qualities(), *(group.qualities() for group in parents), strict=True)
    first, *others = (
        {
            "correlation": _correlation(before[:, k], after[:, k]),
            "change": _median_change(before[:, k], after[:, k]),
            "correlation_length": None if walks is None else _correlation_length(walks[:, :, k]),
        }
        for k in range(before.shape[1])
    )
    return {
        "name": operator.name,
        "kind": operator.kind,
        **{aspect: children.layouts.inherited([group.layouts for group in parents], aspect) for aspect in ASPECTS},
        "loci": float(np.any([children.genes == group.genes for group in parents], axis=0).mean()),
        "correlation": first.pop("correlation"),
        "improved": float(np.mean([_improves(child, family) for child, *family in families])),
        "feasible": float(np.mean(children.violation == 0)),
        "microseconds": 1e6 * seconds / len(children.genes),
        "step": float(np.min([children.layouts.distances(group.layouts, by) for group in parents], axis=0).mean()),
        **first,
        **{
            f"{key}: {objective}": value
            for objective, figures in zip(problem.objectives[1:], others, strict=True)
            for key, value in figures.items()
        },
    }


def _walks(problem: MRSRPProblem, mutation: Operator, samples: int, rng: np.random.Generator) -> Floats:
    """(steps, walks, objectives). They start at random, since a walk from a good plan would only drift uphill."""
    places = [problem._encoding.random(math.ceil(samples / SAMPLES_PER_WALK), rng)]
    for _ in range(WALK_STEPS):
        places += mutation([places[-1].copy()], rng)
    return np.array([_scored(problem, genes).values for genes in places])


def _correlation(a: Floats, b: Floats) -> float | None:
    """Pearson's."""
    if not (np.ptp(a) and np.ptp(b)):
        return None
    a, b = ((x - x.mean()) / np.ptp(x) for x in (a, b))
    return float(np.clip(a @ b / math.sqrt((a @ a) * (b @ b)), -1, 1))


def _median_change(before: Floats, after: Floats) -> float | None:
    changes = (after - before)[before != 0] / np.abs(before[before != 0])
    return float(np.median(changes)) if len(changes) else None


def _correlation_length(walks: Floats) -> float | None:
    """-1 / ln |r|, where r is the correlation between one step's objective and the next's."""
    if (r := _correlation(walks[:-1].ravel(), walks[1:].ravel())) is None:
        return None
    return math.inf if abs(r) == 1 else r and -1 / math.log(abs(r))


def _fitness_distance(problem: MRSRPProblem, pool: Sample, best: Ints) -> dict[str, float | None]:
    bests = Layouts.of(problem.instance, best[None]).rows(np.zeros(len(pool.genes), np.int64))
    return {by: _correlation(pool.values[:, 0], pool.layouts.distances(bests, by)) for by in ASPECTS}
